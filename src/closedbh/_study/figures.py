"""Whole figures, put together from the panels in `closedbh.plots`."""

import math
from collections.abc import Sequence
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from closedbh import plots
from closedbh._system.arrays import Floats


def gain_figure(p: Floats, alpha: float, n: int | None, name: str) -> Figure:
    figure = Figure(figsize=(9.5, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.discoveries(p, alpha, n=n, ax=left, title="Discoveries by level")
    plots.cutoff(p, alpha, n=n, ax=right, title=f"Near the cut-off at {alpha:g}")
    figure.suptitle(name, parse_math=False, usetex=False)
    return figure


def adjusted_figure(families: Sequence[tuple[str, Floats]], n: int | None) -> Figure:
    columns = min(len(families), 3)
    rows = math.ceil(len(families) / columns)
    figure = Figure(figsize=(3.3 * columns, 3.4 * rows), layout="constrained")
    for i, (name, p) in enumerate(families, 1):
        plots.adjusted(p, n=n, ax=figure.add_subplot(rows, columns, i), title=name)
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
    figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    return figure
