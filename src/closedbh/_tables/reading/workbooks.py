"""The cells of a workbook's sheets: xlsx through openpyxl, xls and ods through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from closedbh._core.base.errors import TableError
from closedbh._tables.reading.content import Content

Cells = dict[int, dict[int, Any]]  # by row and column from 0; only those that are not empty
Area = tuple[int, int, int, int]  # Its first row and column, and its last.

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
ZIP_MAGIC = b"PK\x03\x04"

ABOUT = "About"  # Every workbook that closedbh writes ends with this sheet.
MAX_SPARSE_CELLS = 10_000_000  # rows times columns, unless a fiftieth of them are filled


class Workbook(NamedTuple):
    """What the format is called, and the sheets by their titles."""

    format_name: str
    sheets: dict[str, Cells]


class Uncalculated(str):
    """The text of a formula that no program has worked out."""


def check_extent(title: str, height: int, width: int, filled: int) -> None:
    """Refuse a sheet whose few cells are so far apart that its rows would not fit in memory."""
    if height * width > max(MAX_SPARSE_CELLS, 50 * filled):
        raise TableError(
            f"sheet {title!r} spans {height:,} rows and {width:,} columns but is almost empty; "
            f"the limit for that is {MAX_SPARSE_CELLS:,} cells. Delete the stray cells in its "
            "last row or column"
        )


def _selected(titles: list[str], wanted: str | None) -> list[str]:
    """Return the title of the sheet with the ``wanted`` name or number, or all the titles."""
    if wanted is None:
        return titles
    if wanted in titles:
        return [wanted]
    if not (wanted.isdecimal() and 1 <= int(wanted) <= len(titles)):
        raise TableError(f"no sheet is called {wanted!r}. The sheets are {titles}")
    return [titles[int(wanted) - 1]]


@contextmanager
def _reading() -> Iterator[None]:
    """Silence the parsers' warnings, and turn their errors into ours."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (TableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # whatever the zip and XML parsers raise, or a panic in Rust
        raise TableError(
            "it is a truncated, damaged or encrypted workbook, or a zip archive to unpack first "
            f"({error}); save it as plain xlsx or CSV"
        ) from None


def is_workbook(content: Content) -> bool:
    """Return whether a file starts as a workbook does."""
    with content.open() as file:
        return file.read(len(XLS_MAGIC)).startswith((ZIP_MAGIC, XLS_MAGIC))


