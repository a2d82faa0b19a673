"""From a caller's containers and arguments to checked float64 values, and back."""
