"""The p-values of a VCF, which are a field within each sample's column."""

from collections.abc import Callable
from functools import partial

import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._tables.base import Derived
from closedbh._tables.names.known import NEGLOG10_FIELDS

_FORMAT = 8  # the column that lists each row's fields; the samples follow it


def sample_fields(names: list[str], first_cells: Callable[[int], list[str]]) -> list[Derived]:
    """Return a column per sample for each known field that the first rows list."""
    if len(names) <= _FORMAT + 1 or (names[0], names[_FORMAT]) != ("#CHROM", "FORMAT"):
        return []
    listed = {field for cell in first_cells(_FORMAT) for field in cell.split(":")}
    samples = range(_FORMAT + 1, len(names))
    return [
        Derived(
            field if len(samples) == 1 else f"{field}_{names[i]}",
            (_FORMAT, i),
            partial(_field, field),
        )
        for field in NEGLOG10_FIELDS
        if field in listed
        for i in samples
    ]


def _field(name: str, lines: pl.Series, formats: pl.Series, samples: pl.Series) -> pl.Series:
    """Return one field of a sample's column. Rows differ in their fields, and may omit some."""
    lists = {cell: cell.split(":") for cell in formats.unique()}
    places = {cell: fields.index(name) for cell, fields in lists.items() if name in fields}
    place = formats.replace_strict(places, default=1 << 30, return_dtype=pl.Int64)
    cells = samples.str.split(":").list.get(place, null_on_oob=True).fill_null(".")
    for line in lines.filter(cells.str.contains(",", literal=True)).head(1):
        raise TableError(
            f"line {line} has a value of {name} for each of several alleles; split such rows "
            "first, as `bcftools norm -m-` does"
        )
    return cells
