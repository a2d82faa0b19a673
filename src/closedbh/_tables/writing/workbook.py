"""Write values to a new xlsx workbook."""

import datetime
import io
import math
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import IO, Any

import xlsxwriter

from closedbh._core.base.text import without_middle
from closedbh._tables.base import Record
from closedbh._tables.reading.workbooks import ABOUT

_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_TEXT = 32_767
_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}
_FIRST_MONTH = (1900, 3)  # Programs disagree on the days before, or take them for times.
_SHOWN_WITH_EXPONENT = 10**11  # From here on, a whole number needs a format to show its digits.

_ROWS_MEASURED = 200  # So many first rows decide the columns' widths, in characters.
_NARROWEST = 9
_WIDEST = 50
_WIDTH_OF_NUMBER = 12  # A sheet shows no more of one, whatever its digits.
_ROOM_FOR_FILTER = 4
_WIDTH_OF_PROSE = 100
_LONGEST_TITLE = 31
_MOST_FROZEN = 8  # More rows than this above the data would fill the window.


class _AllDigits(float):
    """A number that keeps its 17 digits, where XlsxWriter would format it to 16."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


class _Archive(io.BytesIO):
    """A buffer that stays open. After a failure XlsxWriter finishes its zip whenever it likes."""

    def close(self) -> None:
        pass


def check_fits(n_rows: int, n_columns: int) -> None:
    """Refuse a table that is too large for a sheet."""
    if n_rows > _MAX_ROWS or n_columns > _MAX_COLUMNS:
        raise ValueError(
            f"xlsx holds {_MAX_ROWS:,} rows and {_MAX_COLUMNS:,} columns at most; write another "
            "format"
        )


def _fits_a_date_cell(cell: Any) -> bool:
    """Return whether a sheet can hold a date: no time zone, no microseconds, and not too early."""
    if isinstance(cell, datetime.date) and (cell.year, cell.month) < _FIRST_MONTH:
        return False
    return (
        type(cell) in _DATE_FORMATS
        and getattr(cell, "tzinfo", None) is None
        and getattr(cell, "microsecond", 0) % 1000 == 0
    )


def _fits_a_number_cell(cell: Any) -> bool:
    """Return whether a cell is a number that a sheet holds exactly."""
    if isinstance(cell, float):
        return math.isfinite(cell)
    return isinstance(cell, int) and abs(cell) < 10**15


class _SheetWriter:
    """Writes rows to a sheet, and then sets the sheet up for reading and sorting."""

    def __init__(self, book: Any, title: str | None) -> None:
        self.sheet = book.add_worksheet(title)
        self._wrapped = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
        self._bold = book.add_format({"bold": True})
        self._whole = book.add_format({"num_format": "0"})
        self._dates = {
            kind: book.add_format({"num_format": f}) for kind, f in _DATE_FORMATS.items()
        }

    def write(self, records: Iterable[Record]) -> None:
        """Write all the rows."""
        header_row = None
        last_data_row = 0
        widths: list[int] = []
        for i, (kind, cells) in enumerate(records):
            check_fits(i + 1, len(cells))
            for j, cell in enumerate(cells):
                if cell is not None:
                    self._write_cell(i, j, cell, self._bold if kind == "header" else None)

            if kind == "header":
                header_row = i
                widths = [len(str(cell or "")) + _ROOM_FOR_FILTER for cell in cells]
            elif kind == "data":
                last_data_row = i
                if i <= (header_row or 0) + _ROWS_MEASURED:
                    widths = _widened(widths, cells)

        for j, width in enumerate(widths):
            self.sheet.set_column(j, j, min(max(width, _NARROWEST), _WIDEST))
        if header_row is not None:
            self.sheet.autofilter(header_row, 0, max(last_data_row, header_row), len(widths) - 1)
            if header_row < _MOST_FROZEN:
                self.sheet.freeze_panes(header_row + 1, 0)

    def write_prose(self, records: Iterable[Record]) -> None:
        """Write rows whose second cell may hold a paragraph."""
        self.sheet.set_column(0, 0, _WIDEST // 2, self._wrapped)
        self.sheet.set_column(1, 1, _WIDTH_OF_PROSE, self._wrapped)
        self.sheet.set_column(2, 5, _WIDTH_OF_NUMBER + _ROOM_FOR_FILTER)
        for i, (kind, cells) in enumerate(records):
            for j, cell in enumerate(cells):
                self._write_cell(i, j, cell, self._bold if kind == "header" else None)

    def _write_cell(self, i: int, j: int, cell: Any, text_format: Any) -> None:
        """Write one cell. Text is always written as text, never as a formula, link or number."""
        sheet = self.sheet
        if isinstance(cell, bool):
            sheet.write_boolean(i, j, cell)
        elif _fits_a_number_cell(cell):
            is_long = _SHOWN_WITH_EXPONENT <= abs(cell) < 10**15 and cell % 1 == 0
            sheet.write_number(i, j, _AllDigits(cell), self._whole if is_long else None)
        elif _fits_a_date_cell(cell):
            sheet.write_datetime(i, j, cell, self._dates[type(cell)])
        else:
            text = str(cell)
            if len(text) > _MAX_TEXT:
                raise ValueError(
                    f"row {i + 1} has a cell of over {_MAX_TEXT:,} characters, too long for xlsx"
                )
            if text.startswith("<r>") and text.endswith("</r>"):  # It would be taken for XML.
                sheet.write_rich_string(i, j, text[:1], text[1:2], text[2:])
            elif text:
                sheet.write_string(i, j, text, text_format)


def _widened(widths: list[int], cells: Sequence[Any]) -> list[int]:
    """Return column widths that also fit ``cells``."""
    needed = []
    for cell in cells:
        length = len(str(cell)) + 1
        is_fraction = isinstance(cell, float) and cell % 1 != 0
        needed.append(min(length, _WIDTH_OF_NUMBER) if is_fraction else length)
    return [max(pair) for pair in zip_longest(widths, needed, fillvalue=0)]


def titles_of_sheets(names: Sequence[str]) -> list[str]:
    """Return titles that Excel accepts: short, without some signs, and distinct in any case."""
    taken = {ABOUT.lower(), "history"}  # Excel keeps the second for itself.
    titles = []
    for name in names:
        allowed = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", name).strip("' ") or "table"
        title = without_middle(allowed, _LONGEST_TITLE, "~")
        number = 1
        while title.lower() in taken:
            number += 1
            suffix = f"_{number}"
            title = without_middle(allowed, _LONGEST_TITLE - len(suffix), "~") + suffix
        taken.add(title.lower())
        titles.append(title)
    return titles


def write_workbook(
    sheets: Mapping[str | None, Iterable[Record]], about: Sequence[Record], file: IO[bytes]
) -> None:
    """Write tables with a frozen header, a filter and widths that fit, and last ``about``."""
    archive = _Archive()
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(archive, settings)
        try:
            for title, records in sheets.items():
                _SheetWriter(book, title).write(records)
            _SheetWriter(book, ABOUT).write_prose(about)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                for scratch_file in (sheet.fh, sheet.row_data_fh):
                    with suppress(OSError):  # On a full disk, closing fails as writing did.
                        scratch_file.close()
    file.write(archive.getbuffer())
