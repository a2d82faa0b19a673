"""What a result says about itself, and the views of it."""

import inspect
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import closedbh
from closedbh import Discoveries, adjust, discover, discover_evalues, plots
from closedbh.compat import fdr_correction

from shapes import mixture
from support import SEVEN, TIED, python


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({}, ["what BH assumes, and that these are all the tests"]),
        ({"by": [0, 0, 0, 1, 1, 1, 1]}, ["No problem", "within each family"]),
        ({"focus": [True] * 7}, ["usual list", "No problem", "independent tests", "not peer"]),
        ({"focus": [True] * 7, "method": "closed-by"}, ["usual list, BY", "valid p", "not peer"]),
        ({"n": 7}, ["all the tests"]),
        ({"n": 9}, ["no test went uncounted"]),
        ({"weights": [1] * 7}, ["weights chosen blind", "not peer reviewed"]),
        ({"capped_list": True}, ["No problem", "capped list is closedbh's own"]),
    ],
)
def test_each_option_adds_its_condition(options, parts):
    headline, *others = repr(discover(SEVEN, **options)).splitlines()
    assert " significant " in headline
    assert all(part in line for part, line in zip(parts, others, strict=True))


def test_a_result_that_rests_on_zeros_says_so():
    permuted = np.floor(np.random.default_rng(0).random(2000) * 100) / 100
    with np.errstate(divide="ignore"):
        logarithms = -np.log10(permuted)
    for found in (discover(permuted), discover(logarithms, scale="neglog10")):
        assert f"the count is 0 instead of {found.count}" in repr(found)
        assert "not guaranteed" in found.methods_text()
    assert "exactly 0" not in repr(discover([0, 0, 1e-300, 0.5, 0.9]))


@pytest.mark.parametrize("method", ["closed-bh", "closed-by", "closed-su", "envelope-bh", "bh"])
def test_gained_is_what_the_baseline_lacks(method):
    options = {"by": np.arange(len(TIED)) % 2, "focus": np.arange(len(TIED)) % 7 > 0}
    found = discover(TIED**2, 0.2, method=method, **options)
    baseline = discover(TIED**2, 0.2, method=method.split("-")[-1], **options)
    assert_array_equal(found.gained, found.rejected & ~baseline.rejected)
    assert found.gained.any() == (method != "bh")


def test_to_frame_follows_the_input():
    series = pd.Series([*SEVEN, None], index=[*"hgfedcba"])
    found = discover(series, by=[*"xxxxxxxy"])
    frame = found.to_frame()
    assert frame.index.equals(series.index)
    assert frame.columns.tolist() == ["p", "padj", "rejected", "gained", "family"]
    assert_array_equal(frame["padj"], adjust(series))
    assert (frame["gained"].tolist(), frame["family"]["h"]) == (found.gained.tolist(), "x")

    assert discover({"a": 0.01, "b": None}).to_frame().rows() == [
        ("a", 0.01, 0.01, True, False, None),
        ("b", None, None, False, False, None),
    ]
    assert discover_evalues([30, 1]).to_frame().columns == ["e", "rejected", "gained", "family"]
    assert isinstance(discover(pl.Series(SEVEN), method="closed-by").to_frame(), pl.DataFrame)


def test_to_frame_of_several_dimensions_says_where_each_value_stands():
    p = np.reshape(SEVEN[:6], (3, 2))
    frame = discover(pd.DataFrame(p, [*"abc"], [*"xy"]), axis=0).to_frame()
    assert frame.loc["b", ["column", "p", "family"]].to_numpy().tolist() == [
        ["x", 0.005, "x"],
        ["y", 0.01, "y"],
    ]
    cube = xr.DataArray(p, {"gene": [*"abc"], "time": [5, 9]})
    row = discover(cube, axis="gene").to_frame().row(3, named=True)
    assert (row["gene"], row["time"], row["p"], row["family"]) == ("b", 9, 0.01, 9)


def test_a_result_outlasts_changes_to_its_input_and_a_pickle():
    p = np.array(SEVEN)
    found = discover(p)
    p[:] = 1
    found.rejected[:] = False
    assert pickle.loads(pickle.dumps(found)).to_frame()["rejected"].sum() == 6


def test_the_methods_text_and_the_notebook_view():
    text = discover(SEVEN, focus=[True] * 7).methods_text()
    for part in ("arXiv:2606.01854", closedbh.__version__, "6 were significant", "Katsevich"):
        assert part in text
    assert "not peer reviewed" in discover(SEVEN, method="envelope-bh").methods_text()
    html = discover(SEVEN, by=["<script>"] * 7)._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_help_shows_every_attribute():
    found = discover(SEVEN)
    names = [name for name in dir(found) if not name.startswith("_")]
    attributes = [name for name in names if not callable(getattr(found, name))]
    assert [name for name in attributes if f"\n{name} : " not in inspect.getdoc(Discoveries)] == []


def test_plots_are_reached_from_a_bare_import():
    code = "import sys, closedbh; print('closedbh.plots' in sys.modules, closedbh.plots.__name__)"
    assert python(code).split() == ["False", "closedbh.plots"]


def crossed_legends(figure):
    """The titles of the axes in which something that is drawn enters the legend."""
    figure.canvas.draw()
    crossed = []
    for ax in figure.axes:
        if ax.get_legend():
            box = ax.get_legend().get_window_extent()
            paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
            if any(len(path) and path.intersects_bbox(box, filled=False) for path in paths):
                crossed.append(ax.get_title())
    return crossed


@pytest.mark.parametrize("share", [0, 0.05, 0.9])
@pytest.mark.parametrize("method", ["closed-bh", "envelope-bh", "closed-by", "bh"])
def test_no_line_crosses_a_legend(share, method):
    rng = np.random.default_rng(1)
    p = mixture(500, rng, share)
    effect = rng.normal(size=500)
    assert crossed_legends(discover(p, method=method).plot()) == []
    ax = plots.volcano(p, effect, focus=np.abs(effect) > 1, method=method)
    assert crossed_legends(ax.figure) == []


def test_the_curve_of_discoveries_is_exact():
    p = mixture(300, np.random.default_rng(2), 0.8)
    levels, counts = plots.discoveries(p, 0.3).lines[1].get_data()
    for level, count in zip(levels[1::80], counts[1::80], strict=True):
        assert count == discover(p, level).count, level


def test_the_volcano_shows_the_threshold_and_the_focus():
    effect = np.array([2.5, -2.1, 1.8, -1.5, 1.2, 0.8, -0.5])
    found = discover([0, *SEVEN[1:]], focus=np.abs(effect) > 1)
    ax = plots.volcano([0, *SEVEN[1:]], effect, focus=np.abs(effect) > 1)
    lines = {line.get_label(): line for line in ax.lines}
    assert lines["Cut-off"].get_ydata()[0] == pytest.approx(-np.log10(found.threshold))
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [-1, 1]
    assert lines["Down (2)"].get_xdata().tolist() == [-2.1, -1.5]


def test_mnes_function_takes_any_shape_as_one_family():
    p = mixture(60, np.random.default_rng(3), 0.7).reshape(3, 4, 5)
    reject, corrected = fdr_correction(p)
    assert_array_equal(reject, discover(p, axis=None).rejected)
    assert_array_equal(corrected, adjust(p, axis=None))
    np.testing.assert_allclose(
        fdr_correction(p, method="negcorr")[1], adjust(p, axis=None, method="by")
    )
    # MNE rejects only strictly below BH's line.
    assert fdr_correction([0.01, 0.05], method="indep")[0].tolist() == [True, False]
