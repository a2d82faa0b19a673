"""Everything that touches Numba: when to compile, how, and where compiled code is kept."""
