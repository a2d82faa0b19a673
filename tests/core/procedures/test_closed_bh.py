"""The fast path against its slow twins, and the properties that the paper proves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import adjust, discover
from closedbh._core.procedures import closed_bh

import naive
from support import (
    ALPHA,
    PUBLISHED,
    SEVEN,
    SHAPES,
    SPLIT,
    WORKED,
    floats,
    papers_data,
    small_family,
)

TABLE_1 = {  # BH, MABH and closed BH, at 0.05 and 0.1
    "apsac": [(4, 9), (4, 9), (4, 9)],
    "naep": [(11, 12), (11, 12), (12, 15)],
    "padjust": [(20, 21), (21, 21), (21, 22)],
    "pvalues": [(767, 1139), (767, 1139), (801, 1214)],
    "vandevijver": [(1340, 1728), (1340, 1728), (1412, 1856)],
    "golub": [(1249, 1605), (1249, 1605), (1275, 1688)],
}


def test_worked_example():
    found = discover(floats(WORKED))
    assert (found.count, found.baseline_count) == (6, 2)
    assert_allclose(adjust(floats(WORKED), cap=False), [0.05] * 6 + [0.05 * 25 / 21], rtol=1e-14)


@pytest.mark.parametrize("name", TABLE_1)
def test_table_1(name):
    p = np.loadtxt(papers_data(f"{name}.csv"), skiprows=1)
    for method, counts in zip(["bh", "mabh", "closed-bh"], TABLE_1[name], strict=True):
        assert tuple(discover(p, alpha, method=method).count for alpha in (0.05, 0.1)) == counts


def test_small_families_match_the_definition():
    rng = np.random.default_rng(1)
    for _ in range(600):
        p = small_family(rng, 20)
        assert_allclose(adjust(floats(p), cap=False), floats(naive.adjust(p)), rtol=1e-14)
        assert discover(floats(p)).count == naive.count(p, ALPHA)
        assert discover(floats(p), method="mabh").count == naive.mabh(p, ALPHA)
        assert discover(floats(p), method="bh").count == naive.step_up(p, ALPHA, len(p))


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_match_the_definition(shape):
    p = SHAPES[shape](70, np.random.default_rng(2))
    assert_allclose(adjust(p, cap=False), floats(naive.adjust(p.tolist())), rtol=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.large
def test_shapes_match_the_published_algorithms_to_the_bit(shape):
    rng = np.random.default_rng(3)
    for m in [*range(1, 40), 257, 1000, 5000]:
        p = SHAPES[shape](m, rng)
        assert_array_equal(adjust(p, cap=False), adjust(p, method=PUBLISHED, cap=False))
        for alpha in (0.01, 0.05, 0.3, 0.7):
            assert discover(p, alpha).count == discover(p, alpha, method=PUBLISHED).count


@pytest.mark.large
def test_irregular_families_match_the_published_algorithm():
    rng = np.random.default_rng(4)
    for _ in range(400):
        m = int(rng.integers(2, 600))
        gaps = rng.random(m) ** rng.choice([1, 8, 60]) * np.arange(1, m + 1) ** rng.uniform(-1, 2)
        p = np.cumsum(gaps)
        p *= rng.choice([0.999, 0.1, 1e-200, 1e-312]) / p[-1]
        assert_array_equal(adjust(p, cap=False), adjust(p, method=PUBLISHED, cap=False))


@pytest.mark.parametrize("jitter", [0.01, 1, 5])
@pytest.mark.large
def test_nearly_flat_families_where_searches_are_long(jitter):
    m = 12_000
    p = np.abs(np.arange(1, m + 1) - jitter * np.random.default_rng(7).random(m)) / m
    assert_array_equal(adjust(p, cap=False), adjust(p, method=PUBLISHED, cap=False))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.large
def test_threads_and_interruptions_do_not_change_the_result(shape, monkeypatch):
    p = SHAPES[shape](20_000, np.random.default_rng(5))
    expected, count = adjust(p, threads=1), discover(p, 0.4).count
    for threads in (2, 7):
        assert_array_equal(adjust(p, threads=threads), expected)
    monkeypatch.setattr(closed_bh, "_BUDGET", 400)
    assert_array_equal(adjust(p, threads=2), expected)
    assert discover(p, 0.4).count == count


@pytest.mark.parametrize("shape", SHAPES)
def test_properties(shape):
    rng = np.random.default_rng(6)
    for m in (2, 9, 60, 800):
        p = SHAPES[shape](m, rng)
        q, bh = adjust(p, cap=False), adjust(p, method="bh", cap=False)
        assert np.all(q <= bh)
        assert q.min() == bh.min()
        assert_array_equal(adjust(p), np.maximum(q, p))
        assert np.all(np.diff(q[np.argsort(p, kind="stable")]) >= 0)
        assert np.all(np.sort(adjust(p * rng.uniform(0.8, 1, m), cap=False)) <= np.sort(q))
        alphas = np.geomspace(0.001, 0.9, 12)
        counts = [discover(p, alpha).count for alpha in alphas]
        assert counts == sorted(counts)
        for alpha, count in zip(alphas, counts, strict=True):
            if (few := discover(p, alpha, method="mabh").count) < np.sqrt(m):
                assert count == few


def test_a_p_value_above_alpha_can_be_rejected_and_the_cap_hides_it():
    assert discover(SEVEN).rejected.tolist() == [True] * 6 + [False]
    assert np.count_nonzero(adjust(SEVEN) <= 0.05) == 5


def test_a_split_tie_goes_by_input_order_or_by_the_second_key():
    found = discover(SPLIT)
    assert (found.count, found.split_tie) == (6, True)
    assert found.rejected[5:7].tolist() == [True, False]
    assert "tie was split" in str(found)
    for key in (
        -np.arange(12),
        [*"zzzzzzazzzzz"],
        [0] * 5 + [None] + [9] * 6,
        [0] * 5 + [np.nan] + [9] * 6,
    ):
        assert discover(SPLIT, tiebreak=key).rejected[5:7].tolist() == [False, True]
    assert not discover(SEVEN).split_tie


def test_the_printed_result_gives_the_gain_and_the_assumption():
    text = str(discover(SEVEN))
    assert "6 of 7" in text
    assert "BH finds 4." in text
    assert "This assumes what BH assumes" in text
