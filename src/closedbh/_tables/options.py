"""The one record of a run's options, and the checks on them that need no data."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from closedbh._core.base.arrays import Mask
from closedbh._core.base.checks import check_alpha, is_number, whole_number
from closedbh._core.base.errors import OptionError
from closedbh._core.base.scales import scale_named
from closedbh._core.base.spelling import option
from closedbh._core.base.threads import thread_count
from closedbh._core.procedures import METHODS, canonical, lookup, named, with_list
from closedbh._core.procedures.base import Procedure

# The number of tests in every family, or a number for each label. Commas join the labels of
# several columns, and OTHERS stands for all the families that are not named.
Totals: TypeAlias = int | dict[str, int]
OTHERS = "*"

# The options that choose the tests. Advice gives all of them anew.
CHOOSING = ("column", "scale", "like", "where", "by", "n", "pool", "symmetric", "pairs")

_BY_ROWS = ("where", "focus", "by", "weights", "tiebreak", "like", "pool", "pairs")
_NO_LAST_ROW = 1 << 60


class RowRange(NamedTuple):
    """The lines of a file or the rows of a sheet that hold the table, counted from 1."""

    first: int
    last: int


UNNAMED_MASK = "mask"  # `fair` knows a mask by this name, if it has none of its own.


class RowMask(str):
    """A condition that was given as a value for each row. As text, it says only that."""

    mask: Mask
    name: str  # That of its Series, or else UNNAMED_MASK.
    columns: tuple[str, ...]  # Those whose values it is known to use, as an expression shows.


class Options(NamedTuple):
    """What the user asks of a table. `closedbh.adjust_table` says what each option means."""

    # The correction
    procedure: Procedure = named("closed-bh")
    alpha: float = 0.05
    focus: tuple[str, ...] = ()
    weights: str | None = None
    tiebreak: str | None = None
    cap: bool = True
    strict: bool = False
    threads: int = 1

    # Choosing the tests
    column: tuple[str, ...] = ()  # Those with the values: names, numbers or patterns.
    like: str | None = None
    where: tuple[str, ...] = ()
    having: str | None = None  # A column in which a test must have a number. `like` may set it.
    by: tuple[str, ...] = ()
    n: Totals | None = None
    pool: bool = False
    symmetric: bool = False
    pairs: tuple[str, ...] = ()
    fair: tuple[str, ...] = ()
    audit: bool = True

    # Reading the table
    scale: str | None = None
    bounds: bool = False
    rows: RowRange | None = None
    header: bool = True
    sheet: str | None = None
    encoding: str | None = None

    # Output
    prefix: str | None = None
    output_scale: str | None = None
    rejected_only: bool = False
    effect: str | None = None
    null_value: float | None = None

    @property
    def evalues(self) -> bool:
        """Whether the tests are e-values."""
        return self.procedure.takes_evalues

    def choice(self) -> dict[str, Any]:
        """Return the options that choose the tests, as far as they are given."""
        return {name: getattr(self, name) for name in CHOOSING if getattr(self, name)}


def checked_options(
    method: object = "closed-bh", capped_list: bool = False, *, is_study: bool = False, **given: Any
) -> Options:
    """Return the record for options as the command or `closedbh.adjust_table` got them.

    For a study, `n_of_tables` checks the labels of ``n`` once the tables' names are known.
    """
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() & {"column", "where", "focus", "by", "pairs", "fair"}:
        given[name] = tuple(
            item if isinstance(item, str) else str(item) for item in many(given[name])
        )
    for name in given.keys() & {"like", "weights", "tiebreak", "sheet", "effect"}:
        given[name] = str(given[name])
    if len(given.get("pairs", ())) == 1:
        given["pairs"] = tuple(given["pairs"][0].split(","))
    for name, convert in [
        ("alpha", check_alpha),
        ("n", _totals),
        ("rows", _row_range),
        ("null_value", check_null_value),
    ]:
        if name in given:
            given[name] = convert(given[name])
    given["threads"] = thread_count(given.get("threads"))

    options = Options(procedure=with_list(_procedure(method), capped_list), **given)
    _check_together(options)
    if not is_study:
        n_of_tables(options, [])
    return options


def n_of_tables(options: Options, names: Sequence[str]) -> list[Totals | None]:
    """Return ``n`` for each of some tables. Without ``by``, its labels are their names."""
    if not isinstance(options.n, dict) or options.by:
        return [options.n] * len(names)
    if len(names) < 2:
        raise OptionError(
            f"{option('n')} with a label gives the tests of one family, so it needs {option('by')}"
        )
    for label in options.n:
        if label not in (OTHERS, *names):
            raise OptionError(
                f"{option('n')} has the label {label!r}, but the tables are "
                f"{', '.join(map(repr, names))}"
            )
    return [options.n.get(name, options.n.get(OTHERS)) for name in names]


def many(value: Any) -> list[Any]:
    """Return the values of an option that may have one or several."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _procedure(method: object) -> Procedure:
    """Return the procedure for a ``method``, whether it takes p-values or e-values."""
    if not isinstance(method, str):
        return lookup(method)
    if canonical(method) not in METHODS:
        raise OptionError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    return named(canonical(method))


