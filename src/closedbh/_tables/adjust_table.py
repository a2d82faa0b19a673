"""`adjust_table`: everything that ``closedbh adjust`` does, from Python."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from closedbh._core.base.checks import is_instance
from closedbh._core.base.errors import (
    GuaranteeWarning,
    OptionError,
    TableWarning,
    warn_caller,
)
from closedbh._core.base.remarks import REASONS, texts
from closedbh._core.base.spelling import as_arguments, several_options
from closedbh._core.procedures.horizon import Horizon
from closedbh._tables.masks import as_condition, listed_conditions
from closedbh._tables.options import Options, checked_options, many, n_of_tables
from closedbh._tables.pipeline import run_tables
from closedbh._tables.reading.opening import naming
from closedbh._tables.result import Call, TableResult, public_errors
from closedbh._tables.results import Run, ShowStage
from closedbh._tables.sources import find_sources
from closedbh._tables.writing.columns import check_names_are_free, new_names

_NAMING_COLUMNS = ("column", "like", "by", "pairs", "weights", "tiebreak", "effect", "fair")
_FOR_FILES = ("rows", "sheet", "encoding", "header")


def adjust_table(
    table: Any,
    alpha: float = 0.05,
    *,
    method: str | Horizon = "closed-bh",
    focus: Any = None,
    weights: str | None = None,
    tiebreak: str | None = None,
    cap: bool = True,
    capped_list: bool = False,
    strict: bool = False,
    column: str | int | Sequence[Any] | None = None,
    like: str | None = None,
    where: Any = None,
    by: str | int | Sequence[Any] | None = None,
    n: float | Mapping[Any, int] | None = None,
    pool: bool = False,
    symmetric: bool = False,
    pairs: str | Sequence[Any] | None = None,
    fair: str | int | Sequence[Any] | None = None,
    audit: bool = True,
    scale: str | None = None,
    bounds: bool = False,
    rows: str | tuple[int, int | None] | None = None,
    header: bool = True,
    sheet: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
    rejected_only: bool = False,
    effect: str | None = None,
    null_value: float | None = None,
    output_scale: str | None = None,
    prefix: str | None = None,
    threads: int | None = None,
) -> TableResult:
    """Correct a table of results or a whole study, and check the tests against the other columns.

    It does what the command ``closedbh adjust`` does. A column is given by its name, or by its
    number counted from 1.

    Parameters
    ----------
    table
        A path, a pandas or Polars frame, an Arrow table, a NumPy record array, or anything with
        the Arrow stream interface, such as a DuckDB relation. It is never changed. For a study,
        give a folder, a pattern, or a list or a dict of tables. Each is corrected on its own.
    alpha
        The false discovery rate (FDR) to stay below.
    method
        A method of `discover`, or one of `discover_evalues`.
    focus
        Reject only the tests that meet this, such as ``"abs(logFC)>1"``, while all count as tests.
        It takes what ``where`` takes. On a fold change, closed BH is proved only for independent
        tests; ``method="closed-su"`` has a proof under positive dependence.
    weights
        A column of weights, chosen without looking at the results.
    tiebreak
        Among equal p-values, reject those with the smaller value in this column first.
    cap
        Never report an adjusted p-value as smaller than the raw one.
    capped_list
        Reject only the tests with ``padj <= alpha``, so that no p-value above alpha is among them.
        Choose this before you see the results.
    strict
        Raise `GuaranteeError` unless the verdict is ``"holds"``.
    column
        The column of raw p-values, several, or a pattern such as ``"P.Value_*"``. By default it
        is found by its name.
    like
        Find the tests behind this adjusted column, such as DESeq2's ``"padj"``, and correct those.
    where
        Count only these rows as tests. It is a condition such as ``"baseMean>=10"``, the name of
        a boolean column, a mask, a Polars expression, or a list of those that must all hold. A
        ``*`` in a column's name, here or in ``focus`` or ``like``, gives each contrast its own.
    by
        Correct the rows of each label in this column, or these columns, as a family of their own.
    n
        The number of tests in each family, if only the top hits were kept. It may map each label
        of ``by``, or else each table's name, to its number, and ``"*"`` to that of all others.
    pool
        Correct the tables, and the columns in ``column``, together and not one by one.
    symmetric
        The table is a matrix of pairwise tests. Count each pair once, and not the diagonal.
    pairs
        Two columns that name the pair which each row tests. Count each pair once.
    fair
        State that these columns do not depend on the results. That answers a doubt about
        ``where``, ``by`` or ``weights``, and the methods paragraph then says so.
    audit
        Check the choice of tests against the table's other columns.
    scale
        What the column holds, as for `adjust`. By default its name decides.
    bounds
        Read ``<.001`` as .001, and ``>.999`` as 1.
    rows
        The first and last line of a file, or row of a sheet, that hold the table.
    header
        False for a file that has no header, and is not to get one.
    sheet
        The sheet of a workbook, by name or number. Several, or ``"*"`` for all, make a study.
    encoding
        The code page of a text file that is not Unicode.
    rejected_only
        Keep only the discoveries in the result's table.
    effect
        The column for the volcano plot. By default it is the one that goes with the p-values.
    null_value
        The effect that means none: 0 for a difference or a logarithm, and 1 for a ratio. By
        default the numbers show it.
    output_scale
        ``"p"`` or ``"neglog10"``. By default it is p, but minus log10 p for such input.
    prefix
        Start the new columns' names with this instead of the method's name.
    threads
        How many threads to use; by default as many as this process may.

    Returns
    -------
    TableResult
        The table with its new columns, the counts, the verdict, and ways to publish them.

    Raises
    ------
    OptionError, TableError, GuaranteeError
        Each is a `ValueError`.

    Warns
    -----
    GuaranteeWarning
        If the verdict is not ``"holds"``.
    TableWarning
        For anything else that you should not miss.

    Examples
    --------
    >>> import polars as pl
    >>> genes = pl.DataFrame({"gene": [*"abcd"], "logFC": [2.1, 0.3, -1.6, 0.1],
    ...                       "pvalue": [0.001, 0.002, 0.01, 0.9]})
    >>> result = adjust_table(genes, focus="abs(logFC)>1")
    >>> result.count, result.m, result.verdict.status
    (2, 4, 'holds')
    >>> result.table.filter("closed_bh_rejected")["gene"].to_list()
    ['a', 'c']
    """
    arguments = {name: value for name, value in locals().items() if name != "table"}
    with public_errors():
        study = correct_tables(table, arguments)
    reasons = texts(study.remarks, *REASONS)
    if reasons:
        warn_caller(" ".join(reasons), GuaranteeWarning)
    for text in texts(study.remarks, "warning"):
        warn_caller(text, TableWarning)
    return TableResult(study, _call(table, arguments))


def correct_tables(
    tables: Any,
    arguments: Mapping[str, Any],
    show_stage: ShowStage = lambda *_: None,
    *,
    outputs: Sequence[str | None] = (),
    in_place: bool = False,
) -> Run:
    """Open the tables and correct them, for `adjust_table` and for the command alike.

    The result owns a copy of each file, unless that is read ``in_place``. No file among the
    ``outputs`` is taken for a table.
    """
    conditions = {name: listed_conditions(arguments.get(name)) for name in ("where", "focus")}
    plain = {name: _as_titles(name, value, tables) for name, value in arguments.items()}
    sheet = plain.pop("sheet", None)
    sheets = [] if sheet is None else list(map(str, many(sheet)))
    # A mask is worked out for each table below. Until then its place is only held.
    held: dict[str, Any] = {name: ["a mask"] * len(given) for name, given in conditions.items()}
    options = checked_options(is_study=True, **plain | held)
    found, remarks = find_sources(
        tables, options, sheets=sheets, outputs=outputs, in_place=in_place
    )

    sources = []
    totals = n_of_tables(options, [source.name for source in found])
    for source, n in zip(found, totals, strict=True):
        if source.frame is not None:
            _check_suits_frame(arguments)
        own: dict[str, Any] = {
            name: tuple(as_condition(name, each, source.table, source.frame) for each in given)
            for name, given in conditions.items()
        }
        sources.append(source._replace(options=source.options._replace(n=n, **own)))

    study = run_tables(sources, show_stage)
    for run in study.tables:
        with naming(run.source.place):
            check_names_are_free(run.source.table.names, new_names(run))
    if len(sources) > 1:
        study = replace(study, options=study.options._replace(n=options.n))
    return study.with_remarks(remarks)


def _check_suits_frame(arguments: Mapping[str, Any]) -> None:
    """Refuse the options that are about files."""
    for name in _FOR_FILES:
        if arguments[name] != Options._field_defaults[name]:
            raise OptionError(f"{name}= is for files, and this table is in memory")


def _as_titles(name: str, value: Any, table: Any) -> Any:
    """Return an argument with the names of a pandas MultiIndex spelt as its table spells them."""
    has_levels = is_instance(table, "pandas", "DataFrame") and table.columns.nlevels > 1
    if not has_levels or name not in _NAMING_COLUMNS or not isinstance(value, tuple | list):
        return value
    from closedbh._tables.reading.frames import title_of

    return title_of(value) if isinstance(value, tuple) else list(map(title_of, value))


def _call(table: Any, arguments: Mapping[str, Any]) -> Call:
    """Return the call that was made, for the report."""
    defaults = {**Options._field_defaults, "method": "closed-bh", "capped_list": False}
    changed = {}
    for name, value in arguments.items():
        if name in ("where", "focus"):
            conditions = listed_conditions(value)
            value = [c if isinstance(c, str) else "a mask" for c in conditions] or None
        if value is not None and repr(value) != repr(defaults[name]):
            changed[name] = value
    first = repr(os.fspath(table)) if isinstance(table, str | os.PathLike) else "table"
    text = ", ".join(filter(None, [first, as_arguments(several_options(changed))]))
    return Call(f"closedbh.adjust_table({text})")
