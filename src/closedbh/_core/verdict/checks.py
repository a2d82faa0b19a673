"""The checks that need only the values. Every way into closedbh runs them.

``docs/reference/benchmarks.md`` has their rates of false alarms.
"""

import math
from collections.abc import Sequence

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.errors import GuaranteeWarning, warn_caller
from closedbh._core.base.remarks import Remark, doubtful, note, warning
from closedbh._core.base.scales import E, P
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted
from closedbh._core.engine.families import Families
from closedbh._core.engine.zeros import ZeroEffect, grid_steps, witnesses, zero_effect
from closedbh._core.procedures.base import Procedure

# It is implausible that so many tests have no p-value above this. Fewer are an ordinary family.
_IMPLAUSIBLE = [(20, 0.2), (100, 0.5)]
_FEWEST = min(size for size, _ in _IMPLAUSIBLE)
_LARGE_FAMILY = max(size for size, _ in _IMPLAUSIBLE)
_NEARLY_1 = 0.8
_HIGHEST = max(ceiling for _, ceiling in _IMPLAUSIBLE)
_USUAL_LIMITS = (0.001, 0.01, 0.05, 0.1, 0.2, _HIGHEST)
_NEARLY_A_HALF = 0.4  # A largest p-value above this suggests halved p-values.
_GLANCED_AT = 16  # So many values of each family nearly always hold a large one.
_PILED_UP = 3  # So many times more p-values than by chance are a pile.
PASS_N = (
    f"Pass {option('n')} with the number of tests that were run, even if these are all of them."
)
# This is the way out for the stand-ins, whose originals take no n.
CALL_WITH_N = "Call closedbh.discover instead, and give it the number of tests that were run as n."
USUAL_ALPHA = 0.05  # Adjusted p-values are for every level, so their zeros are judged at this one.


def _are_implausible(n_values: Ints, largest: Floats) -> Mask:
    """Return which families have only small p-values."""
    masks = [(n_values >= size) & (largest <= ceiling) for size, ceiling in _IMPLAUSIBLE]
    implausible: Mask = np.logical_or.reduce(masks)
    return implausible


def top_hits_among(n_values: Ints, largest: Floats, way_out: str = PASS_N) -> list[Remark]:
    """Judge by each family's number of p-values and its largest, and by all families together.

    Among many families, a few may have only small p-values by rights. So may small ones, such as
    a model's intercepts, beside a family that is clearly complete.
    """
    implausible = _are_implausible(n_values, largest)
    if (largest > _NEARLY_1).any():
        implausible &= n_values >= _LARGE_FAMILY
    if implausible.any() and 2 * np.count_nonzero(implausible) >= np.count_nonzero(n_values):
        ceiling = float(largest[implausible].max())
    else:
        ceiling = float(np.fmax.reduce(largest, initial=0.0))
        if not _are_implausible(n_values.sum(keepdims=True), np.array([ceiling])).any():
            return []

    cause = "the p-values look like only the top hits of more tests"
    limit = next(limit for limit in _USUAL_LIMITS if ceiling <= limit)
    text = (
        f"{cause}: a family has none above {limit:g}. If so, the FDR is not controlled. {way_out}"
    )
    if ceiling > _NEARLY_A_HALF:
        cause = "the p-values look halved, or like only the top hits of more tests"
        text += (
            " If they were halved, to be one-sided in the direction that the data took, double "
            "them instead."
        )
    return [doubtful(cause, text)]


def top_hits(families: Families, way_out: str = PASS_N) -> list[Remark]:
    """Notice that values in memory have too few large ones. An ``n`` answers that doubt."""
    raw = families.raw
    scale = families.scale
    if len(raw) < _FEWEST or families.n is not None or scale == E:
        return []

    # A glance settles most cases: if most families have a large value, nothing is wrong.
    step = len(raw) // (_GLANCED_AT * families.n_families) | 1
    is_large = scale.to_p(raw[::step]) > _HIGHEST
    if is_large.any():
        if families.n_families == 1:
            return []
        cleared = np.bincount(families.family_of(np.flatnonzero(is_large) * step))
        if 2 * np.count_nonzero(cleared) > families.n_families:
            return []

    plain = families.without_options()
    return top_hits_among(plain.n_values, scale.to_p(plain.weakest(~np.isnan(raw))), way_out)


