"""``closedbh scan`` gives the in-memory answer."""

import json
import os
import sys
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from closedbh import adjust, discover
from closedbh._cli import cluster as waiting
from closedbh._tables.scan import passes

from support import TIED, dying_once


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


def test_scan_on_a_cluster_that_loses_a_worker_midway(cli, parts, cluster, tmp_path, monkeypatch):
    def gather(*arguments):
        from closedbh._tables.scan import passes  # the worker's own, which is not patched

        return passes.gather(*arguments)

    monkeypatch.setattr(passes, "gather", dying_once(gather, tmp_path / "died"))
    cli("scan", "parts", "-o", "out.parquet", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "died").exists()
    assert_scanned(parts)
    Path("parts/e.csv").write_text("id,p\n1,oops\n")
    with pytest.raises(ValueError, match=r"e\.csv: line 2"):
        cli("scan", "parts", "--scheduler", cluster.scheduler_address)


def count(cli, *arguments):
    facts = cli("scan", *arguments, "--json").facts
    return facts["m"], facts["count"]


def test_each_file_counts_once_however_it_is_reached(cli, parts):
    expected = count(cli, "parts")
    os.makedirs("parts/deep/er/empty")
    os.rename("parts/c.tsv", "parts/deep/er/c.tsv")
    os.link("parts/a.parquet", "parts/hard.parquet")
    if sys.platform != "win32":  # There, a symbolic link needs a privilege.
        os.symlink("a.parquet", "parts/soft.parquet")
        os.symlink("..", "parts/deep/up")
    for paths in (["parts", "parts/e.csv"], ["parts/*"], [*map(str, Path("parts").iterdir())]):
        assert count(cli, *paths) == expected
    Path("parts/deep/up").unlink(missing_ok=True)
    assert count(cli, "parts/**/*.*") == count(cli, "parts/**") == expected
    with pytest.raises(ValueError, match="no data files"):
        cli("scan", "parts/deep/er/empty")


@pytest.mark.parametrize("name", ["parts/hits.tsv", "parts/hits.parquet", "parts/hits.xlsx"])
def test_an_earlier_result_never_counts(cli, parts, name):
    first, second = (json.loads(cli("scan", "parts", "-o", name, "--json").out) for _ in range(2))
    assert (first["m"], first["count"]) == (second["m"], second["count"])
    with pytest.raises(ValueError, match=r"hits.*earlier scan"):
        cli("scan", "parts", "--prefix", "again")
    os.unlink(name)
    cli("adjust", "parts/c.tsv", "-o", name)
    with pytest.raises(ValueError, match=r"hits.*earlier result"):
        cli("scan", "parts", "--prefix", "again")


@pytest.mark.parametrize("options", [[], ["--n", 90], ["--method", "closed-by"]])
def test_partitions_conditions_and_families_as_in_adjust(cli, options):
    rng = np.random.default_rng(5)
    labels = {"tissue": ["liver", "a/b c"], "sex": [*"fm"], "test": ["ADD", "AGE"]}
    frame = pd.DataFrame({name: rng.choice(some, len(TIED)) for name, some in labels.items()})
    frame = frame.assign(p=TIED**3, id=range(len(TIED))).sort_values("tissue", kind="stable")
    frame.to_parquet("whole.parquet", index=False)
    frame.to_parquet("hive", partition_cols=["tissue"], index=False)
    options = [*options, "--by", "tissue", "--by", "sex", "--where", "test=ADD", "-o"]
    cli("adjust", "whole.parquet", *options, "a.parquet")
    cli("scan", "hive", *options, "b.parquet")
    expected = pl.read_parquet("a.parquet").filter(pl.nth(-1))
    assert len(expected) > 20
    assert pl.read_parquet("b.parquet")[expected.columns].rows() == expected.rows()


def test_several_columns_are_refused_rather_than_dropped(cli, parts):
    with pytest.raises(ValueError, match="one column"):
        cli("scan", "parts", "-c", "p", "-c", "id")


def test_a_cluster_without_workers_is_reported(cli, parts, monkeypatch, capsysbinary):
    monkeypatch.setattr(waiting, "_GRACE", 0.05)
    monkeypatch.setattr(waiting, "_PATIENCE", 0.2)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, **settings) as empty,
        pytest.raises(ValueError, match="no workers"),
    ):
        cli("scan", "parts", "--scheduler", empty.scheduler_address)
    assert b"Warning: the cluster has no workers" in capsysbinary.readouterr().err


def test_scan_takes_a_number_for_one_label_in_any_type(cli):
    for i, label in enumerate([1, 1.0, "1", "1.0"]):
        pl.DataFrame({"x": [label], "p": 0.5}).write_parquet(f"part{i}.parquet")
    found = cli("scan", "part*.parquet", "--by", "x", "--n", "1.0=9", "--json").facts
    assert (found["families"], found["m"]) == (1, 9)


def test_a_time_zone_that_cannot_be_read_is_a_plain_error_in_scan(cli):
    times = pa.array([0], pa.timestamp("ms", "Mars/Olympus"))
    pq.write_table(pa.table({"p": [0.01], "when": times}), "t.parquet")
    with pytest.raises(ValueError, match=r"t\.parquet: column 'when'"):
        cli("scan", "t.parquet", "-o", "out.csv")


def test_scan_reads_every_file_on_a_drive_that_numbers_none(cli, monkeypatch):
    for name in "ab":
        Path(f"{name}.csv").write_text("p\n0.01\n0.6\n")
    real_stat = os.stat

    def without_inode(*arguments, **options):
        status = real_stat(*arguments, **options)
        return os.stat_result((status[0], 0, *status[2:]))

    monkeypatch.setattr(os, "stat", without_inode)
    assert json.loads(cli("scan", "a.csv", "b.csv", "a.csv", "--json", "-o", "o.tsv").out)["m"] == 4


def test_scan_says_which_of_the_advised_options_need_adjust(cli):
    Path("a.csv").write_text("gene,p\na,0.01\nb,0.6\n")
    Path("b.csv").write_text("gene,p\na,0.02\nb,0.7\n")
    Path("blocks.csv").write_text("gene,p\na,0.1\nb,0.2\n\nSecond\ngene,p,x\na,0.3,1\n")
    Path("words.csv").write_text("gene,result\na,yes\n")
    cli("adjust", "a.csv", "b.csv", "-o", "study.xlsx")

    with pytest.raises(ValueError, match="adjust takes --sheet, but scan"):
        cli("scan", "study.xlsx")
    with pytest.raises(ValueError, match="adjust takes --pool and --rows, but scan"):
        cli("scan", "words.csv")
    assert "adjust takes --rows, but scan" in cli("scan", "blocks.csv").err
    assert "but scan does not" not in cli("scan", "a.csv").err
