"""A table with its new columns, in any format."""
