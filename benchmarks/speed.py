"""The library against SciPy's plain BH and the paper's algorithms.

python benchmarks/speed.py [SECTION...]
"""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import false_discovery_control as scipy_bh

from closedbh import Horizon, adjust, discover

from shapes import NOISE_FREE, REALISTIC
from timing import best_times, duration, main, once, process, row, start_table

# Closed BH's own rule with a cap that never binds, so that the paper's algorithms run it.
PUBLISHED = Horizon.capped(10**12)


def draw(shape, m):
    return (REALISTIC | NOISE_FREE)[shape](m, np.random.default_rng(2026))


def against_scipy(m):
    start_table(
        f"m = {m:,}, times SciPy's",
        "shape",
        "SciPy",
        "adjust",
        "on one thread",
        "discover",
        "on one thread",
    )
    for shape in REALISTIC:
        p = draw(shape, m)
        ours = [partial(f, p, threads=t) for f in (adjust, discover) for t in (None, 1)]
        scipy, *times = best_times([partial(scipy_bh, p), *ours], seconds=6 if m > 10**5 else 1)
        row(shape, duration(scipy), *(f"{t / scipy:.2f}" for t in times))


def small():
    against_scipy(20)
    against_scipy(20_000)


def million():
    against_scipy(10**6)


def ten_million():
    against_scipy(10**7)


def growth():
    start_table(
        "adjust: ten times the input, times the time", "shape", "from 100,000", "from 1,000,000"
    )
    for shape in REALISTIC:
        a, b, c = best_times([partial(adjust, draw(shape, m)) for m in (10**5, 10**6, 10**7)], 0)
        row(shape, f"{b / a:.1f}", f"{c / b:.1f}")


def memory():
    start_table(
        "Peak bytes per p-value at m = 10,000,000, beyond the input", "SciPy", "adjust", "discover"
    )
    p, peaks = draw("70% effects", 10**7), []
    for function in (scipy_bh, adjust, discover):
        function(p[:100])
        tracemalloc.start()  # the kernels allocate nothing, so this sees everything
        function(p)
        peaks.append(round(tracemalloc.get_traced_memory()[1] / len(p)))
        tracemalloc.stop()
    row(*peaks)


def families():
    start_table(
        "10,000 families of 200, times SciPy's", "shape", "SciPy", "axis=", "on one thread", "by="
    )
    labels = np.random.default_rng(1).permutation(np.repeat(np.arange(10_000), 200))
    for shape in REALISTIC:
        p = draw(shape, len(labels))
        rows = p.reshape(10_000, 200)
        ours = [partial(adjust, rows, axis=1, threads=t) for t in (None, 1)]
        scipy, *times = best_times(
            [partial(scipy_bh, rows, axis=1), *ours, partial(adjust, p, by=labels)]
        )
        row(shape, duration(scipy), *(f"{t / scipy:.1f}" for t in times))


def published():
    columns = ["Algorithm 2", "adjust, times faster", "Algorithm 1", "discover, times faster"]
    start_table("m = 20,000, one thread", "shape", *columns)
    for shape in REALISTIC | NOISE_FREE:
        p = draw(shape, 20_000)
        calls = [
            partial(f, p, method=x, threads=1)
            for f in (adjust, discover)
            for x in (PUBLISHED, "closed-bh")
        ]
        two, ours, one, count = best_times(calls, 0)
        row(shape, duration(two), f"{two / ours:,.0f}", duration(one), f"{one / count:,.1f}")


def noise_free():
    start_table(
        "m = 1,000,000, one thread", "shape", "Algorithm 2, extrapolated", "adjust", "times faster"
    )
    for shape in NOISE_FREE:
        adjust(draw(shape, 100), method=PUBLISHED), adjust(draw(shape, 100))
        slow = 20**2 * once(partial(adjust, draw(shape, 50_000), method=PUBLISHED, threads=1))
        fast = once(partial(adjust, draw(shape, 10**6), threads=1))
        row(shape, duration(slow), duration(fast), f"{slow / fast:,.0f}")


def start_up():
    start_table("A new process", "import", "first call, cold cache", "first call, warm cache")
    call = "import closedbh; closedbh.adjust([0.01, 0.5])"
    with tempfile.TemporaryDirectory() as cache:
        runs = [
            process("-c", code, NUMBA_CACHE_DIR=cache) for code in ("import closedbh", call, call)
        ]
    row(*(duration(seconds) for seconds, _ in runs))


def subsets():
    start_table("allows() at m = 1,000,000", "shape", "first call", "later calls")
    discover([0.01, 0.02, 0.9]).allows([0])
    for shape in ("20% effects", "70% effects"):
        found = discover(draw(shape, 10**6))
        row(shape, *(duration(once(partial(found.allows, found.rejected))) for _ in range(2)))


def picture():
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    for label, function, most, style in [
        ("closed BH, the paper's algorithm", partial(adjust, method=PUBLISHED), 4.5, "C7s:"),
        ("closed BH, closedbh", adjust, 7, "C1o-"),
        ("plain BH, SciPy", scipy_bh, 7, "C0^--"),
    ]:
        sizes = (10 ** np.arange(1, most + 0.1, 0.5)).astype(int)
        times = [best_times([partial(function, draw("20% effects", m))], 0.3)[0] for m in sizes]
        ax.loglog(sizes, times, style, label=label, markersize=4)
    ax.set(xlabel="number of p-values, 20% true effects", ylabel="seconds for adjusted p-values")
    ax.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "scaling.png", dpi=130)


if __name__ == "__main__":
    main(
        [
            small,
            million,
            ten_million,
            growth,
            memory,
            families,
            published,
            noise_free,
            start_up,
            subsets,
            picture,
        ]
    )
