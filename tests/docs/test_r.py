"""The functions for R, in real R."""

import re
import shutil

import numpy as np
import pytest

from closedbh import adjust

from support import INPUTS, ROOT, SEVEN, run, skip_unless_required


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
    assert "Of 1,544 hypotheses" in printed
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
    assert "Of 3,000 hypotheses, 485 were rejected" in in_r(code)
