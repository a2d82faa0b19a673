"""`adjust_table`: everything that ``closedbh adjust`` does, from Python."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import polars as pl

from closedbh._arrays.inputs.arguments import as_array, as_focus
from closedbh._core.base.checks import is_instance
from closedbh._core.base.errors import (
    GuaranteeWarning,
    OptionError,
    TableError,
    TableWarning,
    warn_caller,
)
from closedbh._core.base.remarks import REASONS, texts
from closedbh._core.base.spelling import as_arguments, several_options
from closedbh._core.procedures.horizon import Horizon
from closedbh._tables.base import Table
from closedbh._tables.options import Options, RowMask, checked_options
from closedbh._tables.pipeline import analyse
from closedbh._tables.reading.frames import open_frame, title_of
from closedbh._tables.reading.opening import naming, open_path
from closedbh._tables.result import Source, TableResult, public_errors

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
    strict: bool = False,
    column: str | int | Sequence[Any] | None = None,
    like: str | None = None,
    where: Any = None,
    by: str | int | Sequence[Any] | None = None,
    n: float | Mapping[Any, int] | None = None,
    pool: bool = False,
    symmetric: bool = False,
    pairs: str | Sequence[Any] | None = None,
    audit: bool = True,
    scale: str | None = None,
    bounds: bool = False,
    rows: str | tuple[int, int | None] | None = None,
    header: bool = True,
    sheet: str | int | None = None,
    encoding: str | None = None,
    rejected_only: bool = False,
    effect: str | None = None,
    output_scale: str | None = None,
    prefix: str | None = None,
    threads: int | None = None,
) -> TableResult:
    """Correct a whole table of results, and check its tests against its other columns.

    It does what the command ``closedbh adjust`` does. A column is given by its name, or by its
    number counted from 1.

    Parameters
    ----------
    table
        A path, a pandas or Polars frame, an Arrow table, a NumPy record array, or anything with
        the Arrow stream interface, such as a DuckDB relation. It is never changed.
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
        The number of tests in each family, if only the top hits were kept. With ``by``, it may map
        each label to its number, and ``"*"`` to that of all others.
    pool
        Correct the columns in ``column`` together, and not one by one.
    symmetric
        The table is a matrix of pairwise tests. Count each pair once, and not the diagonal.
    pairs
        Two columns that name the pair which each row tests. Count each pair once.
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
        The sheet of a workbook, by name or number.
    encoding
        The code page of a text file that is not Unicode.
    rejected_only
        Keep only the discoveries in the result's table.
    effect
        The column for the volcano plot. By default it is that of the focus, or is found by name.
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
    given = {name: value for name, value in locals().items() if name != "table"}
    is_path = isinstance(table, str | os.PathLike)

    with ExitStack() as stack, public_errors():
        frame = None
        if not is_path:
            frame, opened = open_frame(table)
            _adapt_to_frame(given, frame)
        for name in ("where", "focus"):
            given[name] = _conditions(name, given[name], frame)
        checked = checked_options(**given)

        if is_path:
            path = os.fspath(table)
            with naming(path):
                opened = _open_copy(path, checked, stack)
                analysis = analyse(opened, checked)
            source = Source(os.path.basename(path), _call(path, given), os.path.abspath(path))
        else:
            analysis = analyse(opened, checked)
            source = Source("data frame", _call(None, given), frame=frame)
        result = TableResult(analysis, source)
        weakref.finalize(result, stack.pop_all().close)

    reasons = texts(analysis.run.remarks, *REASONS)
    if reasons:
        warn_caller(" ".join(reasons), GuaranteeWarning)
    for text in texts(analysis.run.remarks, "warning"):
        warn_caller(text, TableWarning)
    return result


def _open_copy(path: str, options: Options, stack: ExitStack) -> Table:
    """Open a copy of a file, since the result reads it again whenever it is asked to write."""
    copy = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), os.path.basename(path))
    try:
        shutil.copyfile(path, copy)
    except OSError as error:
        raise TableError(error.strerror or str(error)) from None
    return open_path(copy, options, stack)


def _adapt_to_frame(given: dict[str, Any], frame: Any) -> None:
    """Refuse the options that are about files, and spell a MultiIndex's names as its table does."""
    for name in _FOR_FILES:
        if given[name] != Options._field_defaults[name]:
            raise OptionError(f"{name}= is for files, and this table is in memory")
    if not (is_instance(frame, "pandas", "DataFrame") and frame.columns.nlevels > 1):
        return
    for name in ("column", "like", "by", "pairs", "weights", "tiebreak", "effect"):
        if isinstance(given[name], tuple):
            given[name] = title_of(given[name])
        elif isinstance(given[name], list):
            given[name] = list(map(title_of, given[name]))


def _conditions(name: str, given: Any, frame: Any) -> list[str]:
    """Return ``where`` or ``focus`` as a list of conditions, with each mask as a `RowMask`."""
    if given is None:
        return []
    is_list = isinstance(given, list | tuple) and all(
        isinstance(item, str | pl.Expr) or hasattr(item, "__len__") for item in given
    )
    conditions = []
    for item in given if is_list else [given]:
        if isinstance(item, str):
            conditions.append(item)
            continue
        if isinstance(item, pl.Expr):
            if not isinstance(frame, pl.DataFrame):
                raise OptionError(f"{name} is a Polars expression, so it needs a Polars frame")
            item = frame.select(item).to_series()
        is_of_pandas = is_instance(item, "pandas", "Series") and hasattr(frame, "index")
        if is_of_pandas and not item.index.equals(frame.index):
            raise OptionError(f"{name} has a different index from the table; reindex it")

        array = as_array(item)
        if array.ndim != 1:
            raise OptionError(f"{name} takes a condition, or a mask with an entry for each row")
        condition = RowMask("a mask")
        condition.mask = as_focus(array, name)
        conditions.append(condition)
    return conditions


def _call(path: str | None, given: dict[str, Any]) -> str:
    """Return the call that was made, for the report."""
    defaults = {"method": "closed-bh", **Options._field_defaults, "threads": None}
    changed = {
        name: value
        for name, value in given.items()
        if value is not None and repr(value) not in (repr(defaults[name]), "[]")
    }
    arguments = ["table" if path is None else repr(path), as_arguments(several_options(changed))]
    return f"closedbh.adjust_table({', '.join(filter(None, arguments))})"
