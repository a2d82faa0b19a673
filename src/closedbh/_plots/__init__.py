"""Draw the engine's families. Matplotlib is imported only when something is drawn."""
