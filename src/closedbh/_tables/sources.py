"""Find and open the tables of a study: files, folders, patterns, sheets and frames."""

import glob
import os
import sys
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any, NamedTuple

from closedbh._core.base.errors import TableError
from closedbh._core.base.files import identity
from closedbh._core.base.remarks import Remark, note
from closedbh._core.base.text import encodable, joined
from closedbh._core.procedures import METHODS
from closedbh._tables.base import Table, distinct_names
from closedbh._tables.options import Options
from closedbh._tables.reading.content import content_of
from closedbh._tables.reading.opening import naming, table_in, table_of_values
from closedbh._tables.reading.sheets import EmptySheet
from closedbh._tables.reading.workbooks import ABOUT, is_workbook, sheet_titles
from closedbh._tables.results import Source
from closedbh._tables.selection.choice import has_tests
from closedbh._tables.writing.formats import format_of, without_ending

_EVERY_SHEET = "*"
_SURELY_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
_NEVER_TABLES = {
    *(".html", ".htm", ".pdf", ".svg", ".png", ".md", ".json", ".yml", ".yaml", ".log"),
    *(".r", ".rmd", ".py", ".ipynb", ".sh"),
}
_MOST_LISTED = 10


class TypedValues(NamedTuple):
    """P-values that the user has typed in place of a file's name."""

    values: list[str]


class _Entry(NamedTuple):
    """Something that may hold tables."""

    data: Any  # It is a path, a frame or typed values.
    name: str | None = None  # The user's own name for it.
    was_found: bool = False  # A folder holds it, and the user has not named it.


class _Candidate(NamedTuple):
    """An open table, which gets its name once it is known which others there are."""

    source: Source
    sheet: str | None = None  # It is given only if several sheets are asked for.
    was_found: bool = False


def find_sources(
    given: Any,
    options: Options,
    *,
    sheets: Sequence[str] = (),
    outputs: Sequence[str | None] = (),
    in_place: bool = False,
) -> tuple[list[Source], list[Remark]]:
    """Open all the tables in what the user gave, and say what was passed over."""
    passed_over: dict[str, str] = {}  # It has the reason for each file or sheet.
    entries = _entries(given, passed_over)
    is_study = len(entries) > 1 or any(entry.was_found for entry in entries)
    written = _identities(outputs) if is_study else set()

    candidates = []
    for number, entry in enumerate(entries, 1):
        path = entry.data
        if not isinstance(path, str):
            name = entry.name or (f"table {number}" if is_study else None)
            candidates.append(_Candidate(_in_memory(entry.data, name, options)))
        elif os.path.isfile(path) and identity(path) in written and not os.path.getsize(path):
            passed_over[path] = "the output"
        else:
            try:
                candidates += _in_file(entry, options, sheets, in_place)
            except TableError:
                if not entry.was_found or format_of(path).ending in _SURELY_TABLES:
                    raise
                passed_over[path] = "no table"

    candidates = _worth_correcting(candidates, passed_over)
    listed = [f"{place} ({reason})" for place, reason in passed_over.items()]
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED:] = [f"{len(listed) - _MOST_LISTED:,} more"]
    if not candidates:
        raise TableError(
            "there is no table to correct" + (f", but {joined(listed)}" if listed else "")
        )
    return _named(candidates), [note(f"passed over {joined(listed)}.")] if listed else []


def _identities(outputs: Sequence[str | None]) -> set[Hashable]:
    """Return the files that are about to be written, including any behind standard output."""
    found = {identity(name) for name in outputs if name is not None and os.path.isfile(name)}
    with suppress(OSError, ValueError, AttributeError):
        found.add(identity(sys.stdout.fileno()))
    return found


def _entries(given: Any, passed_over: dict[str, str]) -> list[_Entry]:
    """Return each file or frame once, with folders and patterns expanded."""
    items: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        items = [(str(name), data) for name, data in given.items()]
    elif isinstance(given, list | tuple) and not isinstance(given, TypedValues):
        items = [(None, data) for data in given]
    else:
        items = [(None, given)]

    entries = []
    seen = set()
    for name, data in items:
        if not isinstance(data, str | os.PathLike):
            entries.append(_Entry(data, name))
            continue
        for path, was_found in _files(os.fspath(data)):
            key = identity(path) if os.path.isfile(path) else path
            if was_found and format_of(path).ending in _NEVER_TABLES:
                passed_over[path] = "no table"
            elif key in seen and name is None:
                passed_over[path] = "named twice"
            else:
                entries.append(_Entry(path, name, was_found))
            seen.add(key)
    return entries


def _files(name: str) -> list[tuple[str, bool]]:
    """Return the files that a name stands for, each with whether it was found in a folder."""
    paths = [name]
    if not os.path.exists(name) and any(mark in name for mark in "*?["):
        paths = sorted(glob.glob(name, recursive=True))
        if not paths:
            raise TableError(f"{name} matches no file")
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append((path, False))
        for folder, subfolders, names in os.walk(path):
            subfolders[:] = sorted(sub for sub in subfolders if not sub.startswith("."))
            # Excel leaves a file that starts with ~$ beside an open workbook.
            visible = sorted(each for each in names if not each.startswith((".", "~$")))
            files += [(os.path.join(folder, each), True) for each in visible]
    return files


