"""The simulation study of Goeman (2026)."""
