"""Find columns: those that the user names, or else those that look like the tests."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.names import known
from closedbh._tables.names.kinds import RAW, Kind, genotype_contrast, kind_of, words

_LISTED = 20  # columns in one message


def kinds(names: Sequence[str]) -> list[Kind]:
    """What each column holds, given the names beside it."""
    found = [kind_of(name) for name in names]
    raw = [name for name, kind in zip(names, found, strict=True) if kind in RAW]
    for i, name in enumerate(names):
        if found[i] == "side test" and (plain := genotype_contrast(name, raw[:_LISTED])):
            found[i] = kind_of(plain)
    return found


def table_kinds(table: Table) -> list[Kind]:
    """`kinds`, where the name under a heading speaks for itself, and so does a VCF's field."""
    found = kinds(table.titles)
    for i, title in enumerate(table.titles):
        if i >= len(table.names):
            is_field = title.partition("_")[0] in known.NEGLOG10_FIELDS
            found[i] = "neglog10" if is_field else "other"
        elif title != table.names[i] and found[i] != "adjusted":
            found[i] = own if (own := kind_of(table.names[i])) != "other" else found[i]
    return found


def _candidates(names: Sequence[str], found: Sequence[Kind], evalues: bool) -> list[int]:
    lower = {name.strip().lower() for name in names}
    for wanted in [("e",)] if evalues else [("p", "neglog10"), ("ln", "negln")]:
        if chosen := [
            i
            for i, kind in enumerate(found)
            if kind in wanted and known.SUPERSEDED.get(names[i].strip().lower()) not in lower
        ]:
            return chosen
    return []


def matches(names: Sequence[str], options: Options) -> list[int]:
    """The cells of a row that name what is wanted."""
    if options.columns:
        return sorted({i for wanted in options.columns for i in _matching(names, wanted)})
    return _candidates(names, kinds(names), options.evalues)


def _named(names: Sequence[str], wanted: str) -> list[int]:
    def loose(name: str) -> str:
        return " ".join(name.lstrip("#").split()).casefold()

    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if loose(name) == loose(wanted)]


def is_pattern(names: Sequence[str], wanted: str) -> bool:
    return any(mark in wanted for mark in "*?[") and not _named(names, wanted)


def _matching(names: Sequence[str], wanted: str) -> list[int]:
    if not is_pattern(names, wanted):
        return _named(names, wanted)
    exact = [i for i, name in enumerate(names) if fnmatchcase(name, wanted)]
    return exact or [i for i, n in enumerate(names) if fnmatchcase(n.lower(), wanted.lower())]


def listed(names: Sequence[str], positions: Sequence[int]) -> str:
    shown = ", ".join(f"{i + 1} {names[i][:80]!r}" for i in positions[:_LISTED])
    return shown + (f" and {len(positions) - _LISTED:,} more" if len(positions) > _LISTED else "")


def _hint(names: Sequence[str], wanted: str | None = None) -> str:
    """All the columns of a narrow table, and the likely ones of a wide one."""
    if len(names) > _LISTED:
        from difflib import get_close_matches

        lower = [name.lower() for name in names]
        close = get_close_matches(wanted.lower(), lower, 5) if wanted else []
        likely = [i for i, name in enumerate(lower) if name in close] or [
            i for i, name in enumerate(names) if kind_of(name) != "other" or "p" in words(name)
        ]
        if likely:
            return f"Of the {len(names):,} columns, the likely ones are {listed(names, likely)}"
    return f"The columns are {listed(names, range(len(names)))}"


def _by_name_or_number(table: Table, wanted: str) -> list[int]:
    found = _named(table.titles, wanted) or _named(table.names, wanted)
    is_number = wanted.isdecimal() and 1 <= int(wanted) <= len(table.titles)
    return [int(wanted) - 1] if is_number and not found else found


def has_column(table: Table, wanted: str) -> bool:
    return bool(_by_name_or_number(table, wanted))


def find_column(table: Table, wanted: str) -> int:
    """A column by its name, in any letter case if that is unambiguous, or by its number."""
    names, found = table.titles, _by_name_or_number(table, wanted)
    if len(found) > 1:
        raise TableError(
            f"several columns are called {wanted!r}; give a number: {listed(names, found)}"
        )
    if not found:
        raise TableError(f"no column is called {wanted!r}. {_hint(names, wanted)}")
    return found[0]


def reference(names: Sequence[str], column: int) -> str:
    """What to type for a column: its name, or its number if the name will not do."""
    name = names[column]
    return name if name.strip() and _named(names, name) == [column] else str(column + 1)


def value_columns(table: Table, options: Options) -> list[int]:
    """The columns that hold the tests."""
    names, found = table.titles, table_kinds(table)
    if options.columns:
        chosen = (_chosen(table, found, wanted) for wanted in options.columns)
        return list(dict.fromkeys(i for some in chosen for i in some))
    candidates = _candidates(names, found, options.evalues)
    noun = "e-values" if options.evalues else "raw p-values"
    if len(candidates) > 1:
        raise TableError(
            f"several columns look like {noun}: {listed(names, candidates)}. Choose one with -c, "
            "or several by repeating it or with a pattern"
        )
    if not candidates:
        logs = [i for i, kind in enumerate(found) if kind == "log" and not options.evalues]
        raise TableError(
            f"no column looks like {noun}"
            + f", except as a logarithm of unknown base: {listed(names, logs)}" * bool(logs)
            + f". Choose one with -c{' and --scale' * bool(logs)}, or a matrix of them with a "
            f"pattern and --pool. {_hint(names)}"
        )
    for name in names:
        if known.SUPERSEDED.get(name.strip().lower()) == names[candidates[0]].strip().lower():
            table.infer(f"column {name!r} passed over")
    return candidates


def _chosen(table: Table, found: Sequence[Kind], wanted: str) -> list[int]:
    names = table.titles
    if not is_pattern(names, wanted):
        return [find_column(table, wanted)]
    matched = _matching(names, wanted)
    if not matched:
        raise TableError(f"no column matches {wanted!r}. {_hint(names)}")
    raw = [i for i in matched if found[i] != "adjusted"] or matched
    if left := sorted(set(matched) - set(raw)):
        table.infer(f"adjusted columns left out of {wanted!r}: {listed(names, left)}")
    return raw
