"""The columns that a run adds to a table."""

from collections.abc import Sequence

import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, note, warning
from closedbh._core.base.scales import NEGLOG10, P, Scale
from closedbh._core.base.spelling import option
from closedbh._tables.base import distinct_names
from closedbh._tables.names.columns import is_pattern
from closedbh._tables.options import Options
from closedbh._tables.results import Run, TableRun
from closedbh._tables.writing.numbers import presented


def prefix_of(options: Options) -> str:
    """Return how the new columns' names start."""
    return options.prefix or options.procedure.name.replace("-", "_")


def scale_written(options: Options, read: Scale) -> Scale:
    """Return the scale of adjusted values. By default it is p for all but minus log10 p."""
    return NEGLOG10 if (options.output_scale or read.name) == "neglog10" else P


def endings(options: Options) -> list[str]:
    """Return what follows the prefix in the names of the new columns."""
    if not options.procedure.has_adjusted:
        return ["rejected"]
    return ["neglog10_padj" if options.output_scale == "neglog10" else "padj", "rejected"]


def new_names(run: Run) -> list[str]:
    """Return the names of the new columns, which may end in those of the tested ones."""
    options = run.options
    suffixes = [""]
    # A pattern always gives a suffix, so that the names do not depend on what it matches.
    if isinstance(run, TableRun):
        has_pattern = any(is_pattern(run.source.table.titles, name) for name in options.column)
        if has_pattern or len(run.columns) > 1 or len(set(options.column)) > 1:
            suffixes = [f"_{name}" for name in distinct_names([c.name for c in run.columns])]
    prefix = prefix_of(options)
    return [f"{prefix}_{ending}{suffix}" for suffix in suffixes for ending in endings(options)]


def new_columns(run: Run, *, as_text: bool) -> pl.DataFrame:
    """Return the new columns. To be read ``as_text``, a value that is nearly short becomes so."""
    columns = []
    for result in run.columns:
        if result.adjusted is not None:
            wanted = scale_written(run.options, result.scale)
            shown = presented(
                result.adjusted,
                result.values,
                result.scale,
                wanted,
                run.design.alpha,
                short=as_text,
            )
            columns.append(pl.Series(shown, nan_to_null=True))
        columns.append(pl.Series(result.rejected))
    return pl.DataFrame(dict(zip(new_names(run), columns, strict=True)))


def remarks_on_new_columns(run: Run) -> list[Remark]:
    """Return what the user has to know about the new columns."""
    options = run.options
    procedure = options.procedure
    if not procedure.has_adjusted:
        text = f"{procedure.title} has no adjusted values, so only the rejected column is added."
        return [note(text)]

    remarks = []
    columns = [column for column in run.columns if column.adjusted is not None]
    n_tiny = sum(c.count_too_small_for_p() for c in columns if scale_written(options, c.scale) == P)
    if n_tiny:
        remarks.append(
            note(
                f"{n_tiny:,} adjusted p-values are below the range of a float and are written as "
                f"0; {option('output_scale', 'neglog10')} keeps their size."
            )
        )
    # The name padj invites a comparison that picks the wrong rows on a minus log scale.
    if options.output_scale is None and any(column.scale == NEGLOG10 for column in columns):
        remarks.append(
            warning(
                f"{prefix_of(options)}_padj holds minus log10 values like the input, so padj < "
                f"{options.alpha:g} would pick the null rows. Go by the rejected column, or pass "
                f"{option('output_scale', 'p')} for ordinary values or "
                f"{option('output_scale', 'neglog10')} for a name that says so."
            )
        )
    return remarks


def check_names_are_free(taken: Sequence[str], new: Sequence[str]) -> None:
    """Refuse to add a column under a name that the table has already."""
    stripped = {name.strip() for name in taken}
    for name in new:
        if name in stripped:
            raise TableError(
                f"the table already has a column {name!r}; pass {option('prefix')} to give the new "
                "columns other names"
            )
