"""What a comment row is, for text and sheets alike."""

import polars as pl

from closedbh._tables.reading.cells import STARTS_AS_NUMBER

MARK = "#"
_ERROR_CELL = r"(?i)^#(n/?a\b|[a-z/0]+[!?])"  # such as #N/A and #DIV/0!


def are_comments(rows: pl.Series, width: int | None) -> pl.Series:
    """Return which of ``rows``, each a list of cells, are comments in a table of that ``width``.

    A comment starts with #. But so can an identifier, so a row with all its cells must also look
    the part: it starts with #!, or is prose after "# " or ##, or has nothing in its other cells.
    While the width is not known, every row that starts with # but not with an error value is one.
    """
    first = pl.col("row").list.first()
    rest = pl.col("row").list.slice(1)
    is_comment = ~first.str.contains(_ERROR_CELL)
    if width is not None:
        has_number = rest.list.eval(pl.element().str.contains(STARTS_AS_NUMBER)).list.any()
        prose = first.str.contains("^#([# ]|$)") & ~has_number
        looks_it = first.str.starts_with("#!") | prose | (rest.list.join("") == "")
        is_comment = (pl.col("row").list.len() != width) | (is_comment & looks_it)
    frame = rows.cast(pl.List(pl.String)).to_frame("row")
    return frame.select((first.str.starts_with(MARK) & is_comment).fill_null(False)).to_series()


def comment_flags(rows: list[list[str]], width: int | None) -> list[bool]:
    """Do `are_comments` for rows that are Python lists."""
    marked = [i for i, row in enumerate(rows) if row and row[0].startswith(MARK)]
    flags = [False] * len(rows)
    if marked:
        are_marked_comments = are_comments(
            pl.Series([rows[i] for i in marked], dtype=pl.List(pl.String)), width
        )
        for i, flag in zip(marked, are_marked_comments, strict=True):
            flags[i] = flag
    return flags
