"""Check the selected tests against what the table itself reveals about its families."""
