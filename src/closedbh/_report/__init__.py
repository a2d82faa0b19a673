"""The figures of a run, and its HTML page."""
