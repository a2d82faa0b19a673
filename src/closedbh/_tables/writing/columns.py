"""The columns that a command adds to a table."""

import re
from collections.abc import Sequence

import polars as pl

from closedbh._base.scales import NEGLOG10, P, Scale
from closedbh._procedures.base import Procedure
from closedbh._tables.base import distinct_names
from closedbh._tables.results import Result
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.numbers import presented


class NewColumns:
    def __init__(self, procedure: Procedure, prefix: str | None, output_scale: str | None) -> None:
        self.prefix = procedure.name.replace("-", "_") if prefix is None else prefix
        if not re.fullmatch(r"[A-Za-z0-9_.]+", self.prefix):
            raise ValueError(f"--prefix takes letters, digits, _ and . only; got {prefix!r}")
        if output_scale not in (None, "p", "neglog10"):
            raise ValueError(f"--output-scale must be p or neglog10; got {output_scale!r}")
        if output_scale and not procedure.has_adjusted:
            raise ValueError(f"{procedure.title} has no adjusted values; drop --output-scale")
        self._output_scale = output_scale
        padj = "neglog10_padj" if output_scale == "neglog10" else "padj"
        self._endings = [padj, "rejected"] if procedure.has_adjusted else ["rejected"]

    def scale(self, read: Scale) -> Scale:
        """Minus log10 p is answered in kind unless the user chooses; all else as p."""
        return NEGLOG10 if (self._output_scale or read.name) == "neglog10" else P

    def names(self, after: Sequence[str] | None) -> list[list[str]]:
        """Per column of values. They are named ``after`` those columns if there can be several."""
        tails = [""] if after is None else [f"_{name}" for name in distinct_names(after)]
        return [[f"{self.prefix}_{ending}{tail}" for ending in self._endings] for tail in tails]

    def check_free(self, taken: Sequence[str], after: Sequence[str] | None, *more: str) -> None:
        wanted = [*more, *(name for some in self.names(after) for name in some)]
        for name in filter({name.strip() for name in taken}.__contains__, wanted):
            raise ValueError(
                f"the table already has a column {name!r}; pass --prefix to give the new "
                "columns other names"
            )

    def frame(
        self,
        results: Sequence[Result],
        after: Sequence[str] | None,
        alpha: float,
        output: str | None,
    ) -> pl.DataFrame:
        columns, short = [], format_of(output).ending != ".parquet"
        for names, (_, scale, raw, levels, rejected, _) in zip(
            self.names(after), results, strict=True
        ):
            if levels is not None:
                shown = presented(levels, raw, scale, self.scale(scale), alpha, short=short)
                columns.append(pl.Series(names[0], shown, nan_to_null=True))
            columns.append(pl.Series(names[-1], rejected))
        return pl.DataFrame(columns)

    def warnings(self, results: Sequence[Result], alpha: float) -> list[str]:
        """The name padj invites a comparison that picks the wrong rows on a minus log scale."""
        if self._output_scale or all(r.scale != NEGLOG10 or r.levels is None for r in results):
            return []
        return [
            f"{self.prefix}_padj holds minus log10 values like the input, so padj < {alpha:g} "
            "would pick the null rows. Go by the rejected column, or pass --output-scale p for "
            "ordinary values or --output-scale neglog10 for a name that says so."
        ]
