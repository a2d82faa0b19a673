"""Pictures of what closed BH gains. They need the ``plot`` extra.

Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them.
Missing p-values are left out.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from closedbh._arrays.in_memory import checks_on
from closedbh._arrays.inputs.arguments import as_floats
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._core.base.checks import check_alpha, is_instance, is_missing
from closedbh._core.base.scales import P, Scale, ScaleName, scale_named
from closedbh._core.base.threads import thread_count
from closedbh._core.engine.deciding import decide
from closedbh._core.procedures import check_has_adjusted, lookup, lookup_all, named, with_list
from closedbh._core.verdict.checks import warn_of
from closedbh._plots import panels
from closedbh._plots.points import Points
from closedbh._plots.simulation import draw_lines
from closedbh._plots.style import legend_above_data, prepare, settle_layout
from closedbh._plots.volcano import (
    N_LABELS,
    about_undrawn,
    add_labels,
    checked_pair,
    draw_volcano,
    legend_below,
)

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes

__all__ = ["adjusted", "cutoff", "discoveries", "histogram", "simulation", "volcano"]


def _read(p: Any, scale: Scale = P, **options: Any) -> UserInput:
    """Read the p-values, which must be one family unless ``by`` divides them."""
    given = UserInput(p, scale, axis=0, **options)
    if given.layout.n_families != 1 and options.get("by") is None:
        raise ValueError(f"a plot shows one family, but the input has shape {given.layout.shape}")
    return given


def histogram(p: Any, *, ax: "Axes | None" = None, title: str | None = None) -> "Axes":
    """Draw the raw p-values.

    Valid tests give a flat histogram, with any true effects piled up near 0.

    Parameters
    ----------
    p
        One family of p-values.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> p = np.linspace(0.001, 1, 500) ** 4
    >>> ax = histogram(p)
    """
    families = _read(p).families
    ax = prepare(ax, title)
    panels.histogram(ax, [families])
    return ax


def discoveries(
    p: Any,
    alpha: float = 0.05,
    *,
    n: int | None = None,
    by: Any = None,
    methods: Sequence[str] = ("bh", "closed-bh"),
    capped_list: bool = False,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Draw how many discoveries each method makes, at levels up to twice ``alpha``.

    Parameters
    ----------
    p
        The raw p-values.
    alpha
        The FDR level.
    n
        The number of tests, if only the top hits were kept.
    by
        Labels that split the p-values into families. The curves are then totals.
    methods
        The methods to compare. The area between the first and the last is shaded.
    capped_list
        Show the list ``padj <= alpha``, as for `closedbh.discover`.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> p = np.linspace(0.001, 1, 500) ** 4
    >>> ax = discoveries(p)
    """
    families = _read(p, n=n, by=by).families
    alpha = check_alpha(alpha)
    procedures = [with_list(procedure, capped_list) for procedure in lookup_all(methods)]
    ax = prepare(ax, title)
    panels.discoveries(ax, [families], procedures, alpha, thread_count(None))
    return ax


