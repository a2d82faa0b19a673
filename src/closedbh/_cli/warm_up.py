"""``closedbh warm-up``: fill the cache of compiled kernels."""

from typing import Any

import numpy as np

from closedbh._arrays.adjust import adjust
from closedbh._arrays.discover import discover, discover_evalues
from closedbh._cli import options as opt
from closedbh._cli.help import examples
from closedbh._cli.terminal import progress, say
from closedbh._core.jit import cache
from closedbh._core.jit.process import Process
from closedbh._core.procedures import E_METHODS, P_METHODS, lookup
from closedbh._core.procedures.horizon import Horizon
from closedbh._simulation.simulate import simulate
from closedbh._tables.reading.plain import as_plain, with_tails

EXAMPLES = examples("closedbh warm-up", "NUMBA_CACHE_DIR=/opt/cache closedbh warm-up")


def use_every_kernel() -> None:
    """Make calls that between them run all the kernels."""
    p = np.linspace(0, 1, 1000) ** 4
    methods: list[Any] = [*P_METHODS, Horizon.ambitious()]
    for method in methods:
        procedure = lookup(method)
        result = discover(p, method=method)
        if procedure.has_subsets:
            result.allows(result.rejected)
        if procedure.has_adjusted:
            adjust(p, method=method)
            adjust(p.reshape(-1, 2), method=method, axis=1)

    methods = list(E_METHODS)
    for method in methods:
        discover_evalues(1 / p[1:], method=method)
    Horizon.closed().matrix(5)
    simulate(m=5, pi0=0.5, rho=0, target=0.5, sides=1, runs=2, progress=False)
    as_plain(b"1\n", ",", 1, [0])
    with_tails(b"1\n", b"1\n", ",")


def warm_up(quiet: opt.Quiet = False) -> None:
    """Compile everything now, so that no later run has to.

    This is for an image or a shared install.
    """
    Process.compiled = True
    with progress(silent=quiet) as show_stage:
        show_stage("Compiling")
        use_every_kernel()
    if cache.unsaved or not cache.used:
        raise OSError(cache.why_unsaved())
    if not quiet:
        for folder in sorted({path.parent for path in cache.used}):
            say(f"The compiled code is in {folder}")
