"""Choose the columns that hold the tests, and their scales, or say what the user can do."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, layout
from closedbh._core.base.scales import (
    LN,
    LOG10,
    NEGLN,
    NEGLOG10,
    P_SCALES,
    E,
    P,
    Scale,
    scale_named,
)
from closedbh._core.base.spelling import option, several_options
from closedbh._tables.base import ROWS_ADVICE, Table
from closedbh._tables.names import known
from closedbh._tables.names.columns import (
    candidates,
    find_column,
    gene_level_counterpart,
    has_column,
    hint,
    is_pattern,
    listed,
    matching,
    reference,
    table_kinds,
)
from closedbh._tables.names.effects import role_of
from closedbh._tables.names.kinds import Kind, logarithm_in, words
from closedbh._tables.options import Options
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.matrix import SYMMETRIC_ADVICE, looks_like_matrix

_Z_SCORE = re.compile(known.Z_NAME)
_ROWS_COMPARED = 2000  # So many first rows show whether one column is another's logarithm.
# The two then agree to this share, and to this much of p, which allows for two or three digits.
_RELATIVE_ROUNDING = 0.06
_ABSOLUTE_ROUNDING = 5e-4
_FEWEST_TELLING = 2  # rows whose p is neither near 0 nor near 1


class Choice(NamedTuple):
    """The columns that hold the tests."""

    columns: list[int]
    remarks: Sequence[Remark] = ()


def choose_columns(table: Table, options: Options) -> Choice:
    """Return the columns that the user has named, or else the only one that looks right."""
    if options.column:
        choices = [_named_by_user(table, wanted) for wanted in options.column]
        columns = dict.fromkeys(column for choice in choices for column in choice.columns)
        return Choice(list(columns), [remark for choice in choices for remark in choice.remarks])

    names = table.titles
    likely = candidates(names, table_kinds(table), options.evalues)
    if options.scale == "z":
        likely = [0] if table.needs_header and len(names) == 1 else _z_scores(table)
        if len(likely) != 1:
            raise TableError(f"choose the z-scores with {option('column')}. {hint(names)}")
    if not likely:
        raise TableError(_about_no_column(table, options))
    passed_over = _logarithms_of_the_p_column(table, likely)
    columns_left = [column for column in likely if column not in passed_over]
    if len(columns_left) > 1:
        raise TableError(_about_several_columns(table, likely, options))

    chosen = names[columns_left[0]].strip().lower()
    for column, name in enumerate(names):
        if known.SUPERSEDED.get(name.strip().lower()) == chosen:
            passed_over.append(column)
    return Choice(columns_left, [layout(f"column {names[c]!r} passed over") for c in passed_over])


def has_tests(table: Table, options: Options) -> bool:
    """Return whether a table has any column that the options could take for its tests."""
    if options.symmetric:
        return True
    if options.column:
        return any(
            has_column(table, name) or matching(table.titles, name) for name in options.column
        )
    if options.scale == "z":
        return bool(_z_scores(table))
    return bool(candidates(table.titles, table_kinds(table), options.evalues))


def _z_scores(table: Table) -> list[int]:
    """Return the columns that are named as z-scores."""
    return [c for c, name in enumerate(table.titles) if _Z_SCORE.fullmatch(name.strip().lower())]


def _named_by_user(table: Table, wanted: str) -> Choice:
    """Return the columns for one name or pattern. A pattern leaves out the adjusted ones."""
    names = table.titles
    if not is_pattern(names, wanted):
        return Choice([find_column(table, wanted)])
    matched = matching(names, wanted)
    if not matched:
        raise TableError(f"no column matches {wanted!r}. {hint(names)}")

    kinds = table_kinds(table)
    adjusted = [column for column in matched if kinds[column] == "adjusted"]
    if len(adjusted) in (0, len(matched)):
        return Choice(matched)
    raw = [column for column in matched if kinds[column] != "adjusted"]
    return Choice(
        raw, [layout(f"adjusted columns left out of {wanted!r}: {listed(names, adjusted)}")]
    )


def _logarithms_of_the_p_column(table: Table, likely: list[int]) -> list[int]:
    """Return those of the ``likely`` columns that only restate the one p column among them."""
    kinds = table_kinds(table)
    plain = [column for column in likely if kinds[column] == "p"]
    if len(plain) != 1 or len(likely) == 1:
        return []
    cells = table.first_cells(likely, _ROWS_COMPARED)
    numbers = {column: as_numbers(cells[column]).to_numpy() for column in likely}
    others = [column for column in likely if column not in plain]
    return [c for c in others if scale_as_logarithm(numbers[c], numbers[plain[0]]) is not None]


def scale_as_logarithm(values: Floats, p: Floats) -> Scale | None:
    """Return the scale on which ``values`` are the logarithms of ``p``, if there is one."""
    shared = ~np.isnan(values) & ~np.isnan(p)
    values = values[shared]
    p = p[shared]
    if np.count_nonzero((p > 2 * _ABSOLUTE_ROUNDING) & (p < 0.8)) < _FEWEST_TELLING:
        return None
    for scale in (NEGLOG10, NEGLN, LOG10, LN):
        if scale.outside(values).any():
            continue
        if np.allclose(scale.to_p(values), p, _RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING):
            return scale
    return None


def _about_several_columns(table: Table, likely: list[int], options: Options) -> str:
    """Say that the user has to choose, and which column to choose if the tool is known."""
    names = table.titles
    noun = "e-values" if options.evalues else "raw p-values"
    message = f"several columns look like {noun}: {listed(names, likely)}. "
    for column in likely:
        counterpart = gene_level_counterpart(names, column)
        if counterpart is not None:
            return message + (
                f"Each row seems to be the best of a gene's many tests, and {names[counterpart]!r} "
                f"accounts for that choice, so pass "
                f"{option('column', reference(names, counterpart))}"
            )
    return (
        f"{message}Choose one with {option('column')}, or several by naming each or with a pattern"
    )


def _about_no_column(table: Table, options: Options) -> str:
    """Say that no column has a known name, with the ways out that suit this table."""
    names = table.titles
    if options.evalues:
        return f"no column looks like e-values. Choose one with {option('column')}. {hint(names)}"

    kinds = table_kinds(table)
    logarithms = [column for column, kind in enumerate(kinds) if kind == "log"]
    adjusted = [column for column, kind in enumerate(kinds) if kind == "adjusted"]
    with_p = [c for c, kind in enumerate(kinds) if kind == "other" and "p" in words(names[c])]
    sentences = ["no column looks like raw p-values"]
    complements = [column for column, kind in enumerate(kinds) if kind == "1 - p"]
    if complements:
        sentences[0] += f": {listed(names, complements)} holds 1 - p"
        sentences.append("Get the p-values themselves, since small ones lose their digits there")
    elif logarithms:
        sentences[0] += f", except as a logarithm of unknown base: {listed(names, logarithms)}"
        sentences.append(f"Choose one with {option('column')} and {option('scale')}")
    elif with_p:
        sentences.append(f"The likely ones are {listed(names, with_p)}")
        sentences.append(f"Choose one with {option('column')}, or several by naming each")
    elif looks_like_matrix(table):
        sentences.append(SYMMETRIC_ADVICE)
    elif adjusted:
        verb = "is" if len(adjusted) == 1 else "are"
        sentences[0] += f": {listed(names, adjusted)} {verb} adjusted already"
        sentences.append(
            "Adjusting twice means nothing, so get the raw p-values from the tool that made the "
            f"table. If another column holds them, choose it with {option('column')}"
        )
    else:
        sentences.append(
            f"Choose one with {option('column')}, or a matrix of them with a pattern and "
            f"{option('pool', True)}"
        )
        if table.can_hold_blocks and options.rows is None:
            sentences.append(ROWS_ADVICE)
    z_scores = _z_scores(table)
    if z_scores:
        way = several_options({"column": reference(names, z_scores[0]), "scale": "z"})
        sentences.insert(1, f"For two-sided tests from z-scores, pass {way}")
    return ". ".join([*sentences, hint(names)])


def scale_for(name: str, kind: Kind, given: str | None, evalues: bool) -> Scale:
    """Return the scale of a column: the one that the user has given, or that its name says."""
    if evalues:
        return E
    if kind == "1 - p" and given is None:
        raise TableError(
            f"column {name!r} is named as 1 - p, which is no p-value. If it does hold p itself, "
            f"pass {option('scale', 'p')}"
        )
    if given is not None:
        return scale_named(given)
    if kind not in P_SCALES and logarithm_in(name) and role_of(name) is None:
        if kind == "other":
            raise TableError(
                f"column {name!r} is named as a logarithm, but not as one of p-values. If it does "
                f"hold p-values or their logarithms, say which with {option('scale')}"
            )
        raise TableError(
            f"column {name!r} looks like a logarithm of unknown sign or base; say which with "
            f"{option('scale', 'neglog10')}, log10, ln or negln, or pass {option('scale', 'p')} "
            "if it is p itself"
        )
    return P_SCALES.get(kind, P)
