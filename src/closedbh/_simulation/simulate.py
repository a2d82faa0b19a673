"""Estimate FDR, power and E(e_N) by simulation."""

import itertools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from closedbh._arrays.inputs.unwrap import unwrap
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.checks import check_alpha, is_number, whole_number
from closedbh._core.base.errors import OptionError
from closedbh._core.base.scales import P
from closedbh._core.base.threads import chunk_bounds, share_out, thread_count
from closedbh._core.procedures import COMPARED, lookup_all
from closedbh._core.procedures.base import Procedure
from closedbh._core.procedures.horizon import Horizon

if TYPE_CHECKING:
    import polars as pl

# Quoted, so that importing the package does not load numpy.random.
Sampler = Callable[["np.random.Generator", int], tuple[ArrayLike, ArrayLike]]

_MEASURES = ("fdr", "power", "e_null")
_CHUNK_VALUES = 100_000  # p-values drawn at a time; changing it changes what a seed gives
_GRID: dict[str, tuple[tuple[float, ...], str, Callable[[float], bool]]] = {
    "pi0": (tuple(i / 10 for i in range(1, 10)), "in [0, 1]", lambda x: 0 <= x <= 1),
    "rho": ((0.0, 0.3, 0.6, 0.9), "in [0, 1]", lambda x: 0 <= x <= 1),
    "target": ((0.2, 0.4, 0.6, 0.8), "strictly between 0 and 1", lambda x: 0 < x < 1),
    "sides": ((1, 2), "1 or 2", lambda x: x in (1, 2)),
}


def simulate(
    *,
    m: int = 200,
    pi0: float | Iterable[float] | None = None,
    rho: float | Iterable[float] | None = None,
    target: float | Iterable[float] | None = None,
    sides: int | Iterable[int] | None = None,
    alpha: float = 0.05,
    runs: int = 10_000,
    seed: int = 0,
    sampler: Sampler | None = None,
    methods: str | Horizon | Iterable[str | Horizon] = COMPARED,
    threads: int | None = None,
    progress: bool | Callable[[int, int], None] | None = None,
) -> "pl.DataFrame":
    """Simulate BH, MABH and closed BH on equicorrelated normal tests, as in Goeman (2026).

    Parameters
    ----------
    m
        The number of hypotheses.
    pi0
        The share of true nulls. This and the next three each take one value or several, by default
        the paper's. Every combination is simulated.
    rho
        The correlation between the tests.
    target
        The power that BH should have.
    sides
        1 or 2, for one- or two-sided tests.
    alpha
        The FDR level.
    runs
        Runs per setting. The paper has 100,000.
    seed
        A setting's result depends on the seed, but not on the other settings or on ``threads``.
    sampler
        Your own model in place of those four: ``sampler(rng, runs)`` returns p-values of shape
        ``(runs, m)``, and a mask of the true nulls of shape ``(m,)`` or ``(runs, m)``. It must
        draw from ``rng`` only, and may be called from several threads at once.
    methods
        Any methods for p-values. All see the same draws.
    threads
        How many threads to use; by default as many as this process may.
    progress
        Whether to show a progress bar, by default only in a terminal; or a function to call with
        the steps done and their total.

    Returns
    -------
    polars.DataFrame
        A row per setting and method: ``pi0``, ``rho``, ``target``, ``sides``, ``method``, then
        ``fdr``, ``power`` and ``e_null``, each followed by its standard error as ``fdr_se`` and so
        on. ``e_null`` is the mean e-value of the set of true nulls. It is given for BH, closed
        BH and any `Horizon`, whose FDR is at most alpha times it.

    References
    ----------
    Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure.
    arXiv:2606.01854.

    Examples
    --------
    >>> results = simulate(m=20, pi0=0.5, rho=0, target=0.5, sides=1, runs=20)
    >>> results["method"].to_list()
    ['bh', 'mabh', 'closed-bh']
    """
    from closedbh._simulation.model import NormalSampler, Setting

    alpha = check_alpha(alpha)
    seed = whole_number("seed", seed, least=0)
    m = whole_number("m", m, least=1)
    runs = whole_number("runs", runs, least=1)
    procedures = lookup_all(methods)

    given = {"pi0": pi0, "rho": rho, "target": target, "sides": sides}
    settings: list[tuple[Any, ...]]
    if sampler is None:
        settings = list(itertools.product(*(_grid_values(*item) for item in given.items())))
        samplers: list[Sampler] = [NormalSampler(Setting(*s), m, alpha) for s in settings]
        keys = [np.array(setting, np.float64).view(np.uint64).tolist() for setting in settings]
    elif any(value is not None for value in given.values()):
        raise ValueError("a sampler takes the place of pi0, rho, target and sides; drop those")
    else:
        m = _draw(sampler, np.random.default_rng(seed), 2, None)[0].shape[1]
        settings = [(None,) * 4]
        samplers = [sampler]
        keys = [[]]

    with ExitStack() as stack:
        report = _reporter(progress, stack)
        seeds = [[seed, *key] for key in keys]
        sums = _run(samplers, seeds, procedures, m, runs, alpha, thread_count(threads), report)
    return _frame(settings, [procedure.name for procedure in procedures], sums)


