"""The checks that need only the values, on every way into the library."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest

from closedbh import GuaranteeWarning, adjust, adjust_table, compat, discover
from closedbh._core.base.scales import P
from closedbh._core.engine.families import Families
from closedbh._core.engine.zeros import grid_steps
from closedbh._core.verdict.checks import top_hits, top_hits_among
from closedbh.sklearn import SelectClosedFdr

from shapes import mixture
from support import SEVEN, papers_data

COMPLETE = mixture(2000, np.random.default_rng(1), 0.2)
NULL = np.random.default_rng(0).random(2000)
FAULTY = {
    "top hits": np.sort(COMPLETE)[:100],
    "halved": np.minimum(COMPLETE, 1 - COMPLETE),
    "exactly 0": np.floor(NULL * 100) / 100,
}


def select(p):
    selector = SelectClosedFdr(lambda X, y: (p, p))
    return selector.fit_transform(np.ones((2, len(p))), [0, 1]), selector.get_support()


WAYS_IN = {
    "adjust": adjust,
    "discover": discover,
    "logarithms": lambda p: discover(
        -np.log(p, out=np.full(len(p), -np.inf), where=p > 0), scale="negln"
    ),
    "dask": lambda p: discover(da.from_array(p, 30 + len(p) // 3)),
    "table": lambda p: adjust_table(pl.DataFrame({"p": p})),
    "multipletests": compat.multipletests,
    "fdrcorrection": compat.fdrcorrection,
    "fdr_correction": compat.fdr_correction,
    "false_discovery_control": compat.false_discovery_control,
    "sklearn": select,
    "groupby": lambda p: pd.Series(p).groupby(np.zeros(len(p))).transform(adjust),
}


def raised_by(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [warning for warning in caught if warning.category is GuaranteeWarning]


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("fault", FAULTY)
def test_each_way_in_warns_once_at_the_callers_line(way, fault):
    (warning,) = raised_by(WAYS_IN[way], FAULTY[fault])
    assert fault in str(warning.message)
    assert warning.filename == __file__
    assert raised_by(WAYS_IN[way], COMPLETE) == []


@pytest.mark.parametrize("fault", FAULTY)
def test_a_doubt_reaches_every_view_and_plain_bh_in_compat_stays_silent(fault):
    with pytest.warns(GuaranteeWarning):
        found = discover(FAULTY[fault])
    assert found.verdict.status == "doubtful"
    assert fault in found.verdict.reasons[0]
    assert found.methods_text().startswith("[Not ready")
    for text in (repr(found), found._repr_html_(), found.methods_text()):
        assert "controls the FDR" not in text
        assert "No problem" not in text
    for method in ("fdr_bh", "fdr_by"):
        assert raised_by(compat.multipletests, FAULTY[fault], method=method) == []
    assert raised_by(compat.false_discovery_control, FAULTY[fault], method="bh") == []


@pytest.mark.parametrize("name", ["apsac", "naep", "padjust", "pvalues", "golub", "vandevijver"])
def test_the_papers_data_stay_quiet(name):
    assert raised_by(discover, pl.read_csv(papers_data(f"{name}.csv"))[:, -1]) == []


def test_small_families_and_an_explicit_n_stay_quiet():
    assert raised_by(discover, [0.001, 0.004, 0.01, 0.02, 0.03]) == []
    assert discover(FAULTY["top hits"], n=100).verdict.status == "holds"
    assert "these are all the tests" in repr(discover(SEVEN))


@pytest.mark.parametrize("seed", range(100))
def test_the_glance_for_top_hits_agrees_with_the_whole_look(seed):
    rng = np.random.default_rng(seed)
    n_families = int(rng.choice([1, 2, 5, 40]))
    codes = rng.integers(0, n_families, n_families * int(rng.choice([3, 25, 120])))
    p = (
        rng.random(len(codes))
        * rng.choice([0.1, 0.45, 0.52, 1], n_families, p=[0.5, 0.2, 0.1, 0.2])[codes]
    )
    p[rng.random(len(p)) < 0.05] = np.nan
    members = [p[(codes == code) & ~np.isnan(p)] for code in range(n_families)]
    largest = np.array([max(some, default=np.nan) for some in members])
    whole_look = top_hits_among(np.array(list(map(len, members))), largest)
    assert top_hits(Families(p, P, n_families=n_families, codes=codes)) == whole_look


@pytest.mark.parametrize(
    ("p", "n_steps"),
    [
        ([0.287, 0.904, 0.512], 1000),
        ([0.5], 10),
        (np.array([3, 17, 80, 211, 400, 523, 777, 998]) / 999, 999),
        (np.arange(1, 20) / 200, 200),
        (NULL[:50], None),
        ([1e-300, 0.5], None),
    ],
)
def test_a_zero_stands_for_one_step_of_the_grid(p, n_steps):
    assert grid_steps(np.array(p)) == n_steps


def test_families_of_one_and_values_that_come_one_at_a_time():
    assert "one test each" in str(raised_by(adjust, SEVEN, by=[1, 2, 3, 4, 5, 6, 6])[0].message)
    p = pd.Series(SEVEN)
    for call in (lambda: p.transform(adjust), lambda: p.apply(lambda one: adjust(one))):
        warning = raised_by(call)[0]
        assert ("one at a time" in str(warning.message), warning.filename) == (True, __file__)
    assert raised_by(adjust, 0.01) == raised_by(p.pipe, adjust) == []


@pytest.mark.parametrize("way", WAYS_IN)
def test_only_a_caller_that_takes_n_is_told_to_pass_it(way):
    (warning,) = raised_by(WAYS_IN[way], FAULTY["top hits"])
    takes_n = way in ("adjust", "discover", "logarithms", "dask", "table", "groupby")
    assert ("Pass n=" in str(warning.message)) == takes_n
    assert ("closedbh.discover" in str(warning.message)) != takes_n
