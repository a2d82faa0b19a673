"""Model output that was printed for people: Stata's logs, SAS's listings and R's summaries.

Their headers hold spaces and their rows stand between rules, so the cells are found by their
places on the line. The result is written as a tab-separated table, which is then read as usual.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from closedbh._core.base.errors import TableError
from closedbh._core.base.spelling import option
from closedbh._core.base.text import joined
from closedbh._tables.options import RowRange
from closedbh._tables.reading.cells import is_bound_or_number

_P_HEADING = re.compile(
    r"P>\|?[tz]\|?|Pr\(>\S+\)|Pr(ob)? ?> ?(\|[tzZr]\||F|ChiSq|Chi-?Square|chi2)"
)
# Without one of these signs, spaces alone divide the header, and the file is an ordinary table.
_PRINTED = re.compile(r"(?i)std\.? (err|dev)|\b[tzf] value|(sum|mean) sq|\bpr(ob)? > |\s\|\s")
_RULE = re.compile(r"\s*[-=_+]{3,}[-=_+\s]*")
_WORD = re.compile(r"(?:[<>] )?\S+")
_MOST_LINES_OF_HEADER = 3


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


def _end(lines: Sequence[str], header: int) -> int:
    """Return the index of the line after a table: a blank one, or a rule without a crossing."""
    has_begun = False
    for i in range(header + 1, len(lines)):
        is_closing = not lines[i].strip() or (_RULE.fullmatch(lines[i]) and "+" not in lines[i])
        if (has_begun and is_closing) or _is_header(lines[i]):
            return i
        has_begun = has_begun or _has_numbers(lines[i])
    return len(lines)


def as_table(text: str, rows: RowRange | None) -> tuple[str, str] | None:
    """Return the one printed table within ``rows`` with tabs between its cells, and its place."""
    if ">" not in text:  # This spares nearly every table a closer look.
        return None
    first, last = rows or (1, None)
    lines = text.splitlines()[:last]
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
    body = [_words(line) for line in lines[header + 1 : end] if not _RULE.fullmatch(line)]
    body = [words for words in body if words]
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
    for line in reversed(lines[max(header - _MOST_LINES_OF_HEADER + 1, first - 1) : header]):
        if not line.strip() or _RULE.fullmatch(line) or _has_numbers(line) or not line[0].isspace():
            break
        above = [word for word in _words(line) if not is_under_heading(word)] + above
    others = [word for word in _words(lines[header]) if not is_under_heading(word)]
    names = cells_of([*above, *others])
    place = cells_of([_Word("p", heading.start(), heading.end())]).index("p")
    names[place] = heading[0]
    names = [name or ("term" if i == 0 else f"column_{i + 1}") for i, name in enumerate(names)]

    table = "".join("\t".join(row) + "\n" for row in [names, *map(cells_of, body)])
    return table, f"lines {header + 1} to {end}"
