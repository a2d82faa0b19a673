"""What a column's numbers, beside the p-values, show about it. Its name settles only the rest."""

import math
from typing import Literal

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._tables.names.effects import named_null_value, role_of
from closedbh._tables.options import check_null_value

# On real tables, effects had a correlation of -0.49 or less, and fair columns of -0.06 or more.
_CORRELATION_OF_EFFECT = -0.35
_CORRELATION_OF_FAIR = -0.15
# Each of those must also be so many standard errors from 0 to count against a column.
_ERRORS_OF_EFFECT = 3.5
_ERRORS_OF_FAIR = 2.5
CLOSE_FIT = 0.5  # Over all rows, the size of an effect goes with p at least so closely.
_FIT_OF_COUNT = 0.6  # On real tables, mean counts stayed below this.
_SAME_ORDER = 0.99  # A column with this rank correlation restates another.
_FEWEST_ROWS = 20  # Fewer rows cannot show that a column is unrelated to p.
_FEWEST_LARGE = 3  # So many large p-values show where an effect has its null value.
_NEAR_NULL = 0.25  # Their effects lie within this of 1, or this share of the others' size of 0.


def rank_correlation(first: Floats, second: Floats) -> float:
    """Return Spearman's correlation where both have values, or 0 if either is constant there."""
    shared = ~np.isnan(first) & ~np.isnan(second)
    columns = [values[shared] for values in (first, second)]
    if any(len(column) == 0 or column.min() == column.max() for column in columns):
        return 0.0
    return float(np.corrcoef([pl.Series(column).rank().to_numpy() for column in columns])[0, 1])


def restates(numbers: Floats, other: Floats) -> bool:
    """Return whether two columns have the same order, or the opposite one."""
    n_shared = int(np.count_nonzero(~np.isnan(numbers) & ~np.isnan(other)))
    return n_shared >= _FEWEST_ROWS and abs(rank_correlation(numbers, other)) > _SAME_ORDER


def _have_large_p(numbers: Floats, p: Floats, least: float) -> Mask:
    """Return the rows with a number and a large p-value. A p-value of 1 may be a placeholder."""
    return np.isfinite(numbers) & (p > least) & (p < 1)


def size_of(numbers: Floats, null: float) -> Floats:
    """Return how far effects are from their null value. A ratio of 1/2 is as far as one of 2."""
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes: Floats = np.abs(np.log(numbers) if null == 1 else numbers)
    return sizes


def null_value(name: str, numbers: Floats, p: Floats) -> float | None:
    """Return 0 for a difference or a logarithm, 1 for a ratio, and None if nothing shows which."""
    if (numbers < 0).any():
        return 0.0
    at_null = numbers[_have_large_p(numbers, p, 0.8)]
    if len(at_null) >= _FEWEST_LARGE:
        middle = float(np.median(at_null))
        # Large differences may pass 1 on their way to 0, but then p does not turn there.
        turns_at_1 = rank_correlation(p, size_of(numbers, 1)) <= rank_correlation(p, numbers)
        if abs(middle - 1) < _NEAR_NULL and turns_at_1:
            return 1.0
        if middle < _NEAR_NULL * np.quantile(numbers[np.isfinite(numbers)], 0.75):
            return 0.0
    return named_null_value(name)


def direction(
    name: str, numbers: Floats, p: Floats, given_null: float | None = None
) -> tuple[float | None, bool]:
    """Return an effect's null value and whether it has a sign, unless the user has said that.

    A mere size has none. It keeps to one side of its null value, even where p is large.
    """
    if given_null is not None:
        return check_null_value(given_null), True
    null = null_value(name, numbers, p)
    if null is None:
        return None, False
    is_on_both_sides = (numbers < null).any() and (numbers > null).any()
    return null, bool(is_on_both_sides or _have_large_p(numbers, p, 0.5).sum() < _FEWEST_LARGE)


def fit(name: str, numbers: Floats, p: Floats) -> float:
    """Return how closely an effect's size goes with p, from 1 for exactly down to 0 or less."""
    return -rank_correlation(p, size_of(numbers, null_value(name, numbers, p) or 0.0))


def _is_like_a_count(distance: Floats, p: Floats, nulls: Mask) -> bool:
    """Return whether a column only draws p towards 1 where it is low, as a mean count does.

    Unlike an effect, it is then often high at the largest p-values too, and follows p loosely.
    """
    at_largest_p = distance[nulls & (p >= np.quantile(p[nulls], 0.7))]
    is_often_high = np.quantile(at_largest_p, 0.8) > np.nanquantile(distance[p < 1], 0.25)
    return bool(is_often_high) and -rank_correlation(p, distance) < _FIT_OF_COUNT


def as_result(name: str, numbers: Floats, p: Floats) -> Literal["proved", "likely"] | None:
    """Return whether a column is an effect or a statistic of these tests.

    It is proved if its name and its numbers both show that, and likely if one of them does. But
    numbers that are unrelated to p overrule a name.
    """
    finite = numbers[np.isfinite(numbers) & ~np.isnan(p)]
    is_named = role_of(name) in ("effect", "statistic")
    # With discrete tests, a size or a count can behave as an effect does.
    if len(finite) == 0 or (not is_named and (finite % 1 == 0).all()):
        return None

    # The rows with p above 0.5 are mostly true nulls. Among them an effect closes in on one value
    # as p nears 1, and a fair covariate has nothing to do with p.
    nulls = _have_large_p(numbers, p, 0.5)
    n_rows = int(np.count_nonzero(nulls))
    has_large_p = n_rows >= _FEWEST_LARGE
    if n_rows >= _FEWEST_ROWS:
        centre = np.median(numbers[nulls & (p >= np.quantile(p[nulls], 0.9))])
        distance = np.abs(numbers - centre)
        correlation = rank_correlation(p[nulls], distance[nulls])
        if not is_named and _is_like_a_count(distance, p, nulls):
            return None
    elif is_named:
        n_rows = len(finite)
        correlation = -fit(name, numbers, p)
    else:
        return None

    error = 1 / math.sqrt(n_rows)
    if correlation < min(_CORRELATION_OF_EFFECT, -_ERRORS_OF_EFFECT * error):
        return "proved" if is_named else "likely"
    if not is_named:
        return None
    # Among few nulls chance hides even a close relation, so all the rows must lack it too.
    is_unrelated = correlation > min(_CORRELATION_OF_FAIR, -_ERRORS_OF_FAIR * error)
    is_unrelated = is_unrelated and fit(name, numbers, p) < CLOSE_FIT
    return None if is_unrelated and has_large_p and n_rows >= _FEWEST_ROWS else "likely"
