"""Thresholding capped values keeps the FDR. ``docs/proofs/cap.md`` has the proof."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from closedbh import adjust

import naive
from support import quick, random_rule

RULES = st.sampled_from([naive.closed, naive.cautious, naive.largest, random_rule(1)])
ALPHA = Fraction(1, 10)
P_VALUES = st.integers(0, 48).map(lambda i: Fraction(i, 240)) | st.just(Fraction(1))
TESTS = st.lists(st.tuples(P_VALUES, st.booleans()), min_size=1, max_size=9).filter(
    lambda tests: any(is_null for _, is_null in tests)
)


def threshold_of_the_proof(tests, rule):
    """T, from the p-values and from which hypotheses are true nulls."""
    p = sorted(value for value, _ in tests)
    m = len(p)
    d = sum(not is_null for _, is_null in tests)
    e = sum(not is_null and value <= ALPHA for value, is_null in tests)
    r = naive.count(p, ALPHA, rule)

    collection = naive.e_collection(p, ALPHA, rule)
    a = min(collection[m - j - 1][1] for j in range(e, d + 1))
    last = max((k for k in range(1, r + 1) if p[k - 1] * (m - e) <= ALPHA * k), default=0)
    return a if a <= ALPHA else ALPHA * last / (m - e)


@quick(600)
@given(TESTS, RULES)
def test_the_inequality_holds_in_exact_arithmetic(tests, rule):
    # True nulls go first among ties, which is the worst order.
    ordered = sorted(tests, key=lambda test: (test[0], not test[1]))
    count = naive.count([value for value, _ in tests], ALPHA, rule)
    capped = [is_null for value, is_null in ordered[:count] if value <= ALPHA]
    proportion = Fraction(sum(capped), max(len(capped), 1))

    threshold = threshold_of_the_proof(tests, rule)
    nulls = [value for value, is_null in tests if is_null]
    n_within = sum(value <= threshold for value in nulls)
    assert (threshold > 0) == (count > 0)
    assert proportion * len(nulls) * threshold <= ALPHA * n_within


@quick(400)
@given(TESTS, RULES, st.integers(0, 8), P_VALUES)
def test_the_threshold_never_rises_with_a_p_value(tests, rule, position, other):
    position %= len(tests)
    value, is_null = tests[position]
    raised = [*tests[:position], (max(value, other), is_null), *tests[position + 1 :]]
    assert threshold_of_the_proof(raised, rule) <= threshold_of_the_proof(tests, rule)


def test_with_weights_the_cap_is_what_the_procedure_saw():
    assert_allclose(adjust([0, 0.016, 0.1], weights=[1, 1, 8]), [0, 0.048, 0.048])


@pytest.mark.parametrize("method", ["closed-bh", "mabh", "envelope-bh", "bh"])
@pytest.mark.parametrize(
    ("weights", "false"),
    [([1, 1, 8], [0, 0.016]), ([1] * 19 + [481], [0] + [0.002002] * 18)],
)
def test_the_capped_weighted_values_keep_the_fdr(method, weights, false):
    """The one true null is uniform, so its FDR is an average over a fine grid."""
    null = (np.arange(2000) + 0.5) / 2000
    p = np.column_stack([np.tile(false, (len(null), 1)), null])
    rejected = adjust(p, axis=1, weights=weights, method=method) <= 0.05
    assert 0 < np.mean(rejected[:, -1] / rejected.sum(axis=1)) <= 0.05
