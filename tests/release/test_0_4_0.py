"""What release 0.4.0 promised beyond 0.3.0: its names, arguments, flags and JSON keys.

None of these entries may be changed or removed. Its stored tables have the format of 0.1.0.
"""

import polars as pl
import pytest

import closedbh

from promises import assert_flags_are_kept, assert_signature_is_kept, facts_of
from support import EXAMPLE, ROOT, SEVEN

SIGNATURES = {
    "adjust_table": "table, alpha=0.05, *, method='closed-bh', focus=None, weights=None, "
    "tiebreak=None, cap=True, strict=False, column=None, like=None, where=None, by=None, n=None, "
    "pool=False, symmetric=False, pairs=None, audit=True, scale=None, bounds=False, rows=None, "
    "header=True, sheet=None, encoding=None, rejected_only=False, effect=None, "
    "output_scale=None, prefix=None, threads=None",
    "TableResult.to_dict": "self",
    "TableResult.methods_text": "self",
    "TableResult.write": "self, path",
    "TableResult.report": "self, path, *, label=None",
    "TableResult.volcano": "self, path=None, *, label=None",
    "TableResult.plot": "self, path=None",
    "Verdict": "status, reasons",
    "plots.volcano": "p, effect, alpha=0.05, *, labels=None, label=None",
}
FLAGS = {
    "adjust": "--strict --pairs --volcano --label",
    "scan": "--strict",
    "compare": "--strict --pairs",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    assert_signature_is_kept(name, SIGNATURES[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert_flags_are_kept(command, FLAGS[command])


def test_exceptions_and_warnings():
    for name in ("OptionError", "TableError", "GuaranteeError"):
        assert issubclass(getattr(closedbh, name), ValueError)
    for name in ("GuaranteeWarning", "TableWarning"):
        assert issubclass(getattr(closedbh, name), UserWarning)


def test_attributes():
    result = closedbh.adjust_table(pl.DataFrame({"p": SEVEN}))
    assert isinstance(result, closedbh.TableResult)
    assert (result.count, result.m, result.baseline_count, result.advice) == (6, 7, 4, [])
    assert result.verdict == closedbh.discover(SEVEN).verdict == closedbh.Verdict("holds", [])
    assert result.table.columns == ["p", "closed_bh_padj", "closed_bh_rejected"]
    assert result.families.rows(named=True) == [
        {
            "label": "",
            "m": 7,
            "count": 6,
            "baseline_count": 4,
            "threshold": 0.06,
            "split_tie": False,
        }
    ]
    assert isinstance(result._repr_html_(), str)


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_json_keys(cli, command):
    facts = facts_of(cli, command, EXAMPLE)
    assert facts["verdict"] == {"status": "holds", "reasons": []}
    assert (facts["advice"], facts["pairs"]) == ([], [])
    assert isinstance(facts["version"], str)


def test_the_functions_for_r():
    source = (ROOT / "r" / "closedbh.R").read_text("utf-8")
    assert "closed.adjust.table <- function(table, ..., rejected_only = FALSE)" in source
    assert 'closed.adjust <- function(p, method = "closed-bh", n = NULL)' in source