def _in_memory(data: Any, name: str | None, options: Options) -> Source:
    """Open typed values or a frame."""
    if isinstance(data, TypedValues):
        table = table_of_values(data.values, "typed values", options)
        return Source("typed values", table, options, place="the typed values")
    from closedbh._tables.reading.frames import open_frame

    with naming(name):
        frame, table = open_frame(data)
    return Source(name or "data frame", table, options, place=name, frame=frame)


def _in_file(
    entry: _Entry, options: Options, sheets: Sequence[str], in_place: bool
) -> list[_Candidate]:
    """Open a file's table, or those of its ``sheets``. Our own workbook is opened whole."""
    path = entry.data
    with naming(path):
        content = content_of(path, in_place=in_place)
        titles = sheet_titles(content) if is_workbook(content) and len(sheets) < 2 else []
    is_our_own = len(titles) > 2 and titles[-1] == ABOUT
    wants_all = list(sheets) == [_EVERY_SHEET] or (is_our_own and not sheets)
    wanted: Sequence[str | None] = list(dict.fromkeys(sheets)) or [None]
    if wants_all:
        wanted = [title for title in titles if title != ABOUT] or [None]

    candidates = []
    for sheet in wanted:
        own = options._replace(sheet=sheet)
        is_one_of_several = sheet is not None and (wants_all or len(wanted) > 1)
        place = f"{path}, sheet {sheet!r}" if is_one_of_several else path
        with naming(place):
            try:
                table = table_in(content, own)
            except EmptySheet:
                if wants_all:
                    continue
                raise
        source = Source(entry.name or "", table, own, place, os.path.abspath(path), content)
        was_found = entry.was_found or (wants_all and is_one_of_several)
        candidates.append(_Candidate(source, sheet if is_one_of_several else None, was_found))
    return candidates


def _is_result(table: Table) -> bool:
    """Return whether a table has the columns that closedbh adds."""
    names = set(table.names)
    methods = [name.replace("-", "_") for name in METHODS]
    for name in names:
        prefix, found, suffix = name.partition("_rejected")
        has_padj = {f"{prefix}_padj{suffix}", f"{prefix}_neglog10_padj{suffix}"} & names
        if found and (has_padj or prefix in methods):
            return True
    return False


def _worth_correcting(
    candidates: list[_Candidate], passed_over: dict[str, str]
) -> list[_Candidate]:
    """Leave out earlier results among other tables, and tables of another kind in a folder.

    One that lacks p-values, but otherwise looks like the rest, stays. Its error is then shown.
    """
    are_results = [c.source.path is not None and _is_result(c.source.table) for c in candidates]
    have_tests = [has_tests(c.source.table, c.source.options) for c in candidates]
    sound = [
        c for c, ok, old in zip(candidates, have_tests, are_results, strict=True) if ok and not old
    ]
    usual_names = {name for candidate in sound for name in candidate.source.table.names}
    kept = []
    for candidate, has_any, is_result in zip(candidates, have_tests, are_results, strict=True):
        names = candidate.source.table.names
        is_like_the_rest = 2 * len(usual_names.intersection(names)) > len(names)
        if is_result and sound:
            passed_over[candidate.source.place or ""] = "an earlier result"
        elif candidate.was_found and not has_any and not is_like_the_rest:
            passed_over[candidate.source.place or ""] = "no p-values"
        else:
            kept.append(candidate)
    return kept


def _named(candidates: list[_Candidate]) -> list[Source]:
    """Name each table by the user's name for it, and by what tells its path and sheet apart."""
    sources = [candidate.source for candidate in candidates]
    names = []
    siblings = defaultdict[str, set[str]](set)  # The files under each of the user's names.
    for source in sources:
        if source.path is not None:
            siblings[source.name].add(source.path)
    for source, sheet, _ in candidates:
        parts = [source.name]
        if source.path is not None:
            paths = siblings[source.name]
            if len(paths) > 1:
                parts.append(_distinct_part(source.path, paths))
            elif source.place == "-":
                parts.append("standard input")
            elif not source.name and sheet is None:
                parts.append(without_ending(os.path.basename(source.path)))
        names.append(encodable(" ".join(filter(None, [*parts, sheet]))))
    return [s._replace(name=name) for s, name in zip(sources, distinct_names(names), strict=True)]


def _distinct_part(path: str, paths: set[str]) -> str:
    """Return a path without the folders and the file's name that all ``paths`` share."""
    if len(set(map(without_ending, paths))) == len(paths):
        path = without_ending(path)
        paths = set(map(without_ending, paths))
    all_parts = [PurePath(each).parts for each in paths]
    n_before = _count_shared(all_parts)
    n_after = _count_shared([parts[n_before:][::-1] for parts in all_parts])
    parts = PurePath(path).parts
    return "/".join(parts[n_before : len(parts) - n_after]) or parts[-1]


def _count_shared(paths: Sequence[Sequence[str]]) -> int:
    """Return how many first parts are the same in all the paths."""
    are_shared = [len(set(parts)) == 1 for parts in zip(*paths, strict=False)]
    return [*are_shared, False].index(False)