def about_zeros(effects: Sequence[ZeroEffect | None], n_rejected: int) -> list[Remark]:
    """Say that a count of ``n_rejected`` rests on p-values of 0, if any part of it does."""
    found = [effect for effect in effects if effect is not None]
    if not found:
        return []
    zeros = counted(sum(effect.n_zeros for effect in found), "p-value is", "p-values are")
    n_lost = sum(effect.n_rejected - effect.n_rejected_without for effect in found)
    replacement = min(effect.replacement for effect in found)
    text = (
        f"{zeros} exactly 0, and the result rests on that: with {replacement:.3g}, the least that "
        f"the others can show, in place of 0, the count is {n_rejected - n_lost:,} instead of "
        f"{n_rejected:,}. A rounded or permutation p-value of 0 is not valid. Get more digits, or "
        "if b of B permutations were as extreme as the data, use (b + 1) / (B + 1)."
    )
    return [doubtful("the result depends on p-values that were reported as exactly 0", text)]


def permutation_floor(families: Families) -> list[Remark]:
    """Explain a lack of discoveries, if many p-values are the least that their grid allows."""
    if families.scale != P or not (families.raw > 0).any():
        return []
    seen = witnesses(families.raw, P)
    n_steps = grid_steps(seen)
    if n_steps is None or not math.isclose(seen[-1] * n_steps, 1):
        return []
    n_at_floor = int(np.count_nonzero(families.raw == seen[-1]))
    n_by_chance = len(families.raw) / n_steps
    if n_at_floor < _PILED_UP * max(n_by_chance, 1):
        return []
    return [
        note(
            f"{n_at_floor:,} p-values are {seen[-1]:.3g}, the least that {n_steps - 1:,} "
            "permutations or these decimals allow. With more, some might be significant."
        )
    ]


def has_mostly_single_tests(n_tests: Ints) -> bool:
    """Return whether there are several families, and most of those with a test have just one."""
    if len(n_tests) < 2:
        return False
    n_filled = np.count_nonzero(n_tests)
    return bool(n_filled > 1 and 2 * np.count_nonzero(n_tests == 1) > n_filled)


def single_tests(n_tests: Ints) -> list[Remark]:
    """Notice families that mostly hold one test each."""
    if not has_mostly_single_tests(n_tests):
        return []
    return [
        warning(
            f"{np.count_nonzero(n_tests == 1):,} of the {len(n_tests):,} families hold one test "
            "each, so nothing is corrected there. Divide the tests less finely, or not at all."
        )
    ]


def check_values(
    procedure: Procedure,
    families: Families,
    alpha: float = USUAL_ALPHA,
    n_rejected: int | None = None,
    *,
    may_have_zeros: bool = True,
    is_complete: bool = False,
    way_out: str = PASS_N,
) -> list[Remark]:
    """Run all the checks on values in memory, of which ``n_rejected`` are rejected if known."""
    remarks = [] if is_complete else top_hits(families, way_out)
    if may_have_zeros:
        effect = zero_effect(procedure, families, alpha, n_rejected)
        if effect is not None:
            remarks += about_zeros([effect], effect.n_rejected)
    return remarks if families.codes is None else remarks + single_tests(families.n_tests)


def warn_of(remarks: Sequence[Remark]) -> None:
    """Raise one warning for all that the checks found."""
    if remarks:
        sentences = [remark.text[0].upper() + remark.text[1:] for remark in remarks]
        warn_caller(" ".join(sentences), GuaranteeWarning)
