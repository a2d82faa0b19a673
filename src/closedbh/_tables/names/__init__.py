"""What the name of a column says about it, and how to find a column."""
