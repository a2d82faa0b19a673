"""The O(1) horizon against the recursion, and the kernels as processes meet them."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from closedbh import adjust
from closedbh._kernels.horizon import (
    MAX_RANKS,
    SLOPES,
    fill_lines,
    horizon,
    next_break,
    window_start,
)

import naive
from support import ROOT, SHAPES, python


def lines(rows, start=1):
    g = np.zeros((rows, SLOPES), np.uint32)
    fill_lines(g[start:], start)
    return g


@numba.njit
def fast_column(g, m, d):
    ranks = range(d + 1, m + 1)
    return (
        np.array([horizon(g, m, k, d) for k in ranks]),
        np.array([window_start(g, m, j, d) for j in ranks]),
    )


@numba.njit
def recursion(m, d):
    r = [d + 1]
    for k in range(d + 2, m + 1):
        divisor = (k - d) * d - r[-1]
        grown = r[-1] + r[-1] * (r[-1] - d) // divisor if divisor > 0 else m
        r.append(m if k == m else min(m, grown, k * (m - d) // (m - k)))
    return np.array(r)


def check_column(g, m, d, expected):
    r, starts = fast_column(g, m, d)
    assert np.array_equal(r, expected), (m, d)
    assert np.array_equal(starts, d + 1 + np.searchsorted(expected, np.arange(d + 1, m + 1))), (
        m,
        d,
    )


def test_every_horizon_for_small_m():
    g = lines(400)
    for m in range(2, 400):
        for d in range(1, m):
            expected = recursion(m, d)
            if m < 70:
                assert expected.tolist() == naive.column(m, m - d)[d + 1 :]
            check_column(g, m, d, expected)


@pytest.mark.parametrize("m", [20_011, 2_100_000, 10_000_000])
def test_sampled_columns_for_large_m(m):
    shares = np.random.default_rng(m).uniform([0, 0.07, 0.2, 0.3], [0.07, 0.2, 0.3, 0.5])
    for d in [3, int(m / 4.85), *(shares * m).astype(int)]:
        check_column(lines(d + 1, start=d), m, d, recursion(m, d))


@numba.njit(nogil=True)
def columns_that_need_slope_11(first, count):
    rows, found = np.empty((count, SLOPES), np.uint32), 0
    fill_lines(rows, first)
    for i in range(count):
        d, offset = first + i, np.int64(rows[i, -1])
        k = next_break(d, 10, offset) + 1  # the first rank where the table is below the path
        found += (9 * k - offset + 1) ** 2 <= k * (k - d)
    return found


def test_ten_slopes_are_enough_for_every_supported_column():
    """No horizon exceeds k + sqrt(k (k - d)), whatever m is. Slope 11 only starts beyond that."""
    starts = range(1, MAX_RANKS // 2 + 2, 100_000)
    with ThreadPoolExecutor(2) as pool:
        assert not any(pool.map(lambda first: columns_that_need_slope_11(first, 100_000), starts))


@numba.njit
def first_ranks(p, m):
    """Uncapped levels of the ranks given, by trying every witness in every column."""
    levels = np.full(len(p), np.min(p * (m / np.arange(1, len(p) + 1))))
    for d in range(1, len(p)):
        r, column = d, np.full(len(p), np.inf)
        for k in range(d + 1, len(p) + 1):
            divisor = (k - d) * d - r
            grown = r + r * (r - d) // divisor if divisor > 0 else m
            r = k if k == d + 1 else min(grown, k + k * (k - d) // (m - k))
            value = p[k - 1] * (float(r - d) * float(m - d) / (float(k - d) * r))
            for j in range(k, min(r, len(p)) + 1):
                column[j - 1] = min(column[j - 1], value)
        levels[d:] = np.maximum(levels[d:], column[d:])
    return levels


@pytest.mark.parametrize("shape", ["all null", "weak effects", "rounded", "midpoints"])
def test_beyond_exact_products(shape):
    m = 10**8 + 7
    p = np.sort(SHAPES[shape](25_000, np.random.default_rng(1))) * 1e-4
    expected = np.minimum.accumulate(first_ranks(p, m)[::-1])[::-1] * (1 - 2.0**-50)
    assert np.array_equal(adjust(p, n=m, cap=False), expected)


def test_import_brings_in_no_heavy_library():
    loaded = python("import sys, closedbh; print(*sys.modules)").split()
    assert not {"numba", "pandas", "polars", "scipy", "dask", "matplotlib"} & set(loaded)


def test_a_second_process_compiles_nothing():
    code = """
import closedbh
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    print(closedbh.discover([.001, .002, .005, .01, .04, .06, .9]).count, len(compiled.buffer))
"""
    python(code)
    assert python(code).split() == ["6", "0"]


def test_kernels_stay_within_their_arrays(tmp_path):
    code = """
import numpy as np, closedbh
from shapes import NOISE_FREE, REALISTIC
rng, total = np.random.default_rng(0), 0
for make in (REALISTIC | NOISE_FREE).values():
    for m in [*range(1, 70), 128, 129, 5000]:
        p = make(m, rng)
        for n in (None, 2 * m, 3 * m + 3):
            closedbh.adjust(p, n=n, threads=2)
            found = closedbh.discover(p, rng.choice([.05, .6, .99]), n=n)
            total += len(found.e_collection.k_s)
print(total)
"""
    paths = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT / "benchmarks")}
    assert int(python(code, NUMBA_BOUNDSCHECK="1", **paths)) > 0


def test_works_without_a_cache_directory():
    code = "import closedbh; print(closedbh.discover([.01, .5], method='bh').count)"
    assert python(code, NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == "1\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_that_would_take_hours():
    code = """
import numpy as np, closedbh, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
closedbh.adjust([.1, .2])
p = np.linspace(0, 1, 20_000_000) ** 2
print(flush=True)
closedbh.adjust(p, threads=2)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1) as process:
        try:
            process.stdout.readline()
            time.sleep(3)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
