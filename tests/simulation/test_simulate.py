"""The simulation and the plots."""

import os

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from closedbh import Horizon, adjust, discover, plots, simulate
from closedbh._simulation.model import Setting, effect_size

from shapes import mixture
from support import PUBLISHED, SEVEN


@pytest.mark.parametrize(
    ("setting", "mu", "bh", "closed"),
    [
        (Setting(0.1, 0, 0.8, 1), 2.6385, (0.0050, 0.8005, 0.992), (0.0082, 0.8694, 0.997)),
        (Setting(0.9, 0.6, 0.4, 1), 2.6103, (0.0325, 0.3960, 0.722), (0.0338, 0.3965, 0.704)),
        (Setting(0.1, 0.3, 0.8, 2), 2.9365, (0.0056, 0.7772, 1.116), (0.0085, 0.8276, 1.079)),
        (Setting(0.5, 0.3, 0.6, 2), 2.6765, (0.0253, 0.5708, 1.014), (0.0294, 0.5926, 0.916)),
    ],
)
@pytest.mark.large
def test_cells_from_an_independent_implementation(setting, mu, bh, closed):
    assert effect_size(setting, 0.05) == pytest.approx(mu, abs=5e-5)
    results = simulate(**setting._asdict(), runs=40_000)
    for method, expected in [("bh", bh), ("closed-bh", closed)]:
        row = results.filter(method=method).row(0, named=True)
        for measure, value in zip(["fdr", "power", "e_null"], expected, strict=True):
            # Both sides have 40,000 runs, so this is three standard errors of the difference.
            assert abs(row[measure] - value) < 3 * 2**0.5 * row[f"{measure}_se"] + 5e-5


def test_any_horizon_gets_the_e_value_of_the_true_nulls():
    setting = {"m": 12, "pi0": 0.5, "rho": 0.3, "target": 0.6, "sides": 1, "runs": 200}
    closed, same, ambitious = (
        simulate(**setting, methods=method)["e_null"].item()
        for method in ("closed-bh", PUBLISHED, Horizon.ambitious())
    )
    assert same == pytest.approx(closed)
    assert 0 < ambitious < 1.5


def test_a_sampler_is_scored_as_discover_would():
    rng = np.random.default_rng(1)
    p = np.round(rng.random((300, 12)) ** 4, 2)
    null = rng.random(p.shape) < rng.choice([0, 0.4, 1], (300, 1))
    results = simulate(sampler=lambda _, runs: (p[:runs], null[:runs]), runs=300, alpha=0.1)
    for row in results.iter_rows(named=True):
        found = [discover(values, 0.1, method=row["method"]) for values in p]
        rejected = np.array([f.rejected for f in found])
        expected = {
            "fdr": (rejected & null).sum(1) / np.maximum(rejected.sum(1), 1),
            "power": [r[~n].mean() for r, n in zip(rejected, null, strict=True) if not n.all()],
        }
        if row["method"] == "closed-bh":
            expected["e_null"] = [f.e_value(n) for f, n in zip(found, null, strict=True)]
        for measure, values in expected.items():
            assert row[measure] == pytest.approx(np.mean(values))
            assert row[f"{measure}_se"] == pytest.approx(
                np.std(values, ddof=1) / len(values) ** 0.5
            )


@pytest.mark.large
def test_a_seed_fixes_each_setting():
    options = {"rho": 0.3, "target": 0.6, "sides": 2, "runs": 3000}
    both = simulate(pi0=[0.2, 1], threads=1, **options)
    assert_frame_equal(simulate(pi0=[0.2, 1], threads=3, **options), both, check_exact=True)
    assert_frame_equal(simulate(pi0=1, **options), both[3:], check_exact=True)
    assert simulate(pi0=0.2, seed=1, **options)["fdr"][0] != both["fdr"][0]


def test_the_default_is_the_papers_grid():
    steps = []
    assert len(simulate(runs=2, progress=lambda *step: steps.append(step))) == 288 * 3
    assert steps[-1] == (288, 288)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pi0": [0.5, 2]}, "pi0"),
        ({"sides": 3}, "1 or 2"),
        ({"runs": 0}, "runs"),
        ({"sampler": lambda rng, runs: (rng.random(runs), [True])}, "shape"),
        ({"sampler": lambda rng, runs: (rng.random((runs, 2)), [0, 1])}, "boolean"),
        ({"sampler": lambda rng, runs: None, "rho": 0}, "takes the place"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(**options)


def test_the_command(cli):
    options = [
        "--pi0",
        "0.2,0.8",
        "--rho",
        0,
        "--rho",
        0.5,
        "--target",
        0.6,
        "--sides",
        1,
        "--runs",
        50,
    ]
    cli("simulate", *options, "-o", "out.csv", "--figures", "figures")
    expected = simulate(pi0=[0.2, 0.8], rho=[0, 0.5], target=0.6, sides=1, runs=50)
    assert_frame_equal(pl.read_csv("out.csv"), expected, check_exact=True)
    assert sorted(os.listdir("figures")) == ["e_null.png", "fdr.png", "power.png"]


def test_plots_show_the_numbers():
    ax = Figure().subplots()
    assert plots.discoveries(SEVEN, ax=ax) is ax
    assert [np.interp(0.05, *line.get_data()) for line in ax.lines[:2]] == [4, 6]
    ax = plots.cutoff(SEVEN[::-1], ax=Figure().subplots())
    assert [line.get_ydata().tolist() for line in ax.lines[:3]] == [
        SEVEN[:4],
        SEVEN[4:6],
        SEVEN[6:],
    ]
    ax = plots.adjusted([0.01, 0.2, 0.9], ax=Figure().subplots())
    assert_allclose(ax.lines[2].get_ydata(), adjust([0.01, 0.2, 0.9], cap=False))


@pytest.mark.parametrize("plot", [plots.discoveries, plots.cutoff, plots.adjusted])
@pytest.mark.large
def test_plots_stay_small_and_take_any_family(plot):
    for p in (mixture(200_000, np.random.default_rng(2), 0.5), [0.9], [np.nan]):
        ax = plot(p, ax=Figure().subplots(), title=r"$\nocommand$")
        ax.figure.draw_without_rendering()
        assert sum(len(line.get_xdata()) for line in ax.lines) < 5000
