"""A run as people and scripts read it: its summary, its JSON, its figures and its HTML page."""
