"""Whole figures, put together from the panels in `closedbh.plots`."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closedbh import plots
from closedbh._api.discover import discover
from closedbh._base.arrays import Floats
from closedbh._engine.families import Families
from closedbh._procedures.base import Procedure

if TYPE_CHECKING:
    from closedbh._tables.selection.reader import TableTests

_MOST_ROWS = 8  # with more families than this, one row of panels shows their totals


def _each_family(
    tests: "TableTests", sets: list[tuple[list[int], Families]]
) -> Iterator[tuple[str, Floats]]:
    for chosen, families in sets:
        p, name = families.scale.to_p(families.raw), tests.columns[chosen[0]].name
        for code in range(families.n_families):
            members = np.flatnonzero(families.family_of(np.arange(len(p))) == code)
            labels = [
                str(key[int(members[0]) // len(chosen)]) for key in tests.labels if len(members)
            ]
            yield ", ".join([name] * (len(sets) > 1) + labels), p[members]


def gain_figure(tests: "TableTests", procedure: Procedure, alpha: float, name: str) -> Figure:
    """A row per family: its p-values, its discoveries by level, and the values near the cut-off."""
    sets, n, methods = list(tests.families()), tests.selection.n, ("bh", procedure.name)
    count = sum(families.n_families for _, families in sets)
    rows = count if count <= _MOST_ROWS else 1
    figure = Figure(figsize=(12.5, 3.4 * rows + 0.4), layout="constrained")
    grid: Any = figure.subplots(rows, 3, squeeze=False)
    figure.suptitle(name, parse_math=False, usetex=False)
    if count > _MOST_ROWS:
        _totals(grid[0], [families for _, families in sets], procedure, alpha, n)
        return figure
    for (label, p), (left, middle, right) in zip(_each_family(tests, sets), grid, strict=True):
        plots.histogram(p, ax=left, title=label[:50] or "Raw p-values")
        plots.discoveries(p, alpha, n=n, methods=methods, ax=middle, title="Discoveries by level")
        title = f"Near the cut-off at {alpha:g}"
        plots.cutoff(p, alpha, n=n, method=procedure.name, ax=right, title=title)
    return figure


def _totals(
    axes: Sequence[Axes], sets: list[Families], procedure: Procedure, alpha: float, n: int | None
) -> None:
    p = np.concatenate([families.scale.to_p(families.raw) for families in sets])
    codes = [f.family_of(np.arange(len(f.raw))) * len(sets) + i for i, f in enumerate(sets)]
    by, p = np.concatenate(codes)[~np.isnan(p)], p[~np.isnan(p)]
    method: Any = procedure.name
    table = discover(p, alpha, method=method, by=by, n=n).families
    plots.histogram(p, ax=axes[0], title=f"Raw p-values of all {len(table):,} families")
    title = "Total discoveries by level"
    plots.discoveries(p, alpha, n=n, by=by, methods=("bh", method), ax=axes[1], title=title)
    points = table.select(
        "baseline_count", gain=pl.col("count") - pl.col("baseline_count")
    ).unique()
    axes[2].plot(*points, "o", markersize=3.5)
    axes[2].set(
        title=f"Each family at {alpha:g}",
        xlabel="BH's discoveries",
        ylabel=f"more by {procedure.label}",
    )
    axes[2].locator_params(integer=True)
    axes[2].spines[["top", "right"]].set_visible(False)


def adjusted_figure(families: Sequence[tuple[str, Floats]], n: int | None, method: str) -> Figure:
    columns = min(len(families), 3)
    rows = math.ceil(len(families) / columns)
    figure = Figure(figsize=(3.3 * columns, 3.4 * rows), layout="constrained")
    for i, (name, p) in enumerate(families, 1):
        plots.adjusted(p, n=n, method=method, ax=figure.add_subplot(rows, columns, i), title=name)
    return figure


def simulation_figure(results: pl.DataFrame, measure: str, alpha: float) -> Figure:
    """A column of panels per correlation, and a row per number of sides and target power."""
    rhos = results["rho"].unique().sort().to_list()
    rows = results.select("sides", "target").unique().sort("sides", "target").rows()
    figure = Figure(
        figsize=(max(2.4 * len(rhos), 4.5), 1.55 * len(rows) + 1.2), layout="constrained"
    )
    grid: Any = figure.subplots(len(rows), len(rhos), sharex=True, sharey="row", squeeze=False)
    for (sides, target), panels in zip(rows, grid, strict=True):
        for rho, ax in zip(rhos, panels, strict=True):
            plots.simulation(results.filter(sides=sides, target=target, rho=rho), measure, ax=ax)
            handles, labels = ax.get_legend_handles_labels()
            if legend := ax.get_legend():
                legend.remove()
            ax.set_title(f"{sides}-sided, target {target:g}, rho {rho:g}", fontsize=9)
            ax.axhline(
                {"fdr": alpha, "power": target, "e_null": 1}[measure],
                color="#999999",
                linewidth=0.8,
                zorder=0,
            )
            ax.label_outer()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False
    )
    return figure
