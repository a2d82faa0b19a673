"""Find columns: those that the user names, or else those that look like the tests."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from closedbh._core.base.errors import TableError
from closedbh._tables.base import Table
from closedbh._tables.names import known
from closedbh._tables.names.kinds import RAW, Kind, genotype_contrast, kind_of, subject, words
from closedbh._tables.options import Options

_MOST_LISTED = 20  # columns in one message

# The first of these groups that a table has is searched for its p-values.
_KINDS_OF_P: list[tuple[Kind, ...]] = [("p", "neglog10"), ("ln", "negln"), ("possibly p",)]


def kinds(names: Sequence[str]) -> list[Kind]:
    """Return what each column holds, given the names beside it."""
    result = [kind_of(name) for name in names]
    raw = [name for name, kind in zip(names, result, strict=True) if kind in RAW]
    for i, name in enumerate(names):
        if result[i] == "side test":
            without_genotype = genotype_contrast(name, raw[:_MOST_LISTED])
            if without_genotype:
                result[i] = kind_of(without_genotype)
    return result


def table_kinds(table: Table) -> Sequence[Kind]:
    """Do `kinds`, where the name under a heading speaks for itself, and so does a VCF's field."""
    return _table_kinds(tuple(table.titles), tuple(table.names))


@lru_cache(maxsize=2)
def _table_kinds(titles: tuple[str, ...], names: tuple[str, ...]) -> Sequence[Kind]:
    """Do `table_kinds`. Many steps ask, and a table may have many columns."""
    result = kinds(titles)
    for i, title in enumerate(titles):
        if i >= len(names):
            is_field = title.partition("_")[0] in known.NEGLOG10_FIELDS
            result[i] = "neglog10" if is_field else "other"
        elif title != names[i] and result[i] != "adjusted" and kind_of(names[i]) != "other":
            result[i] = kind_of(names[i])
    return tuple(result)


def candidates(names: Sequence[str], column_kinds: Sequence[Kind], evalues: bool) -> list[int]:
    """Return the columns whose names say that they hold the tests."""
    lowered = [name.strip().lower() for name in names]
    superseded = {old for old, new in known.SUPERSEDED.items() if new in lowered}
    for wanted in [("e",)] if evalues else _KINDS_OF_P:
        columns = [i for i, kind in enumerate(column_kinds) if kind in wanted]
        columns = [i for i in columns if lowered[i] not in superseded]
        if columns:
            return columns
    return []


def matches(names: Sequence[str], options: Options) -> list[int]:
    """Return the cells of a row that name what is wanted."""
    if options.column:
        return sorted({i for wanted in options.column for i in matching(names, wanted)})
    return candidates(names, kinds(names), options.evalues)


def _loosely(name: str) -> str:
    """Return a name without its case, its spacing and a leading #."""
    return " ".join(name.lstrip("#").split()).casefold()


