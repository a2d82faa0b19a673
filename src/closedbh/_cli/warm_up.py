"""``closedbh warm-up``: fill the cache of compiled kernels."""

from typing import Any

import numpy as np

from closedbh import Horizon, adjust, discover, discover_evalues, simulate
from closedbh._cli import options as opt
from closedbh._cli.terminal import progress, say
from closedbh._jit import cache
from closedbh._jit.process import Process
from closedbh._procedures import E_METHODS, P_METHODS, named


def use_every_kernel() -> None:
    p = np.linspace(0, 1, 1000) ** 4
    methods: list[Any] = [*P_METHODS, Horizon.ambitious()]
    for method in methods:
        found = discover(p, method=method)
        if method not in P_METHODS or named(method).baseline != method != "envelope-bh":
            found.allows(found.rejected)
        if method not in P_METHODS or named(method).has_adjusted:
            adjust(p, method=method)
            adjust(p.reshape(-1, 2), method=method, axis=1)
    methods = list(E_METHODS)
    for method in methods:
        discover_evalues(1 / p[1:], method=method)
    Horizon.closed().matrix(5)
    simulate(m=5, pi0=0.5, rho=0, target=0.5, sides=1, runs=2, progress=False)


def warm_up(quiet: opt.Quiet = False) -> None:
    """Compile everything now, so that no later run has to. For images and shared installs."""
    Process.compiled = True
    with progress(silent=quiet) as report:
        report("Compiling")
        use_every_kernel()
    if cache.unsaved or not cache.used:
        why = "; ".join(dict.fromkeys(map(str, cache.unsaved))) or "compiling is turned off"
        raise OSError(
            f"the compiled code was not saved ({why}). Set NUMBA_CACHE_DIR to a folder that you "
            "can write to, now and for later runs"
        )
    for folder in [] if quiet else sorted({path.parent for path in cache.used}):
        say(f"The compiled code is in {folder}")
