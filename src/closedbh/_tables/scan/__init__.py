"""``closedbh scan``: many files as one table, without holding them in memory."""
