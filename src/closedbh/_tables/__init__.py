"""A table in, a checked result out. `pipeline` has the run from end to end."""
