"""Check the selected tests against what the rest of the table shows.

`review` runs the checks, and each returns its remarks. ``docs/guides/right-tests.md`` has the
rules that their advice follows.
"""
