"""What the package needs from Python and the machine: array types, threads, files, extras."""
