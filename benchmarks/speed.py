"""The library against SciPy's plain BH and the paper's algorithms.

python benchmarks/speed.py [SECTION...]
"""

import tempfile
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import false_discovery_control as scipy_bh
from scipy.stats import norm

from closedbh import Horizon, adjust, discover, discover_evalues
from closedbh._arrays.in_memory import checks_on
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._core.base.scales import P
from closedbh._core.procedures import named

from shapes import NOISE_FREE, REALISTIC
from timing import best_times, duration, main, process, row, start_table

# Closed BH's own rule with a cap that never binds, so that the paper's algorithms run it.
PUBLISHED = Horizon.capped(10**12)


def draw(shape, m):
    return (REALISTIC | NOISE_FREE)[shape](m, np.random.default_rng(2026))


def against_scipy(m, shapes):
    columns = ["adjust", "on one thread", "discover", "envelope adjust", "envelope discover"]
    start_table(f"m = {m:,}, times SciPy's", "shape", "SciPy", *columns)
    for shape in shapes:
        p, envelope = draw(shape, m), {"method": "envelope-bh", "threads": 1}
        calls = [partial(adjust, p), partial(adjust, p, threads=1), partial(discover, p)]
        if shape in NOISE_FREE and m > 10**6:
            calls = []  # closed BH takes minutes on the slowest of these
        calls += [partial(adjust, p, **envelope), partial(discover, p, **envelope)]
        scipy, *times = best_times([partial(scipy_bh, p), *calls], seconds=6 if m > 10**5 else 1)
        absent = [""] * (len(columns) - len(times))
        row(shape, duration(scipy), *absent, *(f"{t / scipy:.2f}" for t in times))


def small():
    against_scipy(20, REALISTIC)
    against_scipy(20_000, REALISTIC)


def million():
    against_scipy(10**6, REALISTIC | NOISE_FREE)


def worst():
    """The figure for `adjust` alone, three times over."""
    start_table("adjust at m = 1,000,000, times SciPy's", "run", *REALISTIC)
    for run in (1, 2, 3):
        ratios = []
        for shape in REALISTIC:
            p = draw(shape, 10**6)
            scipy, ours = best_times([partial(scipy_bh, p), partial(adjust, p)], seconds=3)
            ratios.append(f"{ours / scipy:.2f}")
        row(run, *ratios)


def near_ties():
    start_table("adjust on near-ties at a million, on one thread", "times SciPy's, over ten seeds")
    ratios = []
    for seed in range(10):
        p = REALISTIC["near-ties"](10**6, np.random.default_rng(seed))
        scipy, ours = best_times([partial(scipy_bh, p), partial(adjust, p, threads=1)], 0)
        ratios.append(ours / scipy)
    row(f"{min(ratios):.1f} to {max(ratios):.1f}")


def checks():
    start_table(
        "The checks of the values, as a share of a call", "m", "shape", "adjust", "discover"
    )
    for m, shape in product([20, 20_000, 10**6], ["20% effects", "zeros and ones"]):
        p = draw(shape, m)
        check = partial(checks_on, UserInput(p, P, axis=0), named("closed-bh"))
        own, *calls = best_times([check, partial(adjust, p), partial(discover, p)], 1)
        row(f"{m:,}", shape, *(f"{own / call:.1%}" for call in calls))


def ten_million():
    against_scipy(10**7, REALISTIC | NOISE_FREE)


def memory():
    calls = {"SciPy": scipy_bh}
    calls |= {f"adjust, {t} threads": partial(adjust, threads=t) for t in (2, 16)}
    calls |= {"discover": discover, "envelope adjust": partial(adjust, method="envelope-bh")}
    start_table("Peak bytes per p-value at m = 10,000,000, beyond the input", "shape", *calls)
    for shape in ("70% effects", "rounded"):
        p, peaks = draw(shape, 10**7), []
        for function in calls.values():
            function(p[:100])
            tracemalloc.start()  # the kernels allocate nothing, so this sees everything
            function(p)
            peaks.append(round(tracemalloc.get_traced_memory()[1] / len(p)))
            tracemalloc.stop()
        row(shape, *peaks)


def families():
    for count, size in [(10_000, 200), (200_000, 10)]:
        columns = ["adjust, axis=", "discover, axis=", "adjust, by=", "discover, by="]
        start_table(f"{count:,} families of {size}, times SciPy's", "shape", "SciPy", *columns)
        labels = np.random.default_rng(1).permutation(np.repeat(np.arange(count), size))
        for shape in REALISTIC:
            p = draw(shape, len(labels))
            rows = p.reshape(count, size)
            calls = [partial(f, rows, axis=1) for f in (scipy_bh, adjust, discover)]
            scipy, *times = best_times(
                calls + [partial(f, p, by=labels) for f in (adjust, discover)]
            )
            row(shape, duration(scipy), *(f"{t / scipy:.1f}" for t in times))


def relative_call(method, p):
    """Closed eBH gets the likelihood ratios of the same z-tests, for a shift of 3."""
    if method == "closed-ebh":
        return partial(discover_evalues, np.exp(3 * norm.isf(p) - 4.5))
    return partial(discover, p, method=method)


def relatives():
    sizes = [100_000, 10**6]
    start_table("discover, times SciPy's", "method", "shape", *(f"{m:,}" for m in sizes))
    methods = ["closed-by", "closed-su", "closed-ebh"]
    for method, shape in product(methods, ["20% effects", "70% effects"]):
        ratios = []
        for m in sizes:
            p = draw(shape, m)
            scipy, ours = best_times([partial(scipy_bh, p), relative_call(method, p)], 1)
            ratios.append(f"{ours / scipy:.1f}")
        row(method, shape, *ratios)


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


def start_up():
    start_table("A new process", "work", "cache", "time", "times SciPy's")
    draws = "import numpy as np; p = np.random.default_rng(0).random({}) ** 3; "
    theirs = "from scipy.stats import false_discovery_control as bh; bh(p)"
    ours = "from closedbh import adjust; adjust(p)"

    def run(m, code, cache=None):
        with tempfile.TemporaryDirectory() as empty:
            folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], cache or empty)
            return process("-c", draws.format(m) + code, **folders)[0]

    with tempfile.TemporaryDirectory() as warm:
        folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], warm)
        seconds, _ = process("-m", "closedbh", "warm-up", "-q", **folders)
        row("closedbh warm-up", "empty", duration(seconds), "")
        for m, cache in [(200, None), (20_000, None), (20_000, warm)]:
            scipy, time = np.min([(run(m, theirs), run(m, ours, cache)) for _ in range(3)], axis=0)
            state = "warm" if cache else "empty"
            row(f"adjust, m = {m:,}", state, duration(time), f"{time / scipy:.2f}")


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
    adjust(draw("20% effects", 10**5))  # enough work for the compiled kernels to take over
    sizes = [small, million, worst, near_ties, checks, ten_million]
    main([*sizes, memory, families, relatives, published, start_up, picture])
