"""The functions for R, in real R."""

import re
import shutil

import numpy as np
import pytest

from closedbh import adjust

from support import INPUTS, ROOT, SEVEN, SPLIT, run, skip_unless_required


@pytest.fixture
def in_r(tmp_path):
    if not shutil.which("Rscript"):
        skip_unless_required("r", "needs R")
    for folder in ("r", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)

    def execute(code):
        (tmp_path / "script.R").write_text(f'source("r/closedbh.R")\noptions(warn = 2)\n{code}')
        done = run(["Rscript", "script.R"], tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return execute


def test_the_function_for_a_vector_is_shaped_like_p_adjust(in_r):
    printed = in_r(f"""
    p <- c({", ".join(map(str, SEVEN))}, gone = NA)
    stopifnot(all.equal(closed.adjust(p, "BH", 1e5), p.adjust(p, "BH", 1e5)))
    for (method in c("fdr", "BY"))
      stopifnot(all.equal(closed.adjust(p, method), p.adjust(p, method)))
    stopifnot(identical(closed.adjust(c(NA, NA)), p.adjust(c(NA, NA), "BH")))
    stopifnot(identical(closed.adjust(factor(c("0.01", NA))), c(0.01, NA)))
    stopifnot(inherits(try(closed.adjust("n.s."), silent = TRUE), "try-error"))
    cat(sprintf("%.17g", closed.adjust(as.character(p))[1:7]))
    stopifnot(length(dir(tempdir())) == 0)
    """)
    np.testing.assert_allclose(np.array(printed.split(), float), adjust(SEVEN), rtol=1e-14)


def test_a_frame_keeps_its_columns_and_takes_the_options(in_r):
    printed = in_r(f"""
    genes <- read.csv("{INPUTS / "pydeseq2.csv"}", row.names = 1)
    genes$odd <- I(lapply(seq_len(nrow(genes)), function(i) list(i, 'a "b",\\nc')))
    genes$kind <- factor("x")
    result <- closed.adjust.table(genes, like = "padj", focus = "abs(log2FoldChange)>1")
    stopifnot(identical(result[seq_along(genes)], genes), is.double(result$closed_bh_padj))
    large <- abs(genes$log2FoldChange) > 1
    hits <- closed.adjust.table(genes, like = "padj", focus = large, cap = FALSE,
                                rejected_only = TRUE)
    stopifnot(identical(rownames(hits), rownames(genes)[result$closed_bh_rejected]))
    cat(nrow(hits), attr(result, "verdict"), attr(result, "methods_text"))
    """)
    assert printed.startswith("133 holds We corrected")
    assert "Of 1,544 tests" in printed
    assert "\nReferences\n" in printed


def test_warnings_and_errors_are_those_of_r(in_r):
    lines = in_r(f"""
    markers <- read.csv("{INPUTS / "markers_top100.csv"}")
    told <- function(call)
      cat(tryCatch(call, condition = function(c) c(class(c)[2], conditionMessage(c))), "\\n")
    told(closed.adjust.table(markers, by = "group"))
    told(closed.adjust(markers$pvals))
    told(closed.adjust.table(markers, strict = TRUE))
    told(closed.adjust(1.5))
    n <- c("0" = 1500, "*" = 1500)
    told(sum(closed.adjust.table(markers, by = "group", n = n)$closed_bh_rejected))
    """).splitlines()
    patterns = ["warning .*n 1500", "warning .*top hits", "error .*'void'", "error .*range", "111"]
    assert [bool(re.match(*pair)) for pair in zip(patterns, lines, strict=True)] == [True] * 5


def test_the_manuals_example(in_r):
    page = (ROOT / "docs" / "guides" / "switching.md").read_text("utf-8")
    (code,) = re.findall(r"^```r\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert "Of 3,000 tests, 485 were significant" in in_r(code)


def test_vectors_go_wherever_columns_do(in_r):
    in_r(f"""
    d <- data.frame(gene = letters[1:7], baseMean = 7:1, p = c({", ".join(map(str, SEVEN))}))
    w <- c(2, 2, 2, 2, 2, 1, 3)
    same <- function(a, b) stopifnot(identical(a$closed_bh_padj, b$closed_bh_padj))
    same(closed.adjust.table(d, weights = w), closed.adjust.table(cbind(d, w), weights = "w"))
    same(closed.adjust.table(d, weights = 2), closed.adjust.table(d, weights = "baseMean"))
    g <- c(1, 1, 1, 2, 2, 2, 2)
    by_column <- closed.adjust.table(cbind(d, g), by = "g")
    moment <- as.POSIXct("2024-01-01 12:00:00", tz = "UTC")
    for (by in list(g, factor(g), letters[g + 20], list(g, g > 1), moment + g / 10))
      same(closed.adjust.table(d, by = by), by_column)
    same(closed.adjust.table(cbind(d, when = moment + g / 10), by = "when"), by_column)

    tied <- data.frame(p = c({", ".join(map(str, SPLIT))}))
    rank <- factor(c(rep("low", 6), "high", rep("low", 5)), c("low", "high"), ordered = TRUE)
    stopifnot(closed.adjust.table(tied, tiebreak = rank)$closed_bh_rejected[6])
    stopifnot(closed.adjust.table(cbind(tied, rank), tiebreak = "rank")$closed_bh_rejected[6])
    """)


def test_a_matrix_of_numbered_groups_and_a_path_in_the_home(in_r, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    in_r("""
    set.seed(1)
    g <- rep(1:4, each = 6)
    y <- rnorm(24) + g
    for (groups in list(g, g - 1, g / 10)) {
      p <- pairwise.t.test(y, groups, p.adjust.method = "none")$p.value
      result <- closed.adjust.table(p, symmetric = TRUE, report = "~/x.html")
      stopifnot(all.equal(as.matrix(result[c(4, 6, 8)])[!is.na(p)], closed.adjust(p[!is.na(p)])))
    }
    """)
    assert (tmp_path / "x.html").exists()


def test_a_named_list_is_a_study(in_r, tmp_path):
    printed = in_r(f"""
    read <- function(name) read.csv(file.path("{INPUTS.as_posix()}", name), row.names = 1)
    tables <- list("A/B" = read("combo.csv.gz"), "drug B" = read("drugB.csv.gz"))
    study <- closed.adjust.table(tables, like = "padj", output = "s.xlsx")
    stopifnot(identical(names(study), names(tables)), attr(study, "verdict") == "holds")
    cat(sapply(study, function(table) sum(table$closed_bh_rejected)), attr(study, "methods_text"))
    """)
    assert printed.startswith("549 22 We corrected")
    assert "22 of 1,264 (drug B)" in printed
    assert (tmp_path / "s.xlsx").exists()
