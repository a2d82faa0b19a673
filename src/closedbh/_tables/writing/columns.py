"""The columns that a command adds to a table."""

import re
from collections.abc import Sequence

import polars as pl

from closedbh._base.checks import OptionError
from closedbh._base.scales import NEGLOG10, P, Scale
from closedbh._procedures.base import Procedure
from closedbh._tables.base import distinct_names
from closedbh._tables.remarks import Remark, note, warning
from closedbh._tables.results import Run
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.numbers import presented


class NewColumns:
    """The names and the scale of the new columns."""

    def __init__(self, procedure: Procedure, prefix: str | None, output_scale: str | None) -> None:
        self.prefix = procedure.name.replace("-", "_") if prefix is None else prefix
        if not re.fullmatch(r"[A-Za-z0-9_.]+", self.prefix):
            raise OptionError(f"--prefix takes letters, digits, _ and . only; got {prefix!r}")
        if output_scale not in (None, "p", "neglog10"):
            raise OptionError(f"--output-scale must be p or neglog10; got {output_scale!r}")
        if output_scale and not procedure.has_adjusted:
            raise OptionError(f"{procedure.title} has no adjusted values; drop --output-scale")

        self._output_scale = output_scale
        self._endings = ["rejected"]
        if procedure.has_adjusted:
            self._endings.insert(0, "neglog10_padj" if output_scale == "neglog10" else "padj")

    def scale(self, read: Scale) -> Scale:
        """Return the scale to write. Unless the user chooses, it is p for all but minus log10 p."""
        return NEGLOG10 if (self._output_scale or read.name) == "neglog10" else P

    def _names(self, run: Run, are_suffixed: bool) -> list[list[str]]:
        """Return the new names for each column of values, which may end in that column's name."""
        suffixes = [""]
        if are_suffixed:
            suffixes = [f"_{name}" for name in distinct_names([c.name for c in run.columns])]
        return [
            [f"{self.prefix}_{ending}{suffix}" for ending in self._endings] for suffix in suffixes
        ]

    def frame(self, run: Run, output: str | None, *, are_suffixed: bool = False) -> pl.DataFrame:
        """Return the new columns as they are to be written to ``output``."""
        wants_short_decimals = format_of(output).ending != ".parquet"
        columns = []
        for names, result in zip(self._names(run, are_suffixed), run.columns, strict=True):
            if result.adjusted is not None:
                shown = presented(
                    result.adjusted,
                    result.values,
                    result.scale,
                    self.scale(result.scale),
                    run.design.alpha,
                    short=wants_short_decimals,
                )
                columns.append(pl.Series(names[0], shown, nan_to_null=True))
            columns.append(pl.Series(names[-1], result.rejected))
        return pl.DataFrame(columns)

    def remarks(self, run: Run) -> list[Remark]:
        """Return what the user has to know about the new columns."""
        procedure = run.design.procedure
        if not procedure.has_adjusted:
            return [
                note(
                    f"{procedure.title} has no adjusted values, so only the rejected column "
                    "is written."
                )
            ]

        remarks = []
        n_tiny = sum(c.count_too_small_for_p() for c in run.columns if self.scale(c.scale) == P)
        if n_tiny:
            remarks.append(
                note(
                    f"{n_tiny:,} adjusted p-values are below the range of a float and are written "
                    "as 0; --output-scale neglog10 keeps their size."
                )
            )
        # The name padj invites a comparison that picks the wrong rows on a minus log scale.
        if self._output_scale is None and any(c.scale == NEGLOG10 for c in run.columns):
            remarks.append(
                warning(
                    f"{self.prefix}_padj holds minus log10 values like the input, so padj < "
                    f"{run.design.alpha:g} would pick the null rows. Go by the rejected column, or "
                    "pass --output-scale p for ordinary values or --output-scale neglog10 for a "
                    "name that says so."
                )
            )
        return remarks


def check_names_are_free(taken: Sequence[str], new: Sequence[str]) -> None:
    """Refuse to add a column under a name that the table has already."""
    stripped = {name.strip() for name in taken}
    for name in new:
        if name in stripped:
            raise ValueError(
                f"the table already has a column {name!r}; pass --prefix to give the new "
                "columns other names"
            )
