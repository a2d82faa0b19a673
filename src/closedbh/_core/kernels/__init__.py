"""Loops over flat arrays, which `jit` runs as Python or compiled.

Kernels use the paper's letters: ``m`` tests, ranks ``k`` and ``j`` counted from 1, horizons
``r``, and columns ``d = m - s``. They know nothing of axes, missing values or containers, and
they never allocate. ``docs/proofs/algorithm.md`` proves the facts A to F that they cite.
"""
