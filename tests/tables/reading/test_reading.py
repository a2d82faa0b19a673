"""Finding the p-values in tables as people and tools save them."""

import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from closedbh import adjust
from closedbh._tables.base import MAX_COLUMNS, MAX_LINE
from closedbh._tables.names.kinds import kind_of
from closedbh._tables.options import Options
from closedbh._tables.reading import compression, streams
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import read_selected

from layouts import PLAIN, READABLE, parquet, workbook
from support import data

nan = np.nan
P = [0.01, nan, 0.5]


def read(tmp_path, content, column=None, **options):
    path = tmp_path / "table [1].dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    options = Options(column=tuple(filter(None, [column])), **options)
    with open_table(str(path), options) as table:
        return read_selected(Reader(table, options)).values[0]


@pytest.mark.parametrize(
    ("name", "options", "rows", "m", "bh", "closed"),
    [
        ("deseq2_write_csv.csv", [], 29407, 24825, 4774, 4952),
        ("edger_write_table.DE_results", [], 6858, 6858, 4251, 4396),
        ("limma_toptable.txt", ["--by", "comparison"], 13698, 13698, 491, 499),
        ("limma_toptable.txt", [], 13698, 13698, 463, 464),
        ("limma_write_csv2.csv", [], 6218, 6218, 633, 656),
        ("plink2.glm.linear", [], 9224, 9217, 4, 4),
        ("regenie_Y1.regenie", [], 1000, 1000, 0, 0),
        ("matrixeqtl_cis.txt", ["--n", "4863929"], 786, 4863929, 786, 786),
        ("perseus_ttest.txt", [], 1623, 1463, 8, 8),
        ("supplement_title_row.xlsx", [], 1585, 1585, 17, 17),
        ("seurat_markers.csv", ["--by", "cluster", "--n", "13714"], 2137, 7 * 13714, 1923, 1923),
    ],
)
def test_tables_from_real_tools(cli, name, options, rows, m, bh, closed):
    path = data("tables", name)
    done = cli("adjust", path, "--json", *options)
    assert [done.facts[key] for key in ("rows", "m", "baseline_count", "count")] == [
        rows,
        m,
        bh,
        closed,
    ]
    other_tests = name.startswith(("deseq2", "limma_toptable")) and not options
    assert len(done.facts["warnings"]) == (other_tests or name.startswith("regenie"))
    assert sum(line.endswith(b"TRUE") for line in done.out.splitlines()) == closed
    if path.suffix != ".xlsx":
        pairs = zip(path.read_bytes().splitlines(), done.out.splitlines(), strict=True)
        assert all(after.startswith(before) for before, after in pairs)


@pytest.mark.parametrize("case", READABLE)
def test_layouts(tmp_path, case):
    np.testing.assert_array_equal(read(tmp_path, READABLE[case]), P)


@pytest.mark.parametrize("case", ["quotes", "CRLF", "CR", "comments", "stray quotes"])
def test_records_may_straddle_chunks(tmp_path, monkeypatch, case):
    for size in range(1, 40, 3):
        monkeypatch.setattr(streams, "_CHUNK", size * (300 if case == "comments" else 1))
        np.testing.assert_array_equal(read(tmp_path, READABLE[case]), P)


def test_a_last_line_is_not_taken_for_the_header_of_an_empty_table(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, "pvalue,a,b\n0.5,,;\nNA,,;p"), [0.5, np.nan])


def test_options_choose_the_column_and_the_sheet(tmp_path):
    assert read(tmp_path, PLAIN, column="X").tolist() == [0.7, 0.8, 0.9]
    assert read(tmp_path, "A,0.1,0.2\nB,0.3,0.4\n", column="3").tolist() == [0.2, 0.4]
    assert read(tmp_path, "id,2020,2021\nA,0.1,0.2\n", column="2021").tolist() == [0.2]
    book = workbook(a=[["p"], [0.1]], b=[["p"], [0.2]])
    assert read(tmp_path, book, sheet="b") == read(tmp_path, book, sheet="2") == [0.2]


