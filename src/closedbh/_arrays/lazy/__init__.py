"""`closedbh.discover` for Dask collections, which need not fit in memory."""
