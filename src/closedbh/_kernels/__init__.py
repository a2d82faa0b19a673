"""Compiled loops over sorted float64 vectors.

Kernels use the paper's letters: ``m`` tests, ranks ``k`` and ``j`` counted from 1, horizons
``r``, and columns ``d = m - s``. They know nothing of axes, missing values or containers, and
they never allocate. Importing any of them imports Numba, so the rest of the package imports them
only on first use. ``docs/algorithm.md`` proves the facts they rely on.
"""
