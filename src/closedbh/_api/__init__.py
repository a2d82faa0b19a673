"""The public functions and classes: arguments in, containers out."""
