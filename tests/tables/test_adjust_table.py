"""`adjust_table`: any kind of table in, the same kind out, and all that the command does."""

import copy
import datetime
import gc
import inspect
import json
import pickle
import re
import warnings
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import typer

import closedbh
from closedbh import (
    GuaranteeError,
    GuaranteeWarning,
    OptionError,
    TableError,
    TableWarning,
    adjust_table,
    discover,
)
from closedbh._cli.app import app

from support import EXAMPLE, INPUTS, SEVEN, data, python

NEW = ["closed_bh_padj", "closed_bh_rejected"]


def test_the_real_tables_that_discover_gets_wrong():
    deseq2 = pd.read_csv(data("tables", "deseq2_write_csv.csv"), index_col=0)
    result = adjust_table(deseq2, like="padj", focus="abs(log2FoldChange)>1")
    assert (result.count, result.m, result.baseline_count) == (4583, 19939, 4467)
    assert "abs(log2FoldChange) > 1" in result.methods_text()
    assert "DESeq2" in " ".join(result.to_dict()["guarantee"])

    seurat = pl.read_csv(data("tables", "seurat_markers.csv"))
    with pytest.warns(GuaranteeWarning, match="by='cluster', n=13714"):
        (advice,) = adjust_table(seurat).advice
    assert adjust_table(seurat, **advice).count == 1923


