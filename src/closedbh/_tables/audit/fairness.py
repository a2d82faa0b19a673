"""One rule for all that chooses, divides or weighs the tests: it must not use their results.

Names vary, so this goes mainly by how a column follows the p-values or an effect, in a sample of
the rows. ``docs/proofs/focus.md`` says how the thresholds were chosen.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.remarks import Remark, doubtful, void
from closedbh._core.base.scales import E, Scale
from closedbh._core.base.spelling import option
from closedbh._tables.base import distinct_names
from closedbh._tables.names import known
from closedbh._tables.names.effects import is_size, is_standard_error, role_of, short_name
from closedbh._tables.names.kinds import kind_of
from closedbh._tables.selection.conditions import HAS_NUMBER, IN_MASK
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.sample import Sample
from closedbh._tables.selection.values import Cells

MOST_COMPARED = 20  # So many columns of p-values are compared with what each option uses.

# On real tables, effects had a correlation of -0.49 or less, and fair columns of -0.06 or more.
_CORRELATION_OF_EFFECT = -0.35
_STANDARD_ERRORS = 3.5  # The correlation must also be so far from 0.
_NEARLY_1 = 0.95  # An effect is at its null value where p is above this.
_SAME_ORDER = 0.99  # A column with this rank correlation restates another.

_MOST_CLASSES = 10  # Of each option, so many of the commonest labels are examined.
_FEW_ROWS = 200  # Up to so many rows of each label, equal numbers show a design.
_FEWEST_ROWS = 60  # In a shorter table, an edge on any column but p could be chance.
_UNEVEN = 2.5  # Neighbouring stretches of one distribution differ in density by less than this.
_NEAR = 8  # An edge needs so many distinct values on each side,
_N_INSIDE = 20  # and of so many rows just inside it,
_PURE = 0.9  # this share must have the label.

_VERDICT_LABEL = re.compile("|".join(known.VERDICT_LABELS))


class Use(NamedTuple):
    """What one option does with the sampled rows."""

    option: str  # as it was given
    column: str | None  # The column whose values it uses, if it uses any.
    labels: pl.Series  # What it makes of each row: kept or not, its family, or its weight.
    divides: bool = False


class Evidence(NamedTuple):
    """A sample of a table's rows, with all that can show whether its options are fair."""

    uses: list[Use]
    p_columns: list[Floats]
    numbers: dict[str, Floats]  # The other columns, by name.

    def joined_with(self, others: Sequence["Evidence"]) -> "Evidence":
        """Return the evidence with the rows of other files."""
        files = [self, *others]
        uses = [
            use._replace(labels=pl.concat([file.uses[i].labels for file in files]))
            for i, use in enumerate(self.uses)
        ]
        p_columns = [np.concatenate(p) for p in zip(*(f.p_columns for f in files), strict=True)]
        shared = [name for name in self.numbers if all(name in file.numbers for file in files)]
        numbers = {name: np.concatenate([file.numbers[name] for file in files]) for name in shared}
        return Evidence(uses, p_columns, numbers)


def columns_used(reader: Reader) -> list[int]:
    """Return the columns by which the options choose, divide or weigh the tests."""
    columns = [condition.column for rule in reader.where for condition in rule[:MOST_COMPARED]]
    return [*columns, *reader.by, *([] if reader.weights is None else [reader.weights])]


def _sampled_p(sample: Sample, column: int, scale: Scale) -> Floats:
    """Return a column's sampled values as p-values, with NaN for any that is out of range."""
    values = sample.numbers(column)
    values = np.where(scale.outside(values), np.nan, values)
    return 1 / np.maximum(values, 1) if scale == E else scale.to_p(values)


def gather_evidence(reader: Reader, sample: Sample) -> Evidence:
    """Return the evidence in a sample, which must hold the tested columns and those in use."""
    if not columns_used(reader):
        return Evidence([], [], {})
    names = distinct_names(reader.table.titles)
    uses = []
    for condition in (condition for rule in reader.where for condition in rule[:MOST_COMPARED]):
        if condition.only_drops_missing:
            continue
        cells = sample.cells[condition.column]
        column = None if condition.operator in (IN_MASK, HAS_NUMBER) else names[condition.column]
        if column is None or condition.number is not None or cells.n_unique() > _MOST_CLASSES:
            given = Cells(reader.table, condition.column, pl.Series(sample.positions + 1), cells)
            cells = pl.Series(condition.holds_in(given, sample.positions)[0])
        uses.append(Use(condition.as_given, column, label_text(cells)))
    for name, number in zip(reader.options.by, reader.by, strict=True):
        labels = label_text(sample.cells[number])
        uses.append(Use(option("by", name), names[number], labels, divides=True))
    if reader.weights is not None:
        labels = label_text(sample.cells[reader.weights])
        uses.append(Use(option("weights", reader.options.weights), names[reader.weights], labels))

    p_columns = [_sampled_p(sample, c.number, c.scale) for c in reader.columns[:MOST_COMPARED]]
    others = [column for column in sample.cells if column not in reader.tested]
    return Evidence(uses, p_columns, {names[c]: sample.numbers(c) for c in others})