def _named(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns with exactly this name, or else those that have it loosely."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if _loosely(name) == _loosely(wanted)]


def is_pattern(names: Sequence[str], wanted: str) -> bool:
    """Return whether ``wanted`` has wildcards, and is not itself the name of a column."""
    return any(mark in wanted for mark in "*?[") and not _named(names, wanted)


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns that a name or a pattern stands for."""
    if not is_pattern(names, wanted):
        return _named(names, wanted)
    exact = [i for i, name in enumerate(names) if fnmatchcase(name, wanted)]
    return exact or [i for i, name in enumerate(names) if fnmatchcase(name.lower(), wanted.lower())]


def paired_columns(
    names: Sequence[str], pattern: str, tested: Sequence[int], patterns_of_tested: Sequence[str]
) -> list[int | None]:
    """Return the match of ``pattern`` that belongs to each tested column, or None if none does.

    What the * stands for must be all that the tested column's name says beyond "p-value", or what
    the * stands for in one of ``patterns_of_tested``.
    """
    before, _, after = pattern.partition("*")
    by_stem = {
        names[column][len(before) : len(names[column]) - len(after)]: column
        for column in matching(names, pattern)
    }

    def belongs(stem: str, name: str) -> bool:
        """Return whether the tested column ``name`` is about ``stem``, and nothing else."""
        places = [match.start() for match in re.finditer(f"(?={re.escape(stem)})", name)]
        rests = [f"{name[:place]}*{name[place + len(stem) :]}" for place in places]
        patterns = [text.lower() for text in patterns_of_tested]
        return any(rest.lower() in patterns or not subject(rest) for rest in rests)

    paired: list[int | None] = []
    for column in tested:
        name = names[column]
        stems = [stem for stem in by_stem if stem and stem in name and belongs(stem, name)]
        paired.append(by_stem[max(stems, key=len)] if stems else None)
    return paired


def listed(names: Sequence[str], columns: Sequence[int]) -> str:
    """List columns by number and name, for a message."""
    text = ", ".join(f"{i + 1} {names[i][:80]!r}" for i in columns[:_MOST_LISTED])
    if len(columns) > _MOST_LISTED:
        text += f" and {len(columns) - _MOST_LISTED:,} more"
    return text


def hint(names: Sequence[str], wanted: str | None = None) -> str:
    """List all the columns of a narrow table, and the likely ones of a wide one."""
    if len(names) > _MOST_LISTED:
        from difflib import get_close_matches

        lowered = [name.lower() for name in names]
        close = get_close_matches(wanted.lower(), lowered, 5) if wanted else []
        likely = [i for i, name in enumerate(lowered) if name in close]
        if not likely:
            likely = [
                i for i, name in enumerate(names) if kind_of(name) != "other" or "p" in words(name)
            ]
        if likely:
            return f"Of the {len(names):,} columns, the likely ones are {listed(names, likely)}"
    return f"The columns are {listed(names, range(len(names)))}"


def _by_name_or_number(table: Table, wanted: str) -> list[int]:
    """Return the columns with this name, or else the one with this number."""
    named = _named(table.titles, wanted) or _named(table.names, wanted)
    is_number = wanted.isdecimal() and 1 <= int(wanted) <= len(table.titles)
    return [int(wanted) - 1] if is_number and not named else named


def has_column(table: Table, wanted: str) -> bool:
    """Return whether any column has this name or number."""
    return bool(_by_name_or_number(table, wanted))


def find_column(table: Table, wanted: str) -> int:
    """Return a column by its name, in any letter case if that is unambiguous, or by its number."""
    columns = _by_name_or_number(table, wanted)
    if len(columns) > 1:
        raise TableError(
            f"several columns are called {wanted!r}; give a number: {listed(table.titles, columns)}"
        )
    if not columns:
        raise TableError(f"no column is called {wanted!r}. {hint(table.titles, wanted)}")
    return columns[0]


def column_for_each(
    table: Table, wanted: str, tested: Sequence[int], options: Options
) -> list[int]:
    """Return a column for each tested one if ``wanted`` has a *, and else just the one it names."""
    names = table.titles
    if wanted.count("*") != 1 or not is_pattern(names, wanted):
        return [find_column(table, wanted)]
    columns = []
    for column, match in zip(
        tested, paired_columns(names, wanted, tested, options.column), strict=True
    ):
        if match is None:
            raise TableError(
                f"no column that matches {wanted!r} belongs to {names[column]!r}. {hint(names)}"
            )
        columns.append(match)
    return columns


def reference(names: Sequence[str], column: int) -> str:
    """Return what to type for a column: its name, or its number if the name will not do."""
    name = names[column]
    can_be_typed = bool(name.strip()) and name.isprintable()
    return name if can_be_typed and _named(names, name) == [column] else str(column + 1)


def gene_level_counterpart(names: Sequence[str], column: int) -> int | None:
    """Return the column that accounts for ``column`` being the best of several tests, if any."""
    counterpart = known.BEST_OF_SEVERAL.get(names[column].strip().lower())
    return next(iter(_named(names, counterpart)), None) if counterpart else None