def _totals(n: Any) -> Totals | None:
    """Read ``n``: a number, a mapping from labels to numbers, or texts such as LABEL=N."""
    if hasattr(n, "items"):
        entries = [(",".join(map(str, many(label))), total) for label, total in n.items()]
    else:
        entries = []
        for item in many(n):
            label, equals, total = item.rpartition("=") if isinstance(item, str) else ("", "", item)
            entries.append((label if equals else OTHERS, total))

    totals: dict[str, int] = {}
    for label, given in entries:
        total = _total(given)
        if totals.get(label, total) != total and label != OTHERS:
            raise OptionError(f"{option('n')} has two different numbers for {label!r}")
        totals[label] = total
    return totals if totals.keys() - {OTHERS} else totals.get(OTHERS)


def _total(given: Any) -> int:
    """Read one number of tests, which may be text."""
    if isinstance(given, str) and re.fullmatch(r"\s*[0-9]{1,3}([.,][0-9]{3})+\s*", given):
        raise OptionError(
            f"{option('n')} got {given!r}, which could have a decimal mark or a thousands "
            "separator; write the number with neither"
        )
    try:
        number = given if is_number(given) else float(given)
    except (TypeError, ValueError):
        raise OptionError(
            f"{option('n')} takes a whole number, or LABEL=NUMBER; got {given!r}"
        ) from None
    return whole_number(option("n"), number, least=1)


def check_null_value(value: Any) -> float:
    """Return the effect that means none, or refuse it."""
    if value not in (0, 1):
        raise OptionError(
            f"{option('null_value')} is 0 for a difference or a logarithm, or 1 for a ratio; got "
            f"{value!r}"
        )
    return float(value)


def _row_range(rows: Any) -> RowRange:
    """Read ``rows``, which is FIRST:LAST or a pair. Without a last row, it runs to the end."""
    text = ":".join("" if end is None else str(end) for end in many(rows))
    first, colon, last = (part.strip() for part in text.partition(":"))
    if colon and first.isdecimal() and (last.isdecimal() or not last):
        chosen = RowRange(first=int(first), last=min(int(last or _NO_LAST_ROW), _NO_LAST_ROW))
        if 1 <= chosen.first <= chosen.last:
            return chosen
    raise OptionError(
        f"{option('rows')} takes FIRST:LAST, counted from 1 and header first, such as 11:16; got "
        f"{rows!r}"
    )


def _check_together(options: Options) -> None:
    """Refuse options that are wrong in themselves, or beside one another."""
    procedure = options.procedure
    if procedure.is_capped and not options.cap:
        raise OptionError(
            f"{option('capped_list', True)} goes by the capped values; drop {option('cap', False)}"
        )
    if options.scale is not None:
        if options.evalues:
            raise OptionError(
                f"{option('scale')} is for p-values, but {procedure.name} takes e-values"
            )
        scale_named(options.scale)
    if len(options.pairs) not in (0, 2):
        raise OptionError(
            f"{option('pairs')} takes two columns, as in {option('pairs', ('A', 'B'))}"
        )

    for name in _BY_ROWS:
        if options.symmetric and getattr(options, name):
            raise OptionError(
                f"{option('symmetric', True)} makes the matrix's pairs one family; drop "
                f"{option(name)}"
            )
    if options.like is not None and (options.pairs or options.evalues):
        raise OptionError(f"{option('like')} is for p-values that are not in pairs")

    if options.prefix is not None and not re.fullmatch(r"[A-Za-z0-9_.]+", str(options.prefix)):
        raise OptionError(
            f"{option('prefix')} takes letters, digits, _ and . only; got {options.prefix!r}"
        )
    if options.output_scale not in (None, "p", "neglog10"):
        raise OptionError(
            f"{option('output_scale')} must be p or neglog10; got {options.output_scale!r}"
        )
    if options.output_scale and not procedure.has_adjusted:
        raise OptionError(
            f"{procedure.title} has no adjusted values; drop {option('output_scale')}"
        )
