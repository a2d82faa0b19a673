"""Model output that was printed for people, and text from a paper."""

import numpy as np
import polars as pl
import pytest

from closedbh import adjust

from support import on_text

SAS = """\
                          The GLM Procedure

Source                  DF    Type III SS    Mean Square   F Value   Pr > F

diet group               2    48.10000000    24.05000000      9.11   <.0001
sex                      1     1.20000000     1.20000000      0.45   0.5031

                                        Standard
Parameter               Estimate           Error    t Value    Pr > |t|

Intercept            4.100000000 B    0.51000000       8.04      <.0001
diet      high       1.300000000 B    0.48000000       2.71      0.0089
diet      low        0.000000000 B     .                .         .
age                 -0.020000000      0.03000000      -0.67      0.5077
"""


R = """\
Coefficients:
            Estimate Std. Error t value Pr(>|t|)    
(Intercept) 37.22727    1.59879  23.285  < 2e-16 ***
wt          -3.87783    0.63273  -6.129 1.12e-06 ***
hp          -0.03177    0.09030  -0.352    0.727    
---
Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1
"""  # noqa: W291


def test_printed_tables_are_read_by_their_places(cli):
    with pytest.raises(ValueError, match="--rows 3:6 and --rows 9:14"):
        on_text(cli, SAS)
    for text, rows, p in [
        (SAS, "3:6", [0.0001, 0.5031]),
        (SAS, "9:14", [0.0001, 0.0089, None, 0.5077]),
        (R, "1:", [2e-16, 1.12e-06, 0.727]),
    ]:
        options = ["--rows", rows, "--bounds", "--method", "bh"]
        written = cli("adjust", "-", *options, stdin=text.encode()).out
        table = pl.read_csv(written, separator="\t", null_values="NA", infer_schema=False)
        np.testing.assert_allclose(table[:, -2].cast(float), adjust(p, method="bh"))


def test_text_from_a_paper_can_be_pasted(cli):
    assert cli("adjust", "p = .001, p = .004, P=0.3", "--json").facts["m"] == 3
    assert on_text(cli, "p < .001; p = .2", "--bounds")["m"] == 2
