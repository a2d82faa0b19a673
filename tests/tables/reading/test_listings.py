"""Model output that was printed for people, and text from a paper."""

import re

import numpy as np
import polars as pl
import pytest

from closedbh import adjust

from support import INPUTS, on_input, on_text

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


@pytest.mark.parametrize(("name", "m"), [("sas_glm.lst", 3), ("sas_page.lst", 4)])
def test_a_blank_line_does_not_end_a_listing(cli, name, m):
    assert on_input(cli, name)["m"] == m


GLM = (INPUTS / "sas_glm.lst").read_text()
PAGE = "\n\f" + "The SAS System          10:15 Monday, May 4, 2020".center(76) + "     3\n\n"


def test_the_advised_rows_work_across_pages(cli):
    text = PAGE + GLM + PAGE + GLM.replace("Type III", "  Type I") + PAGE
    with pytest.raises(ValueError, match="2 printed tables") as caught:
        on_text(cli, text)
    choices = re.findall(r"--rows (\d+:\d+)", str(caught.value))
    assert choices == ["4:10", "14:20"]
    assert [on_text(cli, text, "--rows", rows)["m"] for rows in choices] == [3, 3]
    with pytest.raises(ValueError, match=r"line 18, .*'1\.1825' is out of range"):
        on_text(cli, "1.1825".join(text.rsplit("0.1825", 1)), "--rows", "14:20")


def test_a_listing_that_goes_on_after_a_page_break_is_refused(cli):
    with pytest.raises(ValueError, match="after line 5, and seems to go on at line 10"):
        on_text(cli, GLM.replace("\nsoil*water", "\n" + PAGE + "soil*water"))


def test_statas_bonferroni_stays_with_its_heading(cli):
    lines = (INPUTS / "stata.log").read_text().splitlines()
    place = next(i for i, line in enumerate(lines) if "P>|t|" in line)
    for word in ("Bonferroni", "Unadjusted"):
        above = " " * 13 + "|" + word.rjust(lines[place].index("P>|t|") - 9)
        text = "\n".join([*lines[:place], above, *lines[place:]])
        if word == "Unadjusted":
            assert on_text(cli, text)["m"] == 5
            continue
        with pytest.raises(ValueError, match=r"'Bonferroni P>\|t\|' is adjusted already"):
            on_text(cli, text)


def test_the_one_p_value_in_a_cell_of_text(cli):
    found = on_input(cli, "p_in_text.csv -c result")
    assert (found["count"], found["m"]) == (0, 8)
    table = "id;result\na;t(9) = 4.1, p = .003\nb;F = 9 (P<.001)\nc;p = 0.5.\n"
    assert on_text(cli, table, "-c", "result", "--bounds")["threshold"] == 0.003
    for cell in ("p = .01, p = .02", "adjusted p = .01", "p = 1.2 x 10-5", "np = .03", "p = 5%"):
        with pytest.raises(ValueError, match="neither a number"):
            on_text(cli, f"id\tresult\na\tp = .5\nb\t{cell}\n", "-c", "result")
