"""Model output that was printed for people: Stata's logs, SAS's listings and R's summaries.

Their headers hold spaces and their rows stand between rules, so the cells are found by their
places on the line. The result is written as a tab-separated table, which is then read as usual.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import layout
from closedbh._core.base.spelling import option
from closedbh._core.base.text import joined
from closedbh._tables.base import StoredChunk
from closedbh._tables.names.kinds import kind_of
from closedbh._tables.options import Options, RowRange
from closedbh._tables.reading.cells import is_bound_or_number, is_value, meant_as_value
from closedbh._tables.reading.content import InMemory
from closedbh._tables.reading.streams import TextFile
from closedbh._tables.reading.text import TextTable

_P_HEADING = re.compile(
    r"P>\|?[tz]\|?|Pr\(>\S+\)|Pr(ob)? ?> ?(\|[tzZr]\||F|ChiSq|Chi-?Square|chi2)"
)
# Without one of these signs, spaces alone divide the header, and the file is an ordinary table.
_PRINTED = re.compile(r"(?i)std\.? (err|dev)|\b[tzf] value|(sum|mean) sq|\bpr(ob)? > |\s\|\s")
_RULE = re.compile(r"\s*[-=_+]{3,}[-=_+\s]*")
_WORD = re.compile(r"(?:[<>] )?\S+")
_MOST_LINES_OF_HEADER = 3


class Listing(NamedTuple):
    """A printed table with tabs between its cells, and the line that each row was on."""

    text: str
    lines: list[int]


class ListingTable(TextTable):
    """A printed table, whose errors name the lines of the original."""

    def __init__(self, listing: Listing, options: Options) -> None:
        self._lines = pl.Series([0, *listing.lines])
        place = f"lines {listing.lines[0]} to {listing.lines[-1]}"
        found = layout(f"the printed table on {place}, which alone is written")
        file = TextFile(InMemory(listing.text.encode()), "utf-8")
        super().__init__(file, options._replace(rows=None), [found])

    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        for chunk in super()._stored_chunks(columns, picked_columns):
            yield chunk._replace(rows=self._lines.gather(chunk.rows))


class _Word(NamedTuple):
    """Some text, and its place on the line."""

    text: str
    start: int
    stop: int


def _words(line: str) -> list[_Word]:
    """Return the words of a line, without the bars of a vertical rule."""
    return [_Word(m[0], m.start(), m.end()) for m in _WORD.finditer(line) if m[0] != "|"]


def _has_numbers(line: str) -> bool:
    """Return whether a line holds a number."""
    return any(is_bound_or_number(word.text) for word in _words(line))


def _is_header(line: str) -> bool:
    """Return whether a line heads a printed table with p-values."""
    is_delimited = re.search('[\t;"]|,[^ ]', line)
    is_printed = _P_HEADING.search(line) and _PRINTED.search(line)
    return bool(is_printed) and not is_delimited and not _has_numbers(line)


def _is_row(line: str, header: str) -> bool:
    """Return whether a line has a statistic, and then a p-value under that heading."""
    heading = _P_HEADING.search(header)
    assert heading is not None
    words = _words(line)
    under = [w for w in words if w.start < heading.end() and w.stop > heading.start()]
    if not under or under[0] == words[0]:
        return False
    p = under[0].text
    statistic = words[words.index(under[0]) - 1].text
    is_page_number = p.isdecimal() and p not in ("0", "1")
    return meant_as_value(p) and is_value(statistic) and not is_page_number


def _end(lines: Sequence[str], header: int) -> int:
    """Return the index of the line after a table's last row.

    A rule without a crossing ends it. A blank line does only if no row comes next.
    """
    end = None
    follows_gap = False
    for i in range(header + 1, len(lines)):
        line = lines[i]
        if _is_header(line) or (end and _RULE.fullmatch(line) and "+" not in line):
            break
        if not line.strip():
            follows_gap = end is not None
        elif follows_gap and not _is_row(line, lines[header]):
            break
        elif _has_numbers(line):
            end = i + 1
            follows_gap = False
    return end or header + 1


def _check_nothing_follows(lines: Sequence[str], header: int, end: int) -> None:
    """Refuse a table whose rows go on after some other text, such as the head of a page."""
    for i in range(end, len(lines)):
        if _RULE.fullmatch(lines[i]):
            return
        if _is_row(lines[i], lines[header]):
            raise TableError(
                f"the printed table breaks off after line {end}, and seems to go on at line "
                f"{i + 1}. Delete the text between them, or take only its first part with "
                f"{option('rows', f'{header + 1}:{end}')}"
            )


def as_table(text: str, rows: RowRange | None) -> Listing | None:
    """Return the one printed table within ``rows``, whole, if there is one."""
    if ">" not in text:  # This spares nearly every table a closer look.
        return None
    first, last = rows or (1, None)
    lines = re.split("\r\n|\r|\n", text.replace("\f", ""))[:last]  # A form feed starts no line.
    headers = [i for i in range(first - 1, len(lines)) if _is_header(lines[i])]
    if not headers:
        return None
    if len(headers) > 1:
        choices = joined(option("rows", f"{i + 1}:{_end(lines, i)}") for i in headers[:10])
        raise TableError(
            f"it holds {len(headers)} printed tables with p-values. Choose one, with one of "
            f"{choices}. If they are one family, join them first"
        )

    (header,) = headers
    end = _end(lines, header)
    _check_nothing_follows(lines, header, end)
    kept = [i for i in range(header + 1, end) if _words(lines[i]) and not _RULE.fullmatch(lines[i])]
    body = [_words(lines[i]) for i in kept]
    heading = _P_HEADING.search(lines[header])
    assert heading is not None

    # The columns are where the rows with a p-value have text.
    def is_under_heading(word: _Word) -> bool:
        """Return whether a word stands in the column of p-values."""
        return word.start < heading.end() and word.stop > heading.start()

    tests = [
        row for row in body if any(is_under_heading(w) and is_bound_or_number(w.text) for w in row)
    ]
    if not tests:
        raise TableError(f"no p-values stand under the heading {heading[0]!r} on line {header + 1}")
    spans: list[list[int]] = []
    for word in sorted((word for row in tests for word in row), key=lambda word: word.start):
        is_same_label = (
            len(spans) == 1 and not is_bound_or_number(word.text) and word.start <= spans[0][1] + 1
        )
        if spans and (word.start < spans[-1][1] or is_same_label):
            spans[-1][1] = max(spans[-1][1], word.stop)
        else:
            spans.append([word.start, word.stop])

    def cells_of(words: Sequence[_Word]) -> list[str]:
        """Put each word into the column that it overlaps most, or else is nearest to."""
        cells: list[list[str]] = [[] for _ in spans]
        for word in words:
            gaps = [max(start, word.start) - min(stop, word.stop) for start, stop in spans]
            cells[gaps.index(min(gaps))].append(word.text)
        return [" ".join(cell) for cell in cells]

    # SAS spreads a header over several lines. The p column's name stays in one piece.
    above: list[_Word] = []
    over_heading: list[str] = []
    for line in reversed(lines[max(header - _MOST_LINES_OF_HEADER + 1, 0) : header]):
        if not line.strip() or _RULE.fullmatch(line) or _has_numbers(line) or not line[0].isspace():
            break
        over_heading = [word.text for word in _words(line) if is_under_heading(word)] + over_heading
        above = [word for word in _words(line) if not is_under_heading(word)] + above
    others = [word for word in _words(lines[header]) if not is_under_heading(word)]
    names = cells_of([*above, *others])
    place = cells_of([_Word("p", heading.start(), heading.end())]).index("p")
    names[place] = heading[0]
    if kind_of(" ".join(over_heading)) == "adjusted":  # Stata writes Bonferroni there.
        names[place] = " ".join([*over_heading, heading[0]])
    names = [name or ("term" if i == 0 else f"column_{i + 1}") for i, name in enumerate(names)]

    table = "".join("\t".join(row) + "\n" for row in [names, *map(cells_of, body)])
    return Listing(table, [i + 1 for i in [header, *kept]])