def check_fairness(evidence: Evidence) -> list[Remark]:
    """Return a reason for each option that uses the tests' results, or seems to."""
    remarks = []
    for use in evidence.uses:
        source = _source_in_results(use, evidence)
        if source is not None:
            cause = f"the tests were chosen, divided or weighted by {source}"
            text = (
                f"{use.option} follows {source}, and so the tests' results. This run "
                "has no FDR guarantee: that can raise the FDR many times over. Keep all the tests "
                "together. For a list of large effects or of one direction, give a condition on "
                f"the effect to {option('focus')} instead."
            )
            remarks.append(void(cause, text))
        elif use.column is not None and _is_standard_error(use.column, evidence):
            cause = f"the tests were chosen or weighted by {use.column!r}, a standard error"
            text = (
                f"{use.option} uses a standard error. The p-values depend on that, and with small "
                "samples it can raise the FDR many times over. It is harmless only where the "
                "standard errors are as good as known, as in a large GWAS. Use the sample size or "
                "the mean expression instead."
            )
            remarks.append(doubtful(cause, text))
        elif use.column is not None and _is_named_as_verdict(use.column, use.labels):
            cause = f"the labels in {use.column!r} seem to be made from the results"
            text = (
                f"{use.option} uses labels that seem to be made from the results. If they are, "
                f"keep all the tests together, and give a condition to {option('focus')} instead."
            )
            remarks.append(doubtful(cause, text))
    return remarks


def _source_in_results(use: Use, evidence: Evidence) -> str | None:
    """Name the result that an option follows: its own column, or the source of its labels."""
    numbers = evidence.numbers.get(use.column or "")
    if use.column is not None and numbers is not None:
        # A few numbers that name families, such as doses, are no effects whatever their name.
        are_labels = use.divides and use.labels.n_unique() <= _MOST_CLASSES
        if not are_labels and is_effect(use.column, numbers, evidence.p_columns):
            return repr(use.column)

    commonest = use.labels.alias("label").value_counts().sort("count", "label", descending=True)
    # Labels that are all equally common were laid out beforehand, as the terms of a model are. A
    # few rows of each can stand apart by their results without having been cut by them.
    is_laid_out = commonest["count"].n_unique() == 1 and (commonest["count"] <= _FEW_ROWS).all()
    if len(commonest) < 2 or is_laid_out:
        return None
    tested = ~np.isnan(evidence.p_columns[0])
    for label in commonest["label"][:_MOST_CLASSES]:
        members = (use.labels == label).to_numpy()
        for name, key in _keys(evidence):
            if _is_cut_from(key, members, tested, evidence, name):
                return "their p-values" if name is None else repr(name)
    return None


def _keys(evidence: Evidence) -> Iterator[tuple[str | None, Floats]]:
    """Yield the p-values and each column, in each order in which a cut-off could act."""
    for p in evidence.p_columns:
        yield None, p
        yield None, -p
    for name, numbers in evidence.numbers.items():
        if np.isnan(numbers).all():
            continue
        is_ratio = not (numbers <= 0).any()
        size = np.abs(np.log(numbers) if is_ratio else numbers)
        for key in (numbers, -numbers, size, -size):
            yield name, key


