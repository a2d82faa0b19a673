"""From bytes to rows and columns."""
