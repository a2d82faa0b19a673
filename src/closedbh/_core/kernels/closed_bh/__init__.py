"""The kernels of closed BH's search. ``docs/proofs/algorithm.md`` proves its facts A to F."""
