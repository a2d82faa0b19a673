"""Dask collections give the in-memory answer."""

import dask
import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from closedbh import adjust, discover
from closedbh._core.base.scales import P
from closedbh._core.engine import histogram as _partitions
from closedbh._core.procedures import named

from shapes import mixture
from support import SHAPES, TIED, dying_once


def assert_same(lazy, found):
    assert dask.is_dask_collection(lazy.rejected)
    assert_array_equal(lazy.rejected.compute(), found.rejected)
    for field in ("count", "m", "baseline_count", "split_tie"):
        assert getattr(lazy, field) == getattr(found, field)


@pytest.mark.parametrize("shape", SHAPES)
def test_arrays(shape):
    p = SHAPES[shape](3000, np.random.default_rng(1))
    p[::17] = np.nan
    with np.errstate(divide="ignore"):
        logs = -np.log10(p)
    for values, alpha, options in [
        (p, 0.05, {}),
        (p, 0.6, {"n": 4000}),
        (p * 1e-6, 0.1, {"n": 10**9}),
        (logs, 0.2, {"scale": "neglog10"}),
        *((p, 0.2, {"method": method}) for method in ("bh", "mabh", "by", "su", "closed-by")),
    ]:
        lazy = da.from_array(values, chunks=((1000, 0, 1, 1999),))
        assert_same(discover(lazy, alpha, **options), discover(values, alpha, **options))


def test_split_ties_across_partitions():
    key = np.random.default_rng(2).integers(0, 9, len(TIED))
    assert discover(TIED).split_tie
    assert_same(discover(da.from_array(TIED, 7)), discover(TIED))
    assert_same(discover(da.from_array(TIED, 7), tiebreak=key), discover(TIED, tiebreak=key))
    gappy = da.from_array(TIED, ((0, 200, 0, 0, 1, 279, 0),))
    series = dd.from_pandas(pd.Series(np.insert(TIED, 200, [2.0] * 100)), npartitions=29)
    for lazy in (gappy, gappy[gappy >= 0], series[series <= 1]):
        assert_same(discover(lazy), discover(TIED))


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_a_series_from_parquet_selects_its_own_rows(tmp_path, alpha):
    frame = pd.DataFrame({"p": TIED, "key": -np.arange(len(TIED)), "text": "x" * 500})
    dd.from_pandas(frame, npartitions=12).to_parquet(tmp_path, write_index=False)
    lazy = dd.read_parquet(tmp_path)
    found = discover(lazy["p"], alpha, tiebreak=lazy["key"])
    expected = discover(frame["p"], alpha, tiebreak=frame["key"])
    assert_same(found, expected)
    assert (
        lazy[found.rejected]["key"].compute().tolist() == frame[expected.rejected]["key"].tolist()
    )


def test_only_a_little_more_than_the_discoveries_is_gathered():
    p = mixture(500_000, np.random.default_rng(3), 0.01)
    _, cutoff = _partitions.plan(_partitions.Histogram.of(p, P), named("closed-bh"), None, 0.05)
    assert discover(p).count <= np.count_nonzero(p <= cutoff) < 1.1 * discover(p).count


def test_refusals(monkeypatch):
    lazy = da.from_array(TIED, 100)
    with pytest.raises(ValueError, match=r"partition 1: .*2\.0 at position 0"):
        discover(da.from_array(np.array([0.1, 2]), 1))
    with pytest.raises(ValueError, match="every value in memory"):
        discover(lazy, method="closed-su")
    with pytest.raises(ValueError, match="changed between"):
        discover(lazy.map_blocks(lambda block: np.random.default_rng().random(len(block))))
    with pytest.raises(ValueError, match="in memory"):
        discover(lazy).allows([0])
    with pytest.raises(TypeError, match="Dask"):
        adjust(lazy)
    monkeypatch.setenv("CLOSEDBH_MAX_CANDIDATES", "10")
    with pytest.raises(MemoryError, match="limit is 10"):
        discover(lazy)


def test_discover_on_a_cluster_that_loses_a_worker(cluster, tmp_path):
    lazy = da.from_array(TIED, 40).map_blocks(
        dying_once(np.copy, tmp_path / "died"), meta=np.empty(0)
    )
    with distributed.Client(cluster):
        assert_same(discover(lazy), discover(TIED))
    assert (tmp_path / "died").exists()


def shuffled_anew(frame):
    """Each computation sees the rows of each partition in another order, as after a merge."""
    lazy = dd.from_pandas(frame, npartitions=6)
    return lazy.map_partitions(lambda part: part.sample(frac=1), meta=frame[:0])


@pytest.mark.parametrize("kind", [int, str])
def test_keys_decide_a_tie_whatever_the_order(kind):
    frame = pd.DataFrame({"p": TIED, "key": np.random.default_rng(4).permutation(len(TIED))})
    frame["key"] = frame["key"].astype(kind)
    expected = set(frame["key"][discover(frame["p"], tiebreak=frame["key"]).rejected])
    left, right = (dd.from_pandas(part, npartitions=7) for part in (frame, frame[["key"]][::-1]))
    for lazy in (shuffled_anew(frame), left.merge(right, on="key"), left.shuffle("key")):
        found = discover(lazy["p"], tiebreak=lazy["key"])
        for _ in range(3):
            assert set(lazy[found.rejected]["key"].compute()) == expected


def test_a_changed_order_is_noticed_where_position_decides():
    lazy = shuffled_anew(pd.DataFrame({"p": TIED, "key": 0}))
    for tiebreak in (None, lazy["key"]):
        with pytest.raises(ValueError, match="order changed"):
            discover(lazy["p"], tiebreak=tiebreak).rejected.compute()
