"""Which column holds a test's effect, and how to read it. The checks and figures both ask here."""
