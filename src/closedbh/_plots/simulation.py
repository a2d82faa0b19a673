"""Plots of the result of `closedbh.simulate`."""

from typing import TYPE_CHECKING, Any

from closedbh._core.procedures import P_METHODS, named
from closedbh._plots.style import GREY, legend_label, line_style, prepare

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MEASURES = {"fdr": "FDR", "power": "power", "e_null": "E($e_N$)"}


def draw_lines(ax: "Axes", results: "pl.DataFrame", measure: str) -> None:
    """Draw a measure against the share of true nulls, with a line per method and setting."""
    if measure not in MEASURES:
        raise ValueError(f"measure must be one of {', '.join(MEASURES)}; got {measure!r}")
    for method in P_METHODS:
        procedure = named(method)
        rows = results.filter(method=method).drop_nulls(measure).sort("pi0")
        for i, line in enumerate(rows.partition_by("rho", "target", "sides")):
            ax.plot(
                line["pi0"],
                line[measure],
                marker=".",
                markersize=4,
                linewidth=1.2,
                label=legend_label(procedure) if i == 0 else None,
                **line_style(procedure),
            )
    ax.set(xlabel=r"share of true nulls $\pi_0$", ylabel=MEASURES[measure])


def draw_grid(figure: "Figure", results: "pl.DataFrame", measure: str, alpha: float) -> None:
    """Fill a figure with a column of panels per correlation, and a row per sides and target."""
    rhos = results["rho"].unique().sort().to_list()
    rows = results.select("sides", "target").unique().sort("sides", "target").rows()
    figure.set_size_inches(max(2.4 * len(rhos), 4.5), 1.55 * len(rows) + 1.2)
    grid: Any = figure.subplots(len(rows), len(rhos), sharex=True, sharey="row", squeeze=False)

    for (sides, target), row_of_axes in zip(rows, grid, strict=True):
        nominal = {"fdr": alpha, "power": target, "e_null": 1}[measure]
        for rho, ax in zip(rhos, row_of_axes, strict=True):
            setting = results.filter(sides=sides, target=target, rho=rho)
            draw_lines(prepare(ax, None), setting, measure)
            ax.set_title(f"{sides}-sided, target {target:g}, rho {rho:g}", fontsize=9)
            ax.axhline(nominal, color=GREY, linewidth=0.8, zorder=0)
            ax.label_outer()

    handles, labels = grid[0, 0].get_legend_handles_labels()
    n_columns = min(len(labels), 4)
    figure.legend(handles, labels, loc="outside upper center", ncols=n_columns, frameon=False)
