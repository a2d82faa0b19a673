"""Check the selected tests against what the rest of the table shows.

`review` runs the checks and returns `findings`, and `wording` puts those in words.
"""