def cutoff(
    p: Any,
    alpha: float = 0.05,
    *,
    n: int | None = None,
    method: str = "closed-bh",
    capped_list: bool = False,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Draw the sorted p-values around the last discovery, marked by who rejects them.

    Parameters
    ----------
    p
        One family of p-values.
    alpha
        The FDR level.
    n
        The number of tests, if only the top hits were kept.
    method
        BH, or a method that improves it.
    capped_list
        Show the list ``padj <= alpha``, as for `closedbh.discover`.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> p = np.linspace(0.001, 1, 500) ** 4
    >>> ax = cutoff(p)
    """
    families = _read(p, n=n).families
    alpha = check_alpha(alpha)
    procedure = with_list(lookup(method), capped_list)
    if procedure.baseline != "bh":
        raise ValueError(f"this plot is for the methods that improve BH, not for {procedure.label}")
    ax = prepare(ax, title)
    tally = decide(procedure, families, alpha, thread_count(None)).tally
    panels.cutoff(ax, families, procedure, alpha, tally)
    return ax


def volcano(
    p: Any,
    effect: Any,
    alpha: float = 0.05,
    *,
    focus: Any = None,
    n: int | None = None,
    by: Any = None,
    method: str = "closed-bh",
    capped_list: bool = False,
    scale: ScaleName = "p",
    labels: Any = None,
    label: Sequence[str] | None = None,
    null_value: float | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Draw each test's effect against its p-value, with the discoveries by their direction.

    What closed BH adds to BH gets a thin ring. The cut-off is drawn if there is one family, and so
    are the edges of a focus on large effects. What is off the scale is a triangle at the edge.
    For a panel per family, use `closedbh.TableResult.volcano`.

    Parameters
    ----------
    p
        The raw p-values.
    effect
        The effect of each test, such as its log2 fold change. A Series' name labels the axis.
    alpha
        The FDR level.
    focus
        A mask of the tests that may be rejected.
    n
        The number of tests, if only the top hits were kept.
    by
        Labels that split the p-values into families, as for `closedbh.discover`.
    method
        A method of `closedbh.discover`.
    capped_list
        Show the list ``padj <= alpha``, as for `closedbh.discover`.
    scale
        The scale of ``p``, as for `closedbh.adjust`.
    labels
        The name of each test. By default it is the index of a pandas Series, if that holds text.
    label
        The names to show; by default those of the strongest discoveries.
    null_value
        The effect that means none: 0 for a difference or a logarithm, and 1 for a ratio. By
        default the numbers show it, and if they do not, no direction is claimed.
    xlim
        The least and the greatest effect on the axis. Points beyond them go to the edge.
    ylim
        The same for minus log10 p.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> p = [0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9]
    >>> ax = volcano(p, [2.5, -2.1, 1.8, -1.5, 1.2, 1.1, 0.1], labels=[*"ABCDEFG"])
    """
    from closedbh._tables.effects.numbers import direction

    given = _read(p, scale_named(scale), n=n, by=by, focus=focus)
    families = given.families
    effects = as_floats("effect", given.grouping.flat_argument("effect", effect))
    procedure = with_list(lookup(method), capped_list)
    decision = decide(procedure, families, check_alpha(alpha), thread_count(None))
    warn_of(checks_on(given, procedure, alpha=alpha, n_rejected=decision.tally.total_rejected))

    ax = prepare(ax, title)
    name = str(getattr(effect, "name", None) or "")
    null, has_sign = direction(name, effects, families.scale.to_p(families.raw), null_value)
    heights = families.scale.strength(families.raw)
    gained = decision.gained(families)
    points = Points(
        effects,
        heights,
        decision.rejected,
        gained,
        families.focus,
        name or "effect",
        null,
        has_sign,
    )
    baseline = named(procedure.baseline).label
    placed = draw_volcano(
        ax,
        points,
        baseline=baseline if focus is None else f"focused {baseline}",
        cutoff="Cut-off" if families.n_families == 1 else None,
        xlim=checked_pair("xlim", xlim),
        ylim=checked_pair("ylim", ylim),
    )
    legend_below(ax, about_undrawn([points]))

    if labels is None and is_instance(p, "pandas", "Series") and p.index.dtype.kind not in "iuf":
        labels = p.index
    if labels is None and label:
        raise ValueError("label needs the name of each test; pass those as labels")
    if labels is not None:
        cells = given.grouping.flat_argument("labels", labels).tolist()
        names = np.array(["" if is_missing(cell) else str(cell) for cell in cells], dtype=object)
        positions = points.strongest(N_LABELS)
        if label is not None:
            wanted = [label] if isinstance(label, str) else list(map(str, label))
            unknown = sorted(set(wanted) - set(names))
            if unknown:
                raise ValueError(f"label: no test is called {unknown[0]!r}")
            positions = np.flatnonzero([name in wanted for name in names])
        settle_layout(ax.figure)
        add_labels(
            ax, points, placed, positions, names[positions].tolist(), are_asked=label is not None
        )
    return ax


def adjusted(
    p: Any,
    *,
    n: int | None = None,
    method: str = "closed-bh",
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Draw a method's adjusted p-values against BH's, with the cap and without.

    Parameters
    ----------
    p
        One family of p-values.
    n
        The number of tests, if only the top hits were kept.
    method
        A method of `closedbh.adjust`.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> p = np.linspace(0.001, 1, 500) ** 4
    >>> ax = adjusted(p)
    """
    families = _read(p, n=n).families
    procedure = lookup(method)
    check_has_adjusted(procedure)
    ax = prepare(ax, title)
    panels.against_bh(ax, families, procedure, thread_count(None))
    return ax


def simulation(
    results: "pl.DataFrame",
    measure: str = "power",
    *,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Draw one measure of a simulation against the share of true nulls.

    Parameters
    ----------
    results
        The result of `closedbh.simulate`. There is a line for each method and setting, so filter
        it to the settings that you want.
    measure
        ``"fdr"``, ``"power"`` or ``"e_null"``.
    ax
        The axes to draw on; by default new ones.
    title
        A title for the axes.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from closedbh import simulate
    >>> results = simulate(m=20, pi0=[0.1, 0.5, 0.9], rho=0, target=0.5, sides=1, runs=500)
    >>> ax = simulation(results, "power")
    """
    ax = prepare(ax, title)
    draw_lines(ax, results, measure)
    if ax.lines:
        legend_above_data(ax, n_columns=2)
    return ax
