"""`adjust` and `discover`: p-values in any container, and results in one like it."""
