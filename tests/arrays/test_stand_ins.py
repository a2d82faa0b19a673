"""The stand-ins for SciPy, statsmodels and scikit-learn."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_array_equal, assert_equal
from sklearn.datasets import make_classification
from sklearn.feature_selection import SelectFdr
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.stats import multitest

from closedbh import adjust, compat, discover
from closedbh.sklearn import SelectClosedFdr

from shapes import mixture
from support import SEVEN

P = mixture(60, np.random.default_rng(1), 0.5)


def test_the_arguments_are_the_originals():
    for original in (
        scipy.stats.false_discovery_control,
        multitest.multipletests,
        multitest.fdrcorrection,
    ):
        ours = getattr(compat, original.__name__)
        names = [name for name in inspect.signature(ours).parameters if name != "capped_list"]
        assert names == list(inspect.signature(original).parameters)


@pytest.mark.parametrize("axis", [0, -1, None])
@pytest.mark.parametrize("method", ["bh", "BY"])
def test_scipys_names_give_scipys_results(method, axis):
    for p in (P.reshape(4, 15), pd.Series(P), 0.3, []):
        ours = compat.false_discovery_control(p, axis=axis, method=method)
        theirs = scipy.stats.false_discovery_control(p, axis=axis, method=method)
        assert (type(ours), ours.shape) == (type(theirs), theirs.shape)
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("multipletests", (0.1, "fdr_bh")),
        ("multipletests", (0.1, "fdr_n", 1, False, True)),
        ("fdrcorrection", (0.1, "indep")),
        ("fdrcorrection", (0.1, "negcorr")),
    ],
)
def test_statsmodels_names_give_its_results(function, arguments):
    ours, theirs = (getattr(module, function)(P, *arguments) for module in (compat, multitest))
    for a, b in zip(ours, theirs, strict=True):
        assert_array_equal(a, b)


def test_the_default_is_closed_bh_with_its_whole_rejected_set():
    assert_array_equal(compat.false_discovery_control(SEVEN), adjust(SEVEN))
    for reject, corrected, *_ in (compat.multipletests(SEVEN), compat.fdrcorrection(SEVEN)):
        assert reject.sum() == 6
        assert_array_equal(corrected, adjust(SEVEN))


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr_tsbky", "hommel"])
def test_a_method_we_lack_is_handed_to_statsmodels(method, monkeypatch):
    arguments = (P, 0.1, method, 2, False, True)
    assert_equal(compat.multipletests(*arguments), multitest.multipletests(*arguments))
    monkeypatch.setitem(sys.modules, "statsmodels.stats.multitest", None)
    with pytest.raises(ImportError, match=r"closedbh\[statsmodels\]"):
        compat.multipletests(*arguments)
    assert compat.multipletests(SEVEN, method="fdr_bh")[0].sum() == 4


@pytest.mark.parametrize("method", ["bh", "by"])
def test_plain_methods_give_the_originals_bits_around_missing_values(method):
    rng = np.random.default_rng(2)
    for _ in range(50):
        p = np.round(rng.random(rng.integers(2, 40)) ** 3, rng.integers(2, 5))
        gappy, present = np.insert(p, 1, np.nan), np.arange(len(p) + 1) != 1
        ours = compat.multipletests(gappy, 0.1, f"fdr_{method}")
        theirs = multitest.multipletests(p, 0.1, f"fdr_{method}")
        assert_equal((ours[0][present], ours[1][present], *ours[2:]), theirs)
        assert_equal((ours[0][1], ours[1][1]), (False, np.nan))
        for dtype in (np.float32, np.float64):
            assert_array_equal(
                compat.false_discovery_control(gappy.astype(dtype), method=method),
                np.insert(
                    scipy.stats.false_discovery_control(p.astype(dtype), method=method), 1, np.nan
                ),
            )


@pytest.mark.parametrize(
    ("module", "chosen"),
    [
        ("statsmodels.stats.tests.test_multi", ""),
        ("scipy.stats.tests.test_morestats", "TestFDRControl"),
    ],
)
def test_the_originals_own_tests_pass(module, chosen, tmp_path):
    options = ["-q", "-p", "swap_in_stand_ins", "-p", "no:cacheprovider", "-k", chosen]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "--pyargs", module],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert int(re.search(r"(\d+) calls reached the stand-ins", done.stdout)[1]) > 10


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([SelectClosedFdr()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_selector_keeps_closed_bhs_rejections():
    x, y = make_classification(300, 120, n_informative=10, n_redundant=100, random_state=0)
    selector = SelectClosedFdr(alpha=0.1).fit(x, y)
    assert_array_equal(selector.get_support(), discover(selector.pvalues_, 0.1).rejected)
    assert selector.transform(x).shape[1] > SelectFdr(alpha=0.1).fit_transform(x, y).shape[1]