def sheet_titles(content: Content) -> list[str]:
    """Return the titles of a workbook's sheets of cells, without reading those."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with _reading(), content.open() as file:
        sheets = CalamineWorkbook.from_filelike(file).sheets_metadata
    return [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]


def read_workbook(content: Content, wanted: str | None) -> Workbook:
    """Read the ``wanted`` sheet, or all. The first bytes tell xls, which may hold a zip too."""
    with _reading():
        with content.open() as file:
            is_xls = file.read(len(XLS_MAGIC)) == XLS_MAGIC
        if is_xls:
            return Workbook("xls", _by_calamine(content, wanted))
        with content.open() as file, zipfile.ZipFile(file) as archive:
            is_ods = "content.xml" in archive.namelist()
        if is_ods:
            sheets = _by_calamine(content, wanted)
            for title, area in _merged_in_ods(content):
                _drop_hidden(sheets.get(title, {}), [area])
            return Workbook("ods", sheets)
        return Workbook("xlsx", _xlsx(content, wanted))


def _drop_hidden(cells: Cells, areas: Iterable[Area]) -> None:
    """Empty each merged area but for its first cell. A file may keep unseen values there."""
    for top, left, bottom, right in areas:
        is_tall = bottom - top > len(cells)
        for i in [i for i in cells if top <= i <= bottom] if is_tall else range(top, bottom + 1):
            row = cells.get(i, {})
            for j in [j for j in row if left <= j <= right and (i, j) != (top, left)]:
                del row[j]


def _merged_in_ods(content: Content) -> Iterator[tuple[str, Area]]:
    """Yield each merged area of an ods workbook, with the title of its sheet."""
    from openpyxl.xml.functions import iterparse

    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    with content.open() as file, zipfile.ZipFile(file) as archive:
        xml = archive.read("content.xml")
    if b"-spanned" not in xml:
        return

    for _, sheet in iterparse(io.BytesIO(xml)):
        if sheet.tag != f"{table}table":
            continue
        i = 0
        for row in sheet.iter(f"{table}table-row"):
            j = 0
            for cell in row:
                height = int(cell.get(f"{table}number-rows-spanned", 1))
                width = int(cell.get(f"{table}number-columns-spanned", 1))
                if height * width > 1:
                    yield sheet.get(f"{table}name"), (i, j, i + height - 1, j + width - 1)
                j += int(cell.get(f"{table}number-columns-repeated", 1))
            i += int(row.get(f"{table}number-rows-repeated", 1))


def _by_calamine(content: Content, wanted: str | None) -> dict[str, Cells]:
    """Read the sheets of an xls or ods workbook."""
    from python_calamine import CalamineWorkbook

    def plain(cell: Any) -> Any:
        """Return a whole number as an int, since these formats store only floats."""
        whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
        return int(cell) if whole else cell

    with content.open() as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets: dict[str, Cells] = {}
    for title in _selected(book.sheet_names, wanted):
        sheet = book.get_sheet_by_name(title)
        sheets[title] = {}
        if sheet.start is not None:
            for i, row in enumerate(sheet.to_python(), sheet.start[0]):
                cells = enumerate(row, sheet.start[1])
                sheets[title][i] = {j: plain(cell) for j, cell in cells if cell != ""}
        merged = getattr(sheet, "merged_cell_ranges", None) or []  # It has none for ods.
        _drop_hidden(sheets[title], [(*first, *last) for first, last in merged])
    return sheets


def _unescaped(text: str) -> str:
    """Undo the _xHHHH_ in which xlsx spells control characters and some underscores."""
    if "_x" not in text:
        return text
    units = re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _xlsx(content: Content, wanted: str | None) -> dict[str, Cells]:
    """Read the sheets of an xlsx workbook.

    openpyxl's public rows are dense, drop escapes, and hold a formula or its result but not both.
    So this drives its private parser, and ``pyproject.toml`` bounds its version for that reason.
    """
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.worksheet._reader import WorkSheetParser
    from openpyxl.xml.constants import SHARED_STRINGS
    from openpyxl.xml.functions import iterparse

    with content.open() as file:
        reader = ExcelReader(file, read_only=True, data_only=True)
        reader.read_strings = lambda: None
        reader.read()
        book = reader.wb
        strings = []
        sheets = {}
        part = reader.package.find(SHARED_STRINGS)
        if part is not None:
            for _, node in iterparse(reader.archive.open(part.PartName[1:])):
                if node.tag.endswith("}si"):
                    strings.append(Text.from_tree(node).content)
                    node.clear()

        settings = reader.archive.read(reader.parser.workbook_part_name).decode(errors="replace")
        stale = re.search(r"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""", settings)

        for title in _selected([sheet.title for sheet in book.worksheets], wanted):
            formats = book.epoch, book._date_formats, book._timedelta_formats
            parser = WorkSheetParser(book[title]._get_source(), strings, True, *formats)
            parser.parse_cell = _minding_formulas(parser, stale is not None)
            cells = Cells()
            sheets[title] = cells
            for _, row in parser.parse():
                for cell in row:
                    if cell["value"] is not None and cell["value"] != "":
                        cells.setdefault(cell["row"] - 1, {})[cell["column"] - 1] = cell["value"]
            merged = parser.merged_cells.mergeCell if parser.merged_cells else []
            areas = [(m.min_row - 1, m.min_col - 1, m.max_row - 1, m.max_col - 1) for m in merged]
            _drop_hidden(cells, areas)
    return sheets


def _minding_formulas(parser: Any, stale: bool) -> Callable[[Any], dict[str, Any]]:
    """Return a parser of cells that gives `Uncalculated` for a formula's placeholder.

    Libraries that write formulas store nothing or 0, and mark the workbook as ``stale``.
    """
    from openpyxl.utils import range_boundaries
    from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG

    parse = parser.parse_cell
    arrays = []

    def parse_cell(element: Any) -> dict[str, Any]:
        """Parse one cell."""
        cell: dict[str, Any] = parse(element)
        value = cell["value"]
        formula = element.find(FORMULA_TAG)
        placeholder = stale and element.get("t", "n") == "n" and element.findtext(VALUE_TAG) == "0"

        if formula is not None:
            text = parser.parse_formula(element)  # always, as later cells may share it
            if placeholder or (value is None and element.get("t") != "str"):
                cell["value"] = Uncalculated(getattr(text, "text", text))
                if formula.get("t") == "array" and ":" in formula.get("ref", ""):
                    arrays.append((range_boundaries(formula.get("ref")), cell["value"]))
                return cell
        elif placeholder:  # only the first cell of an array formula holds its text
            arrays[:] = [array for array in arrays if array[0][3] >= cell["row"]]
            for (left, _, right, _), text in arrays:
                if left <= cell["column"] <= right:
                    cell["value"] = text

        if isinstance(value, str):
            cell["value"] = _unescaped(value)
        return cell

    return parse_cell