def _is_cut_from(
    key: Floats, members: Mask, tested: Mask, evidence: Evidence, name: str | None
) -> bool:
    """Return whether the members end at a cut-off on a result, perhaps beside another condition."""
    usable = tested & np.isfinite(key)
    n_usable = np.count_nonzero(usable)
    n_members = np.count_nonzero(usable & members)
    is_short = name is not None and n_usable < _FEWEST_ROWS
    if is_short or n_members < _NEAR:
        return False
    edge = key[usable & members].max()
    n_beyond = np.count_nonzero(usable & (key > edge))
    if n_beyond < _NEAR:
        return False

    # By chance, a few rows lie beyond the last member. Many must, before a closer look.
    share_of_others = 1 - n_members / n_usable
    if share_of_others**n_beyond > 1e-3:
        return False

    # Of the other columns, only adjusted p-values and effects are results.
    if name is not None:
        is_adjusted = kind_of(name) == "adjusted"
        if not (is_adjusted or is_effect(name, evidence.numbers[name], evidence.p_columns)):
            return False

    if _has_sharp_edge(key[usable], members[usable], edge):
        return True
    for _, other in _keys(evidence):
        among = usable & (other <= np.fmax.reduce(other[usable & members]))
        if _has_sharp_edge(key[among], members[among], edge):
            return True
    return False


def _has_sharp_edge(key: Floats, members: Mask, edge: float) -> bool:
    """Return whether nearly all rows are members up to ``edge``, where the values just go on.

    A fair label thins out among other rows before it ends, or stands apart from them.
    """
    is_inside = key <= edge
    nearest = np.argsort(-key[is_inside])[: min(_N_INSIDE, np.count_nonzero(members))]
    if len(nearest) < _NEAR or members[is_inside][nearest].mean() < _PURE:
        return False

    inside = edge - np.unique(key[members])[::-1]
    outside = np.unique(key[~is_inside]) - edge
    if min(len(inside), len(outside)) < _NEAR:
        return False

    # Across a cut, the values lie as densely as on one side of it. Two tails that meet are thinner.
    half = _NEAR // 2
    across = inside[half - 1] + outside[half - 1]
    ends = [min(half + _NEAR, len(side)) - 1 for side in (inside, outside)]
    steps = [
        (side[end] - side[half - 1]) / (end - half + 1)
        for side, end in zip((inside, outside), ends, strict=True)
    ]
    is_close = outside[0] <= _NEAR * min(steps) * _UNEVEN
    return bool(is_close and across / (_NEAR - 1) <= _UNEVEN * max(steps))


def _is_standard_error(name: str, evidence: Evidence) -> bool:
    """Return whether a column is named as a standard error, or restates one that is."""
    numbers = evidence.numbers.get(name)
    if numbers is None or np.isnan(numbers).all() or is_size(name):
        return False
    errors = [values for other, values in evidence.numbers.items() if is_standard_error(other)]
    return any(abs(_rank_correlation(numbers, error)) > _SAME_ORDER for error in errors)


def _is_named_as_verdict(name: str, labels: pl.Series) -> bool:
    """Return whether a column's name and its labels both suggest a verdict on each test."""
    texts = labels.str.to_lowercase().unique()
    return role_of(name) == "verdict" and all(map(_VERDICT_LABEL.fullmatch, texts))


def is_effect(name: str, numbers: Floats, p_columns: Sequence[Floats]) -> bool:
    """Return whether a column's name or its numbers show it to be an effect or a statistic."""
    finite = numbers[np.isfinite(numbers)]
    # A column called t that holds whole numbers is more likely a time than a statistic.
    is_named = role_of(name) in ("effect", "statistic")
    if is_named and len(finite) and (not short_name(name) or (finite % 1 != 0).any()):
        return True
    return any(closes_in_on_null(numbers, p) for p in p_columns)


def closes_in_on_null(numbers: Floats, p: Floats) -> bool:
    """Return whether a column nears one value as p nears 1, as effects and statistics do.

    The rows with p above 0.5 are mostly true nulls. Among those, a fair covariate has nothing to
    do with p.
    """
    nulls = np.isfinite(numbers) & (p > 0.5) & (p < 1)
    if not nulls.any():
        return False
    p = p[nulls]
    numbers = numbers[nulls]
    null_value = np.median(numbers[p >= min(_NEARLY_1, float(np.quantile(p, 0.9)))])
    correlation = _rank_correlation(p, np.abs(numbers - null_value))
    return correlation < min(_CORRELATION_OF_EFFECT, -_STANDARD_ERRORS / math.sqrt(len(p)))


def _rank_correlation(first: Floats, second: Floats) -> float:
    """Return Spearman's correlation where both have values, or 0 if either is constant there."""
    shared = ~np.isnan(first) & ~np.isnan(second)
    columns = [pl.Series(values[shared]) for values in (first, second)]
    if any(column.n_unique() < 2 for column in columns):
        return 0.0
    return float(np.corrcoef([column.rank().to_numpy() for column in columns])[0, 1])
