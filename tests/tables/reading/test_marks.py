"""Decimal marks and thousands separators."""

import pytest

from closedbh._tables.reading import streams

from support import INPUTS, on_input, on_text, with_sizes


@pytest.mark.parametrize(
    ("sizes", "p", "n_kept"),
    [
        (["1,234", "12,500", "50"], "0.01", 2),  # The p-values show the decimal mark.
        (["1.234", "12.500", "50"], "0,01", 2),
        (["1.234", "12.500", "50"], "0.01", 0),
        (["1,234", "12,500", "50"], "0,01", 0),
        (["1,234", "1,234,567", "50"], "1", 2),  # The column itself does.
        (["1,234", "1,234.5", "50"], "1", 2),
        (["1.234", "1.234,5", "50"], "1", 2),
        (["1,234", "0,5", "500"], "0.01", 1),
        (["1,234"] + ["5"] * 20_000 + ["0,5"], "1", 0),
    ],
)
def test_the_file_settles_what_a_separator_means(cli, monkeypatch, sizes, p, n_kept):
    monkeypatch.setattr(streams, "_CHUNK", 10_000)
    assert on_text(cli, with_sizes([*sizes, "100"], p), "--where", "N>=100")["m"] == n_kept + 1


@pytest.mark.parametrize(
    "option", ["--where=N>=100", "--focus=N>=100", "--weights=N", "--tiebreak=N"]
)
def test_a_separator_that_nothing_settles_is_refused(cli, option):
    with pytest.raises(ValueError, match=r"line 2, column 'N': '1,234'.*thousands"):
        on_text(cli, with_sizes(["1,234", "50"], "1e-5"), option)


def test_a_point_is_in_doubt_too_where_a_file_has_both_decimal_marks(cli):
    text = "logFC;p;N\n-1,46;7.8e-05;25.000\n0,34;0.29;950\n"
    with pytest.raises(ValueError, match=r"line 2, column 'N': '25.000'.*thousands"):
        on_text(cli, text, "--where", "N>=100")
    assert on_text(cli, text.replace("950", "9.5"), "--where", "N<100")["m"] == 2


def test_weights_with_separators_are_the_same_as_without(cli):
    texts = [f"N\tp\n{big}\t0.03\n20\t0.04\n900\t0.6\n".encode() for big in ("12,500", "12500")]
    tables = [cli("adjust", "-", "--weights", "N", stdin=text).text for text in texts]
    assert tables[0].replace("12,500", "12500") == tables[1]


@pytest.mark.parametrize(
    ("option", "p"),
    [
        ("--where=N>=1,000", "0.1"),
        ("--where=N>=1.000", "0,1"),
        ("--n=20.000", "0.1"),
        ("--n=20,000", "0.1"),
    ],
)
def test_a_typed_number_in_doubt_is_refused(cli, option, p):
    with pytest.raises(ValueError, match="thousands separator"):
        on_text(cli, with_sizes(["5000", "50"], p), option)


def test_a_column_of_lists_does_not_set_the_decimal_mark(cli):
    with pytest.raises(ValueError, match=r"'1\.234' could have a decimal mark"):
        on_input(cli, "lists.tsv --focus FC>2")
    text = (INPUTS / "lists.tsv").read_text().replace("1e-5", "0.00001")
    assert on_text(cli, text, "--focus", "FC>2")["count"] == 1


def test_the_mark_holds_for_text_in_our_own_outputs(cli):
    for ending in ("parquet", "xlsx"):
        cli("adjust", INPUTS / "german_counts.csv", "-o", f"t.{ending}", "--prefix", "old")
    assert cli("adjust", "t.parquet", "--where", "count>10", "--json").facts["m"] == 3
    with pytest.raises(ValueError, match="could have a decimal mark"):  # Its p-values are numbers.
        cli("adjust", "t.xlsx", "--where", "count>10")