LONG = ("g,p\n" + "".join(f"g{i},0.{i}\n" for i in range(5000))).encode()
BGZIP_BLOCK = streams._BGZIP_END.replace(b"\x1b", b"\x1c")
REFUSED = {
    "censored": (PLAIN.replace("0.01", "<0.001"), "line 2, column 'p': '<0.001'"),
    "words": ("\n" + PLAIN.replace("NA", "n.s."), "line 4, column 'p': 'n.s.'"),
    "range": (PLAIN.replace("0.5", "1.2"), "line 4.*'1.2' is out of range"),
    "percent": (PLAIN.replace("0.5", "5%"), "'5%'"),
    "spreadsheet error": ("p\n0.1\n#DIV/0!\n", "line 3.*DIV"),
    "censored behind #": ("id,p\n#1,<0.01\nb,0.2\n", "'<0.01'"),
    "mostly censored": ("p\n<0,001\n<0,001\n0,01\n", "line 2.*'<0,001'"),
    "unquoted decimal commas": ("g,p\nA,0,01\nB,0,001\n", "line 2.*decimal comma"),
    "words behind #": ("id,p\n#1,n.s.\nb,0.2\n", "'n.s.'"),
    "bare list that starts badly": ("<0.01\n0.2\n0.3\n", "line 1.*<0.01"),
    "repeated header": (PLAIN + PLAIN, "line 5"),
    "short row": (PLAIN + "D,0.", "line 5 has 2 cells.*truncated"),
    "long row": (PLAIN + "D,1,0.1,0.2\n", "line 5 has 4 cells"),
    "gap in aligned row": ("g x p\nA 1 0.1\nB   0.2\nC 3 0.3\n", "line 3 has 2 cells"),
    "open quote": (PLAIN + '"D,1\n', "line 5 opens a quote"),
    "unclear short header": ("p,x\n0.1,0.2,\n0.3,0.4,\n", "not clear which column"),
    "two candidates": ("p_wald,P.Value\n0.1,0.2\n", "several.*1 'p_wald', 2 'P.Value'"),
    "same name twice": ("p,p\n0.1,0.2\n", "several"),
    "only adjusted": ("gene,padj,FDR\nA,0.1,0.1\n", "no column.*2 'padj', 3 'FDR'"),
    "thousands": ("g\tLOG10P\nA\t1,234\nB\t2.5\n", "line 2.*thousands"),
    "signed logarithm": ("g,log10p\nA,-2\n", "not be negative.*scale='log10'"),
    "words after a gap": (PLAIN + "\nD,up,n.s.\nE,1,0.2\n", "line 6.*'n.s.'"),
    "wide": ("a," * 500 + "padj\n" + "1," * 500 + "1\n", "likely ones are 501 'padj'$"),
    "empty": ("", "empty"),
    "blank": ("\n \n", "empty"),
    "binary": (bytes(range(256)), "binary"),
    "NUL late": (LONG * 3 + b"\0\0", "binary"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(50), "xlsx"),
    "cut gzip": (gzip.compress(LONG)[:-500], "gzip data is truncated"),
    "cut bgzip": (BGZIP_BLOCK, "bgzip data is truncated"),
    "cut bz2": (bz2.compress(LONG)[:-500], "truncated"),
    "cut xz": (lzma.compress(LONG)[:-500], "truncated"),
    "cut zstd": (compression.zstd.compress(LONG)[:-500], "truncated"),
    "cut UTF-16": (PLAIN.encode("utf-16")[:-1], "truncated"),
    "cut Parquet": (parquet(p=[0.1])[:-20], "truncated"),
    "cut ods": (b"PK\x03\x04" + bytes(99), "damaged"),
    "cut xlsx": (workbook(s=[["p"], [0.1]])[:-20], "truncated"),
    "Parquet range": (parquet(p=[0.1, 3.0]), "row 2.*3.0"),
    "Parquet booleans": (parquet(p=[True]), "row 1"),
    "two sheets": (workbook(a=[["p"], [0.1]], b=[["p"], [0.2]]), r"sheet=.*\['a', 'b'\]"),
    "formula without result": (workbook(s=[["p"], [0.1], ["=A2/2"]]), "row 3.*=A2/2"),
    "long line": ("p\n" + "0" * (MAX_LINE + 1) + "\n", "longer than the limit"),
    "many columns": (
        "p" + ",x" * MAX_COLUMNS + "\n0" + ",1" * MAX_COLUMNS + "\n",
        "limit is 100,000",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_file_the_cause_and_the_place(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(ValueError, match=rf"table \[1\].dat: .*{message}"):
        read(tmp_path, content)


NAMES = {
    "p": "p;P;pvalue;PVALUE;pVaLuE;P.Value;p_val;p-value;Entities pValue;pval_nominal;raw_p;#P;"
    "Pr(>|t|);P_BOLT_LMM;p_wald;uncorrected p-value;unadjusted_pvalue;logrank p-value;waldPval;"
    "Student's T-test p-value A_B;P-value (two-sided);logistic_pvalue;p-unc;"
    "log-rank p-value;Log rank P;P.Value_Adjacent;P.Value_Het_vs_WT;p-value (log2FC);adj_beta_pval",
    "neglog10": "LOG10P;LOG10_P;-log10(p);neg_log_10_p_value;mlog10p;-Log Student's T-test p-value;"
    "minus log10 P-value;NEG_LOG10_P;negLog10Pval",
    "adjusted": "padj;FDR;adj.P.Val;q-value;qval;p_val_adj;p.adjust;Adjusted P-value;p_bonferroni;"
    "corrected p-value;BH p-value;FDR p-val;-log10(padj);closed_bh_padj;p-corr;FWER p-val",
    "ln": "ln_p;ln(P-value)",
    "negln": "-ln(p)",
    "log": "logP;log2 p-value;Log P-value",
    "side test": "HetPVal;P_HWE;hwe_pvalue;P.Value_Het",
    "other": "HETPVAL;PEP;pct.1;POS;logFC;p_site;PP",
}


@pytest.mark.parametrize("kind", NAMES)
def test_column_names(kind):
    assert [name for name in NAMES[kind].split(";") if kind_of(name) != kind] == []


def test_the_scale_follows_the_name_unless_overridden(cli):
    Path("t").write_text("LOG10P,logp\n400,0.5\n0.3,0.01\n")

    def adjusted(*options):
        return pl.read_csv(cli("adjust", "t", *options).out)["closed_bh_padj"].to_list()

    assert adjusted() == adjust([400, 0.3], scale="neglog10").tolist()
    assert adjusted("-c", "logp", "--scale", "p") == [0.5, 0.02]
    with pytest.raises(ValueError, match="--scale"):
        adjusted("-c", "logp")


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("P-value,HetPVal", "P-value"),
        ("pval_het,pval_meta", "pval_meta"),
        ("logFC,P.Value_Het", "P.Value_Het"),
        ("ln_p,P", "P"),
        ("Old P-value,P-value", "P-value"),
        ("P.Value_Het,P.Value_KO", None),
        ("P.Value_Adjacent,P.Value_Tumour", None),
    ],
)
def test_the_choice_among_look_alikes(cli, header, chosen):
    Path("t").write_text(f"{header}\n0.1,0.2\n")
    if chosen:
        assert cli("adjust", "t", "--json").facts["column"] == chosen
    else:
        with pytest.raises(ValueError, match="several columns"):
            cli("adjust", "t")