@pytest.mark.parametrize(
    ("convert", "kind"),
    [
        (lambda frame: frame, pd.DataFrame),
        (lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"), pd.DataFrame),
        (pl.from_pandas, pl.DataFrame),
        (lambda frame: pl.from_pandas(frame).lazy(), pl.DataFrame),
        (pa.Table.from_pandas, pa.Table),
        (lambda frame: pa.Table.from_pandas(frame).to_reader(), pa.Table),
        (lambda frame: duckdb.from_arrow(pa.Table.from_pandas(frame)), pa.Table),
        (lambda frame: frame.to_records(index=False), np.recarray),
        (lambda frame: INPUTS / "pydeseq2.csv", pl.DataFrame),
    ],
)
@pytest.mark.parametrize("rejected_only", [False, True])
def test_each_kind_of_table_comes_back_as_that_kind(convert, kind, rejected_only):
    frame = pd.read_csv(INPUTS / "pydeseq2.csv")
    options = {"like": "padj", "focus": "abs(log2FoldChange)>1", "rejected_only": rejected_only}
    result = adjust_table(convert(frame), **options)
    right = discover(frame["pvalue"].where(frame["padj"].notna()), focus=frame.iloc[:, 2].abs() > 1)
    assert (type(result.table), result.count, result.m) == (kind, 133, 1544)

    rows = right.rejected if rejected_only else slice(None)
    assert np.asarray(result.table["gene"]).tolist() == frame["gene"][rows].tolist()
    assert np.asarray(result.table[NEW[1]]).tolist() == right.rejected[rows].tolist()
    np.testing.assert_allclose(np.asarray(result.table[NEW[0]]), right.to_frame()["padj"][rows])


def test_the_frame_is_not_changed_and_its_other_columns_come_back_untouched(tmp_path):
    columns = [
        pd.Categorical([*"abababa"]),
        [1, "x", None, 2.5, (1,), b"y", Decimal(1)],
        [[i] for i in range(7)],
        pd.period_range("2020", periods=7, freq="M"),
        np.arange(7) * 1j,
        SEVEN,
    ]
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(
        ["x", "x", 3, (1, 2), None, "p"], axis=1
    )
    frame.index = pd.MultiIndex.from_arrays([[*"ggggghh"], [f"row{i}" for i in range(7)]])
    frame.attrs["from"] = "here"
    before = frame.copy()

    result = adjust_table(frame)
    pd.testing.assert_frame_equal(frame, before)
    frame.iloc[0, 5] = 0.99
    pd.testing.assert_frame_equal(result.table.iloc[:, :6], before)
    assert (result.table.columns[6:].tolist(), result.table.attrs) == (NEW, {"from": "here"})

    for name in ("t.csv", "t.xlsx", "t.parquet"):
        result.write(tmp_path / name)
    assert (tmp_path / "t.csv").read_text().splitlines()[1].startswith("g,row0,a,1,")
    result.report(tmp_path / "r.html")
    assert re.search(">g</td><td[^>]*>row0</td>", (tmp_path / "r.html").read_text("utf-8"))


def test_columns_with_two_levels_and_objects_in_polars():
    names = pd.MultiIndex.from_product([["KO", "WT"], ["logFC", "pvalue"]])
    frame = pd.DataFrame(np.column_stack([np.ones(7), SEVEN] * 2), columns=names)
    result = adjust_table(frame, column=("WT", "pvalue"))
    assert (result.count, result.table["closed_bh_rejected"].sum()) == (6, 6)
    objects = pl.DataFrame({"thing": pl.Series([object()] * 7, dtype=pl.Object), "p": SEVEN})
    assert adjust_table(objects).table["thing"].dtype == pl.Object


@pytest.mark.parametrize("name", ["where", "focus"])
def test_a_boolean_column_is_a_condition(name):
    frame = pl.read_csv(EXAMPLE).with_columns(big=pl.nth(1) > pl.nth(1).median())
    pandas = frame.to_pandas()
    right = adjust_table(frame, **{name: "big=true"}).table[NEW[1]].to_list()
    for table, condition in [
        (frame, "big"),
        (frame, pl.col("big")),
        (frame, frame["big"].to_list()),
        (pandas, pandas["big"]),
        (pandas, ["big", np.ones(3000, bool)]),
        (EXAMPLE, frame["big"]),
    ]:
        assert list(adjust_table(table, **{name: condition}).table[NEW[1]]) == right

    for wrong, message in [
        ([True, False], "2 entries for 3,000 rows"),
        (pandas["big"][::-1], "different index"),
        (pandas["logFC"], "True and False"),
        ("logFC", "neither true nor false"),
    ]:
        with pytest.raises((TableError, OptionError), match=message):
            adjust_table(pandas, **{name: wrong})


@pytest.mark.parametrize("rule", ["abs(logFC) > 1", "pvalue < 0.2", "logFC > 1 and padj < 0.05"])
def test_a_mask_that_was_made_from_the_results_is_doubted(rule):
    frame = pd.read_csv(EXAMPLE)
    with pytest.warns(GuaranteeWarning, match="the mask given as where="):
        assert adjust_table(frame, where=frame.eval(rule)).verdict.status != "holds"


def test_every_option_of_the_command_is_an_argument_or_a_method():
    names = {
        p.name.removeprefix("no_") for p in typer.main.get_command(app).commands["adjust"].params
    }
    names -= {*inspect.signature(adjust_table).parameters, *dir(closedbh.TableResult)}
    assert names == {"file", "output", "json", "quiet", "label", "xlim", "ylim", "size"}


@pytest.mark.parametrize("output", ["out.csv", "out.tsv.gz", "out.parquet"])
@pytest.mark.parametrize(
    ("source", "flags", "arguments"),
    [
        (EXAMPLE, "--focus abs(logFC)>1 --no-cap", {"focus": "abs(logFC)>1", "cap": False}),
        (INPUTS / "markers_top100.csv", "--by 1 --rejected-only", {"by": 1, "rejected_only": True}),
        (
            INPUTS / "sidak_chart.tsv",
            "--by 1 --n place=60 --n 99",
            {"by": "1", "n": {"place": 60, "*": 99}},
        ),
        (INPUTS / "stata.log", "--rows 7:16 --prefix x", {"rows": (7, 16), "prefix": "x"}),
        (
            INPUTS / "merged.ods",
            "--method closed-by --sheet 1",
            {"method": "closed-by", "sheet": 1},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_path_gives_the_commands_bytes_and_json(cli, source, flags, arguments, output):
    printed = cli("adjust", source, *flags.split(), "--json", "-o", output).out
    result = adjust_table(source, **arguments)
    result.write(f"ours.{output}")
    assert Path(f"ours.{output}").read_bytes() == Path(output).read_bytes()
    assert result.to_dict() == json.loads(printed)


def test_a_path_gives_typed_columns_and_outlasts_its_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(";code;N;x;ok;p\na;007;3;1,5;TRUE;0,01\nb;012;NA;Inf;FALSE;NA\n")
    result = adjust_table(path)
    result.write(path)
    assert result.table.rows() == [
        ("a", "007", 3, 1.5, True, 0.01, 0.01, True),
        ("b", "012", None, np.inf, False, None, None, False),
    ]
    assert result.table["N"].dtype == pl.Int64


@pytest.mark.parametrize(
    ("table", "options", "kind", "message"),
    [
        ({"x": [1]}, {}, TableError, "Choose one with column="),
        ({"p": ["<0.01"]}, {}, TableError, "bounds=True"),
        ({"p": [0.1], NEW[0]: [0.1]}, {}, TableError, "prefix="),
        ({"p": [0.1]}, {"alpha": 5}, OptionError, "alpha"),
        ({"p": [0.1]}, {"n": {"a": 3}}, OptionError, "needs by="),
        ({"p": [0.1]}, {"sheet": 1}, OptionError, "is for files"),
        ({"p": [0.1, 0.2]}, {"n": 1}, TableError, "cannot be below"),
        ({"p": [0.1]}, {"where": "p<0.5"}, TableError, "where= cannot use"),
        ({"p": np.linspace(0.001, 0.04, 50)}, {"strict": True}, GuaranteeError, "Pass n="),
        (SEVEN, {}, TableError, "closedbh.discover"),
        ("nowhere.csv", {}, TableError, "nowhere.csv: No such file"),
    ],
)
def test_errors_are_public_and_speak_of_arguments(table, options, kind, message):
    with pytest.raises(kind, match=message) as caught:
        adjust_table(pd.DataFrame(table) if isinstance(table, dict) else table, **options)
    assert isinstance(caught.value, ValueError)
    assert not re.search(r"(^|\s)--?[a-z]|[\ufdd0-\ufdd2]", str(caught.value))


@pytest.mark.parametrize(
    ("name", "category"),
    [("markers_top100.csv", GuaranteeWarning), ("pairs_both_orders.csv", TableWarning)],
)
def test_warnings_point_at_the_caller_and_no_view_names_a_flag(tmp_path, name, category):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = adjust_table(pd.read_csv(INPUTS / name))
    assert [(w.category, w.filename) for w in caught] == [(category, __file__)]
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text().partition("<main>")[2]
    for text in (str(caught[0].message), repr(result), result._repr_html_(), page):
        assert "To mend that, pass " in text
        assert not re.search(r"\s--[a-z]|[\ufdd0-\ufdd2]", text)


def test_no_string_below_the_command_holds_a_flag():
    package = Path(closedbh.__file__).parent
    paths = [path for path in package.rglob("*.py") if "_cli" not in path.parts]
    with_flags = [p.name for p in paths if re.search(r"""[ "'`]--[a-z]""", p.read_text("utf-8"))]
    assert with_flags == ["spelling.py"]  # Its docstring has an example.


@pytest.mark.parametrize("function", [closedbh.adjust, discover])
def test_the_functions_for_values_point_a_whole_table_here(function):
    frame = pd.read_csv(EXAMPLE)
    for table in (
        frame,
        frame.iloc[:, 1:],
        pl.from_pandas(frame),
        frame.to_records(),
        str(EXAMPLE),
    ):
        with pytest.raises(ValueError, match="adjust_table"):
            function(table)


def test_a_labelled_mask_is_aligned_or_refused(tmp_path):
    frame = pd.DataFrame({"gene": [*"abc"], "logFC": [0.1, 2, 0.2], "p": [0.002, 0.001, 0.9]})
    frame.to_csv(tmp_path / "t.csv", index=False)
    by_name = frame.set_index("gene").sort_values("p")["logFC"].abs() > 1
    by_place = frame.sort_values("p")["logFC"].abs() > 1
    for table in (tmp_path / "t.csv", pl.from_pandas(frame), pa.table(frame)):
        for mask in (by_name, by_name.to_xarray(), frame["logFC"] > 1):
            result = pl.DataFrame(adjust_table(table, focus=mask).table)
            assert result["closed_bh_rejected"].to_list() == [False, True, False]
        for mask in (by_place, by_place.to_xarray()):
            with pytest.raises(OptionError, match="cannot be aligned"):
                adjust_table(table, focus=mask)
    with pytest.raises(OptionError, match="different index"):
        adjust_table(frame, focus=by_place.to_xarray())
    with pytest.raises(OptionError, match="2 results"):
        adjust_table(pl.from_pandas(frame), focus=pl.col("logFC", "p") > 1)


@pytest.mark.parametrize(
    "kind",
    [
        pl.DataFrame,
        pl.LazyFrame,
        pa.table,
        lambda columns: pd.DataFrame(columns, copy=False),
        lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_the_result_shares_no_buffer_with_the_caller(kind):
    p = np.array([0.7, 0.001, 0.9])
    result = adjust_table(kind({"p": p}))
    p.sort()
    assert np.asarray(result.table["p"]).tolist() == [0.7, 0.001, 0.9]


@pytest.mark.parametrize("ending", ["csv.gz", "parquet", "xlsx"])
def test_a_result_from_a_path_travels(tmp_path, ending):
    path = tmp_path / f"t.{ending}"
    adjust_table(EXAMPLE, prefix="old").write(path)
    (tmp_path / "result").write_bytes(pickle.dumps(adjust_table(path)))
    copied = copy.deepcopy(adjust_table(path))
    path.unlink()
    gc.collect()
    assert copied.table["closed_bh_rejected"].sum() == 629
    code = f"""if True:
        import pickle
        result = pickle.load(open({str(tmp_path / "result")!r}, "rb"))
        result.report({str(tmp_path / "r.html")!r})
        print(result.table["closed_bh_rejected"].sum())"""
    assert python(code).split() == ["629"]


def test_a_column_of_dates_and_times_keeps_its_times(tmp_path):
    when = [datetime.date(2024, 1, 1), datetime.datetime(2024, 1, 1, 9, 30)]
    result = adjust_table(pd.DataFrame({"when": when, "p": [0.01, 0.04]}), by="when")
    result.write(tmp_path / "t.csv")
    assert len(result.families) == 2
    assert "09:30" in (tmp_path / "t.csv").read_text()


P = [0.001, 0.002, 0.5, 0.9]
ODD_COLUMNS = {
    "cut": pd.DataFrame({"x": pd.cut([1, 2, 8, 9], 2), "p": P}),
    "categorical": pa.table(
        pl.DataFrame({"x": pl.Series([*"aabb"], dtype=pl.Categorical), "p": P})
    ),
    "lists": pa.table(pl.DataFrame({"x": [["a"], ["a"], ["b", "c"], ["b", "c"]], "p": P})),
    "Int128": pl.DataFrame({"x": pl.Series([1, 1, 2**100, 2**100], dtype=pl.Int128), "p": P}),
    "pattern": pl.DataFrame({"^a.*$": [*"aabb"], "p": P}),
    "pattern in Arrow": pa.table({"^a.*$": [*"aabb"], "p": P}),
}


@pytest.mark.parametrize("kind", ODD_COLUMNS)
@pytest.mark.parametrize("options", [{}, {"by": 1}, {"tiebreak": 1, "rejected_only": True}])
def test_odd_columns_go_into_every_output(tmp_path, kind, options):
    result = adjust_table(ODD_COLUMNS[kind], **options)
    assert (result.count, len(result.families)) == (2, 2 if "by" in options else 1)
    assert len(result.table) == (2 if "rejected_only" in options else 4)
    assert "<table>" in result._repr_html_()
    for ending in ("csv", "parquet", "xlsx"):
        result.write(tmp_path / f"t.{ending}")
        assert adjust_table(tmp_path / f"t.{ending}", prefix="again").count == 2


def test_the_report_does_not_go_back_to_the_file(cli, monkeypatch):
    Path("t.csv").write_bytes(EXAMPLE.read_bytes())
    report = closedbh.TableResult.report

    def without_the_file(*arguments, **options):
        Path("t.csv").unlink()
        report(*arguments, **options)

    monkeypatch.setattr(closedbh.TableResult, "report", without_the_file)
    cli("adjust", "t.csv", "--report", "r.html", "-o", "out.csv")
    assert "629 of 3,000" in Path("r.html").read_text("utf-8")
