"""The BH-like family, its e-collection and the simultaneity theorem."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import Horizon, adjust, discover

import naive
from shapes import mixture
from support import ALPHA, PUBLISHED, SEVEN, SHAPES, WORKED, floats, random_rule, small_family

MEMBERS = [
    (Horizon.closed(), naive.closed),
    (Horizon.cautious(), naive.cautious),
    (Horizon.ambitious(), naive.largest),
    (Horizon.capped(5), naive.capped(5)),
    *((Horizon.from_rule(rule), rule) for rule in map(random_rule, range(3))),
]


def test_tables_2_and_3():
    assert Horizon.closed().matrix(7).tolist() == [
        [0, 0, 0, 0, 0, 0, 0],
        [1, 1, 1, 1, 1, 1, 7],
        [2, 2, 2, 2, 2, 2, 7],
        [3, 3, 3, 3, 3, 4, 7],
        [4, 4, 4, 4, 6, 7, 7],
        [5, 5, 5, 6, 7, 7, 7],
        [6, 6, 6, 7, 7, 7, 7],
        [7, 7, 7, 7, 7, 7, 7],
    ]
    rows = """0 0 0 0 0 0 0
        1 1/2 1/3 1/4 1/5 1/6 1/7
        2 1 2/3 1/2 2/5 1/3 2/7
        3 3/2 1 3/4 3/5 4/9 3/7
        4 2 4/3 1 3/5 7/12 4/7
        5 5/2 5/3 1 21/25 7/9 5/7
        6 3 2 21/16 28/25 35/36 6/7
        7 7/2 7/3 7/4 7/5 7/6 1"""
    expected = [floats(map(Fraction, row.split())) for row in rows.splitlines()]
    assert_allclose(Horizon.closed().thresholds(7), expected, rtol=1e-15)


@pytest.mark.parametrize(("horizon", "rule"), MEMBERS)
def test_members_match_the_definition(horizon, rule):
    rng = np.random.default_rng(1)
    for _ in range(80):
        p = small_family(rng, 16)
        m = len(p)
        assert horizon.matrix(m).T.tolist() == [naive.column(m, s, rule) for s in range(1, m + 1)]
        for method in (horizon, Horizon.from_matrix(horizon.matrix(m))):
            q = adjust(floats(p), method=method, cap=False)
            assert_allclose(q, floats(naive.adjust(p, rule)), rtol=1e-14)
            assert discover(floats(p), method=method).count == naive.count(p, ALPHA, rule)


@pytest.mark.parametrize(("horizon", "rule"), MEMBERS)
def test_improves_bh_is_thresholds_at_least_bhs(horizon, rule):
    for m in range(1, 25):
        columns = naive.table(m, rule).values()
        expected = all(a >= Fraction(k, m) for c in columns for k, (_, a) in enumerate(c))
        assert horizon.improves_bh(m) is expected


def test_the_ambitious_member_can_lose_to_bh():
    found = discover([0.05 * 12 / 30] * 12 + [1] * 18, method=Horizon.ambitious())
    assert found.count < found.baseline_count == 12
    assert "BH finds 12" in str(found)


@pytest.mark.parametrize(
    ("k", "s", "value", "message"),
    [
        (0, 3, 1, "r = k"),
        (2, 6, 3, "r = k"),
        (1, 7, 1, "r = m"),
        (4, 6, 8, "k <= r <= m"),
        (5, 4, 4, "k <= r <= m"),
        (5, 6, 6, "previous"),
        (5, 4, 7, "b = 6"),
        (5, 4, 5.5, "whole number"),
    ],
)
def test_an_invalid_matrix_is_refused_with_its_place(k, s, value, message):
    r = Horizon.closed().matrix(7).astype(type(value))
    r[k, s - 1] = value
    with pytest.raises(ValueError, match=f"k={k}, s={s}: .*{message}"):
        Horizon.from_matrix(r)


def test_other_misuse():
    with pytest.raises(ValueError, match=r"k=\d, s=\d: .*b ="):
        discover(SEVEN, method=Horizon.from_rule(lambda previous, m, s, k: m))
    with pytest.raises(ValueError, match="m = 3 tests, not for 7"):
        adjust(SEVEN, method=Horizon.from_matrix(Horizon.closed().matrix(3)))
    with pytest.raises(ValueError, match="rows"):
        Horizon.from_matrix(np.ones((3, 3)))
    with pytest.raises(ValueError, match="whole number"):
        Horizon.capped(-1)


def test_worked_example_allows_three_sets():
    found = discover(floats(WORKED))
    assert found.e_collection.k_s.tolist() == [6, 6, 6, 5, 4, 4, 2]
    allowed = [s for s in naive.subsets(7) if found.allows(s)]
    assert allowed == [(), (0, 1, 2, 3, 4, 5), (0, 1, 2, 3, 4, 6)]


@pytest.mark.parametrize(("horizon", "rule"), MEMBERS)
def test_e_values_and_allowed_sets_against_all_subsets(horizon, rule):
    rng = np.random.default_rng(2)
    for _ in range(50):
        p = small_family(rng, 7)
        found, e = discover(floats(p), method=horizon), naive.bh_like_e_values(p, ALPHA, rule)
        k_s, a_s = zip(*naive.e_collection(p, ALPHA, rule), strict=True)
        assert_array_equal(found.e_collection.k_s, k_s)
        assert_allclose(found.e_collection.a_s, floats(a_s), rtol=1e-14)
        assert_allclose([found.e_value(s) for s in e], floats(e.values()), rtol=1e-14)
        assert [found.allows(s) for s in e] == [naive.allowed(e, ALPHA, s) for s in e]
        assert found.allows(found.rejected)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.large
def test_the_fast_e_collection_matches_the_quadratic_one(shape):
    p = SHAPES[shape](3000, np.random.default_rng(3))
    for alpha, n in [(0.05, None), (0.4, None), (0.9, None), (0.3, 10_000)]:
        fast, slow = (
            discover(p, alpha, n=n, method=m).e_collection for m in ("closed-bh", PUBLISHED)
        )
        assert_array_equal(fast.k_s, slow.k_s)
        assert_allclose(fast.a_s, slow.a_s, rtol=1e-15)


@pytest.mark.parametrize("n", [None, 10**12])
@pytest.mark.large
def test_allows_on_a_large_family(n):
    p = mixture(200_000, np.random.default_rng(4), 0.2) * (1e-7 if n else 1)
    found = discover(p, n=n)
    swapped = found.rejected.copy()
    swapped[[p.argmin(), p.argmax()]] = False, True
    assert found.allows(found.rejected)
    assert not found.allows(swapped)


def test_subsets_are_in_input_order_around_missing_values():
    p = np.array([np.nan, *SEVEN[::-1]])
    for found in (discover(p), discover(-np.log10(p), scale="neglog10")):
        assert found.allows({2, 3, 4, 5, 6, -1})
        assert found.e_value([]) == 1
        assert found.e_value([7]) == pytest.approx(discover(SEVEN).e_value([0]))
    for subset, message in [
        ([0], "missing"),
        ([8], "outside"),
        ([1, 1], "repeats"),
        ([True], "shape"),
        ([0.5], "type"),
    ]:
        with pytest.raises(ValueError, match=message):
            found.allows(subset)
    with pytest.raises(ValueError, match="closed-bh"):
        discover(SEVEN, method="bh").allows([0])
