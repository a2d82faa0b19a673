"""The figure of a whole run: its p-values, its discoveries by level, and its cut-off."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from closedbh._core.engine.deciding import Tally
from closedbh._core.engine.families import Families
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Procedure
from closedbh._plots import panels
from closedbh._plots.style import prepare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 8  # With more families than this, one row of panels shows their totals.


class Subject(NamedTuple):
    """Families to draw, with what was found in them."""

    families: Families
    tally: Tally
    titles: Sequence[str]  # One for each family. They are needed only up to MOST_ROWS in all.


def draw_overview(
    figure: "Figure", subjects: Sequence[Subject], procedure: Procedure, alpha: float, threads: int
) -> None:
    """Fill an empty figure with a row of three panels for each family, or for all together."""
    procedures = list(dict.fromkeys([named(procedure.baseline), procedure]))
    n_families = sum(subject.families.n_families for subject in subjects)
    is_summed = not 0 < n_families <= MOST_ROWS
    n_rows = 1 if is_summed else n_families
    figure.set_size_inches(12.5, 3.4 * n_rows + 0.4)
    grid: Any = figure.subplots(n_rows, 3, squeeze=False)

    if is_summed:
        left, middle, right = grid[0]
        sets = [subject.families for subject in subjects]
        tally = Tally.stacked([subject.tally for subject in subjects])
        panels.histogram(prepare(left, f"Raw p-values of all {n_families:,} families"), sets)
        middle = prepare(middle, "Total discoveries by level")
        panels.discoveries(middle, sets, procedures, alpha, threads)
        panels.gain_per_family(prepare(right, f"Each family at {alpha:g}"), procedure, tally)
        return

    rows = iter(grid)
    for subject in subjects:
        for code in range(subject.families.n_families):
            left, middle, right = next(rows)
            family = subject.families.only(code)
            tally = subject.tally.only(code)
            panels.histogram(prepare(left, subject.titles[code] or "Raw p-values"), [family])
            middle = prepare(middle, "Discoveries by level")
            panels.discoveries(middle, [family], procedures, alpha, threads)
            right = prepare(right, f"Near the cut-off at {alpha:g}")
            panels.cutoff(right, family, procedure, alpha, tally)
