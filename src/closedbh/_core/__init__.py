"""Sorted p-values in, decisions and a verdict out. It needs only NumPy, and Numba for speed."""
