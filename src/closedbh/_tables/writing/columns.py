"""The columns that a command adds to a table."""

import re
from collections.abc import Sequence

import polars as pl

from closedbh._procedures.base import Procedure
from closedbh._system.arrays import Floats, Mask


class NewColumns:
    def __init__(self, procedure: Procedure, prefix: str | None) -> None:
        self.prefix = procedure.name.replace("-", "_") if prefix is None else prefix
        if not re.fullmatch(r"[A-Za-z0-9_.]+", self.prefix):
            raise ValueError(f"--prefix takes letters, digits, _ and . only; got {prefix!r}")
        self._endings = ["padj", "rejected"] if procedure.has_adjusted else ["rejected"]

    def check_free(self, names: Sequence[str], *more_endings: str) -> None:
        taken = {name.strip() for name in names}
        for ending in (*more_endings, *self._endings):
            if (name := f"{self.prefix}_{ending}") in taken:
                raise ValueError(
                    f"the table already has a column {name!r}; pass --prefix to give the new "
                    "columns other names"
                )

    def frame(self, adjusted: Floats | None, rejected: Mask) -> pl.DataFrame:
        columns = {"padj": adjusted, "rejected": rejected}
        return pl.DataFrame(
            {f"{self.prefix}_{e}": columns[e] for e in self._endings}, nan_to_null=True
        )
