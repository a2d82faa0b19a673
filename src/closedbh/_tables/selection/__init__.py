"""Which cells of a table are the tests, and which families they form."""
