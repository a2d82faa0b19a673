"""The kernels as new processes meet them: as Python, compiled, and from the cache."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from support import COMPILED, PLAIN_BH, ROOT, caches, python

SHAPES = {"PYTHONPATH": str(ROOT / "benchmarks")}
# It prints a line for each call: the call with its input, and the exact bits of its result.
EVERYTHING = """
import sys, numpy as np, closedbh
from closedbh import Horizon, adjust, discover, discover_evalues, simulate
from shapes import NOISE_FREE, REALISTIC

def show(call):
    print(f"{call} on {case}:", *(float(x).hex() for x in np.ravel(eval(call))))

rng = np.random.default_rng(0)
for shape, make in (REALISTIC | NOISE_FREE).items():
    for m, n in [(1, None), (2, 5), (9, 10**15), (33, 3 * 10**9), (40, 60), (150, None)]:
        p = make(m, rng) / (n / m if n else 1)
        case = f"{shape}, n = {n}, p = {p.tolist()}"
        for method in ["closed-bh", "envelope-bh", "mabh", "bh", "by", "su"]:
            show(f"adjust(p, n=n, method={method!r}, cap=False)")
            show(f"discover(p, .2, n=n, method={method!r}).rejected")
        for method in ["closed-bh", "closed-su", "closed-by"]:
            show(f"discover(p, .2, n=n, method={method!r}).e_value(np.arange(m // 2 + 1))")
        show("discover_evalues(1 / (p + 1e-9), n=n).rejected")
        show("adjust(p, n=n, focus=np.arange(m) % 3 > 0)")
    show("adjust(p[:30].astype(np.float32), method=Horizon.capped(9))")
    show("discover(p[::5], .2, method=Horizon.ambitious()).rejected")

p = rng.random((210, 3)) ** 3
p.flags.writeable = False
case = f"p = {p.tolist()}"
show("adjust(p, axis=1)")
show("adjust(p[:20], weights=p[20:40])")
show("adjust(np.log(p[:20, 0]) * 400, scale='ln')")
show("simulate(m=9, pi0=.5, rho=0, target=.5, sides=1, runs=30)['power']")
"""


def warm_up(**environment):
    command = [sys.executable, "-m", "closedbh", "warm-up"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_import_brings_in_no_heavy_library():
    loaded = python("import sys, closedbh; print(*sys.modules)").split()
    assert not {"numba", "pandas", "polars", "scipy", "dask", "matplotlib"} & set(loaded)


def test_small_calls_need_no_numba_until_they_add_up(tmp_path):
    code = """
import sys, numpy as np, closedbh
from closedbh._core.jit.process import Process
p = np.random.default_rng(0).random(200) ** 3
first = closedbh.adjust(p)
closedbh.discover(p)
print("numba" in sys.modules)
for _ in range(5000):
    last = closedbh.adjust(p[:20]) if not Process.compiled else None
print(Process.compiled, np.array_equal(closedbh.adjust(p), first), "numba" in sys.modules)
"""
    assert python(code, **caches(tmp_path, tmp_path)).split() == ["False", "True", "True", "True"]


def test_after_warm_up_nothing_is_compiled_and_python_gives_the_same_bits(tmp_path):
    done = warm_up(**caches(tmp_path / "built", tmp_path / "none"))
    assert done.returncode == 0
    assert str(tmp_path / "built") in done.stderr
    shutil.move(tmp_path / "built", tmp_path / "moved")
    compiled = python(COMPILED + EVERYTHING, **caches(tmp_path / "moved", tmp_path), **SHAPES)
    assert "compiling" not in compiled
    never = "import closedbh._core.jit.runtime as j; j._WORTH_LOADING = 1e9"
    interpreted = python(never + EVERYTHING + "assert 'numba' not in sys.modules", **SHAPES)
    for as_python, as_compiled in zip(interpreted.splitlines(), compiled.splitlines(), strict=True):
        assert as_python == as_compiled, as_python.partition(":")[0]


def test_a_damaged_cache_is_mended(tmp_path):
    where = caches(tmp_path, tmp_path)
    assert python(PLAIN_BH, **where) == "compiling\nTrue\n"
    assert python(PLAIN_BH, **where) == "True\n"
    [path] = tmp_path.rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:500])
    assert python(PLAIN_BH, **where) == "compiling\nTrue\n"
    assert python(PLAIN_BH, **where) == "True\n"


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path):
    (blocked := tmp_path / "file").touch()
    for _ in range(2):
        assert python(PLAIN_BH, **caches(blocked, blocked)) == "compiling\nTrue\n"
    assert python(PLAIN_BH, **caches(blocked, tmp_path)) == "compiling\nTrue\n"
    assert python(PLAIN_BH, **caches(blocked, tmp_path)) == "True\n"


def test_warm_up_fails_if_it_saves_nothing():
    done = warm_up(NUMBA_DISABLE_JIT="1")
    assert done.returncode == 1
    assert "was not saved (compiling is turned off" in done.stderr


def test_kernels_stay_within_their_arrays(tmp_path):
    code = """
import numpy as np, closedbh
from shapes import NOISE_FREE, REALISTIC
rng, total = np.random.default_rng(0), 0
for make in (REALISTIC | NOISE_FREE).values():
    for m in [*range(1, 70), 128, 129, 5000, 40_000]:
        p = make(m, rng)
        for n in (None, 2 * m, 3 * m + 3):
            closedbh.adjust(p, n=n, threads=2)
            closedbh.adjust(p, n=n, method="envelope-bh")
            found = closedbh.discover(p, rng.choice([.05, .6, .99]), n=n)
            total += len(found.e_collection.k_s) if m <= 5000 else 0
print(total)
"""
    printed = python(COMPILED + code, NUMBA_BOUNDSCHECK="1", **caches(tmp_path, tmp_path), **SHAPES)
    assert int(printed.split()[-1]) > 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_that_would_take_hours():
    code = """
import numpy as np, closedbh, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
closedbh.adjust(np.linspace(0, 1, 20_000) ** 2)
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
