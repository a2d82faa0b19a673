"""What every other part builds on: array types, scales, checks, labels, threads and files."""