def _grid_values(name: str, given: Any) -> list[float]:
    """Return the distinct values of one of the study's parameters."""
    default, allowed, is_valid = _GRID[name]
    if given is None:
        values = list(default)
    elif is_number(given) or isinstance(given, str):
        values = [given]
    else:
        values = list(given)
    if not values or not all(is_number(value) and is_valid(value) for value in values):
        raise OptionError(f"{name} takes one or more numbers, each {allowed}; got {given!r}")
    return list(dict.fromkeys(map(int if name == "sides" else float, values)))


def _reporter(
    progress: bool | Callable[[int, int], None] | None, stack: ExitStack
) -> Callable[[int, int], None]:
    """Return the function to call with the steps done and their total."""
    if callable(progress):
        return progress
    if not (sys.stderr.isatty() if progress is None else progress):
        return lambda done, total: None
    from rich.console import Console
    from rich.progress import Progress

    display = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
    task = display.add_task("Simulating")
    return lambda done, total: display.update(task, completed=done, total=total)


def _draw(
    sampler: Sampler, rng: "np.random.Generator", runs: int, m: int | None
) -> tuple[Floats, Mask]:
    """Return a sampler's p-values and true nulls, after checking them."""
    drawn, mask = sampler(rng, runs)
    p = unwrap(drawn, P).values
    null = np.asarray(mask)
    if p.ndim != 2 or p.size == 0 or p.shape != (runs, m or p.shape[1]) or np.isnan(p).any():
        raise ValueError(
            f"the sampler must return p-values of shape ({runs}, {m or 'm'}) with none missing; "
            f"got shape {p.shape}"
        )
    if null.dtype != np.bool_ or null.shape not in (p.shape, p.shape[1:]):
        raise ValueError(
            f"the sampler must mark the true nulls with a boolean mask of shape {p.shape[1:]} or "
            f"{p.shape}"
        )
    return np.require(p, requirements=["C", "W"]), np.broadcast_to(null, p.shape).copy()


def _run(
    samplers: list[Sampler],
    seeds: list[list[int]],
    procedures: list[Procedure],
    m: int,
    runs: int,
    alpha: float,
    threads: int,
    report: Callable[[int, int], None],
) -> Floats:
    """Return the count, sum and sum of squares of each method's measures, for each setting."""
    from closedbh._simulation.scoring import scores

    chunks = chunk_bounds(0, runs, max(_CHUNK_VALUES // m, 1))
    # Chunks are dealt into a fixed number of lanes, each summed in order by one thread.
    lanes = min(len(chunks), 64)
    sums = np.zeros((len(samplers), lanes, 3, len(procedures), len(_MEASURES)))
    lock = threading.Lock()
    steps = itertools.count(1)

    def work(queue: Iterator[tuple[int, int]]) -> Iterator[None]:
        """Simulate each lane that this thread draws."""
        for setting, lane in queue:
            for start, stop in chunks[lane::lanes]:
                rng = np.random.default_rng([*seeds[setting], start])
                p, null = _draw(samplers[setting], rng, stop - start, m)
                out = scores(procedures, p, null, alpha)
                sums[setting, lane] += np.nansum([~np.isnan(out), out, out**2], axis=1)
                with lock:
                    report(next(steps), len(samplers) * len(chunks))
                yield

    share_out(work, list(itertools.product(range(len(samplers)), range(lanes))), threads)
    return sums.sum(axis=1)  # type: ignore[no-any-return]


def _frame(settings: list[tuple[Any, ...]], methods: list[str], sums: Floats) -> "pl.DataFrame":
    """Return the means and their standard errors."""
    import polars as pl

    count, total, squares = np.moveaxis(sums, 1, 0).reshape(3, -1, len(_MEASURES))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = total / count
        error = np.sqrt(np.maximum(squares / count - mean**2, 0) / (count - 1))
    schema = dict.fromkeys(_GRID, pl.Float64()) | {"sides": pl.Int64(), "method": pl.String()}
    rows = [(*setting, method) for setting in settings for method in methods]
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        pl.Series(name + ending, values[:, i], nan_to_null=True)
        for i, name in enumerate(_MEASURES)
        for ending, values in [("", mean), ("_se", error)]
    )
