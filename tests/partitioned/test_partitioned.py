"""Dask collections and ``closedbh scan`` give the in-memory answer."""

import os
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from closedbh import adjust, discover
from closedbh._inputs.scales import P
from closedbh._partitioned import histogram as _partitions
from closedbh._partitioned import scan as _scan
from closedbh._procedures import named

from shapes import mixture
from support import SHAPES

TIED = np.ceil(mixture(480, np.random.default_rng(1), 0.7) * 100) / 100  # split at alpha = 0.05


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


@pytest.fixture
def parts(cli):
    """Five files in three formats, one with no rows and one with no discoveries."""
    p = np.concatenate([TIED, [np.nan, 0.99]])
    frame = pl.DataFrame({"id": [f"{i:04}" for i in range(len(p))], "p": p})
    os.makedirs("parts/deep")
    Path("parts/_SUCCESS").touch()
    frame[:150].write_parquet("parts/a.parquet")
    frame[:0].write_parquet("parts/b.parquet")
    frame[150:300].write_csv("parts/c.tsv", separator="\t")
    frame[300:-2].write_parquet("parts/deep/d.parquet")
    frame[-2:].write_csv("parts/e.csv")
    return frame


def assert_scanned(frame, **options):
    result = pl.read_parquet("out.parquet")
    rejected = discover(frame["p"], **options).rejected
    assert result["id"].to_list() == frame["id"].filter(rejected).to_list()
    assert_array_equal(result["closed_bh_padj"], adjust(frame["p"], **options).filter(rejected))
    assert result["closed_bh_file"][0] == os.path.join("parts", "a.parquet")


@pytest.mark.parametrize("n", [None, 600])
def test_scan(cli, parts, n):
    done = cli("scan", "parts", "-c", "p", "-o", "out.parquet", *(["--n", n] if n else []))
    assert_scanned(parts, n=n)
    assert "5 files" in done.err
    assert cli("scan", "parts/*.parquet", "--alpha", 1e-9).text.count("\n") == 1


def test_scan_never_skips_a_file(cli, parts):
    with pytest.raises(ValueError, match="given twice"):
        cli("scan", "parts", "parts/e.csv")
    with pytest.raises(ValueError, match="no such file"):
        cli("scan", "parts", "more")
    with pytest.raises(ValueError, match="one of the inputs"):
        cli("scan", "parts", "-o", "parts/e.csv")
    Path("parts/f.csv").write_text("id,LOG10P\n1,0.5\n")
    with pytest.raises(ValueError, match=r"f\.csv.*LOG10P"):
        cli("scan", "parts")
    Path("parts/b.parquet").write_bytes(Path("parts/a.parquet").read_bytes()[:-9])
    with pytest.raises(ValueError, match=r"b\.parquet.*truncated"):
        cli("scan", "parts", "-o", "out.csv")
    assert not Path("out.csv").exists()


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **settings) as cluster:
        yield cluster


def dying_once(function, marker):
    """Wrap ``function`` so that the first worker to call it dies on the spot."""

    def wrapped(*arguments):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return function(*arguments)
        os._exit(1)

    return wrapped


def test_discover_on_a_cluster_that_loses_a_worker(cluster, tmp_path):
    lazy = da.from_array(TIED, 40).map_blocks(
        dying_once(np.copy, tmp_path / "died"), meta=np.empty(0)
    )
    with distributed.Client(cluster):
        assert_same(discover(lazy), discover(TIED))
    assert (tmp_path / "died").exists()


def test_scan_on_a_cluster_that_loses_a_worker_midway(cli, parts, cluster, tmp_path, monkeypatch):
    def gather(*arguments):
        from closedbh._partitioned.scan import _gather  # the worker's own, which is not patched

        return _gather(*arguments)

    monkeypatch.setattr(_scan, "_gather", dying_once(gather, tmp_path / "died"))
    cli("scan", "parts", "-o", "out.parquet", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "died").exists()
    assert_scanned(parts)
    Path("parts/e.csv").write_text("id,p\n1,oops\n")
    with pytest.raises(ValueError, match=r"e\.csv: line 2"):
        cli("scan", "parts", "--scheduler", cluster.scheduler_address)
