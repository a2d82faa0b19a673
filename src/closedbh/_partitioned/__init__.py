"""More p-values than fit in memory: Dask collections and many files."""
