"""Closed BY, Su and eBH beside the eclosure package, which is only called, as a black box.

pip install eclosure==0.1.1
python benchmarks/relatives.py
"""

from functools import partial

import eclosure
import numpy as np
from scipy.special import ndtri

from closedbh import discover, discover_evalues

from shapes import mixture
from timing import best_times, duration, row, start_table

if __name__ == "__main__":
    start_table("20% true effects", "m", "method", "count", "eclosure's", "time", "eclosure's")
    for m in (10_000, 100_000):
        p = mixture(m, np.random.default_rng(2026), 0.2)
        e = np.exp(-3 * ndtri(p) - 4.5)  # the likelihood ratio of the true effect
        for method, function, values, rival in [
            ("closed-ebh", discover_evalues, e, eclosure.closedeBH),
            ("closed-by", discover, p, eclosure.closedBY),
            ("closed-su", discover, p, None),
        ]:
            ours = partial(function, values, method=method)
            calls = [ours, partial(rival, values)] if rival else [ours]
            absent = [""] * (2 - len(calls))
            counts = [ours().count, *(call() for call in calls[1:]), *absent]
            row(f"{m:,}", method, *counts, *map(duration, best_times(calls)), *absent)
