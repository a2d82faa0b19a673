"""The stand-ins for SciPy, statsmodels and scikit-learn."""

import inspect

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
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
        assert list(inspect.signature(ours).parameters) == list(
            inspect.signature(original).parameters
        )


@pytest.mark.parametrize("axis", [0, -1, None])
@pytest.mark.parametrize("method", ["bh", "BY"])
def test_scipys_names_give_scipys_results(method, axis):
    for p in (P.reshape(4, 15), pd.Series(P), 0.3, []):
        ours = compat.false_discovery_control(p, axis=axis, method=method)
        theirs = scipy.stats.false_discovery_control(p, axis=axis, method=method)
        assert (type(ours), ours.shape) == (type(theirs), theirs.shape)
        assert_allclose(ours, theirs, rtol=1e-14)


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
        assert_allclose(a, b, rtol=1e-12)


def test_the_default_is_closed_bh_with_its_whole_rejected_set():
    assert_array_equal(compat.false_discovery_control(SEVEN), adjust(SEVEN))
    for reject, corrected, *_ in (compat.multipletests(SEVEN), compat.fdrcorrection(SEVEN)):
        assert reject.sum() == 6
        assert_array_equal(corrected, adjust(SEVEN))


def test_a_method_we_lack_says_where_to_find_it():
    with pytest.raises(ValueError, match="statsmodels"):
        compat.multipletests(SEVEN, method="holm")


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([SelectClosedFdr()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_selector_keeps_closed_bhs_rejections():
    x, y = make_classification(300, 120, n_informative=10, n_redundant=100, random_state=0)
    selector = SelectClosedFdr(alpha=0.1).fit(x, y)
    assert_array_equal(selector.get_support(), discover(selector.pvalues_, 0.1).rejected)
    assert selector.transform(x).shape[1] > SelectFdr(alpha=0.1).fit_transform(x, y).shape[1]
