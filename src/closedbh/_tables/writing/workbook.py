"""Write values to a new xlsx workbook."""

import datetime
import io
import math
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import IO, Any

import xlsxwriter

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_576, 16_384, 32_767
_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, one fewer than a float needs."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def _fits_a_date_cell(cell: Any) -> bool:
    """A sheet has no time zones, nothing finer than milliseconds, and no dates before 1900."""
    return (
        type(cell) in _FORMATS
        and getattr(cell, "tzinfo", None) is None
        and getattr(cell, "microsecond", 0) % 1000 == 0
        and getattr(cell, "year", 1900) >= 1900
    )


def _write_cell(sheet: Any, i: int, j: int, cell: Any, formats: dict[type, Any]) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(i, j, cell)
    elif (isinstance(cell, float) and math.isfinite(cell)) or (
        isinstance(cell, int) and abs(cell) < 10**15
    ):
        sheet.write_number(i, j, _AllDigits(cell))
    elif _fits_a_date_cell(cell):
        sheet.write_datetime(i, j, cell, formats[type(cell)])
    elif len(text := str(cell)) > _MAX_TEXT:
        raise ValueError(
            f"row {i + 1} has a cell of over {_MAX_TEXT:,} characters, too long for xlsx"
        )
    elif text.startswith("<r>") and text.endswith("</r>"):  # would be taken for XML
        sheet.write_rich_string(i, j, text[:1], text[1:2], text[2:])
    elif text:
        sheet.write_string(i, j, text)


class _Archive(io.BytesIO):
    """After a failure XlsxWriter leaves its zip open, to be finished whenever it is collected."""

    def close(self) -> None:
        pass


def write_workbook(rows: Iterable[Sequence[Any]], file: IO[bytes]) -> None:
    """Text is always written as text, never as a formula, link or number."""
    archive = _Archive()
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(archive, settings)
        formats = {kind: book.add_format({"num_format": text}) for kind, text in _FORMATS.items()}
        sheet = book.add_worksheet()
        try:
            for i, row in enumerate(rows):
                if i >= _MAX_ROWS or len(row) > _MAX_COLUMNS:
                    raise ValueError(
                        f"xlsx holds {_MAX_ROWS:,} rows and {_MAX_COLUMNS:,} columns at most; "
                        "write another format"
                    )
                for j, cell in enumerate(row):
                    if cell is not None:
                        _write_cell(sheet, i, j, cell, formats)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for scratch_file in (sheet.fh, sheet.row_data_fh):
                with suppress(OSError):  # on a full disk, closing fails as writing did
                    scratch_file.close()
    file.write(archive.getbuffer())
