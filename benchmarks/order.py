"""What sorting packed integers buys over NumPy's stable order.

python benchmarks/order.py
"""

from functools import partial

import numpy as np

from closedbh._core.engine.order import group_order, value_order

from shapes import REALISTIC
from timing import best_times, duration, row, start_table


def plain_value_order(p):
    order = p.argsort(kind="stable")
    return order, p[order]


def compare(case, size, plain_call, packed_call):
    plain, packed = best_times([plain_call, packed_call], seconds=1)
    row(case, f"{size:,}", duration(plain), duration(packed), f"{plain / packed:.1f}")


if __name__ == "__main__":
    start_table("A stable order", "of", "size", "NumPy", "packed", "times as fast")
    rng = np.random.default_rng(2026)
    for size in (20_000, 10**6):
        for shape in ("20% effects", "rounded"):
            p = REALISTIC[shape](size, rng)
            packed_call = partial(value_order, p, size, descending=False)
            compare(f"p-values, {shape}", size, partial(plain_value_order, p), packed_call)

        n_families = size // 100
        codes = rng.integers(0, n_families, size)
        plain_call = partial(codes.argsort, kind="stable")
        compare("family codes", size, plain_call, partial(group_order, codes, n_families))
