"""What release 0.2.0 promised beyond 0.1.0: its names, arguments, flags, columns and JSON keys.

None of these entries may be changed or removed. Its stored tables have the format of 0.1.0.
"""

import math
from pathlib import Path

import pytest

import closedbh

from promises import assert_flags_are_kept, assert_signature_is_kept, facts_of
from support import EXAMPLE, SEVEN

SIGNATURES = {
    "adjust": "p, *, method='closed-bh', axis=0, cap=True, n=None, by=None, symmetric=False, "
    "weights=None, scale='p', threads=None",
    "discover": "p, alpha=0.05, *, method='closed-bh', axis=0, by=None, tiebreak=None, n=None, "
    "symmetric=False, weights=None, scale='p', threads=None",
    "discover_evalues": "e, alpha=0.05, *, method='closed-ebh', axis=0, by=None, tiebreak=None, "
    "n=None",
    "simulate": "*, m=200, pi0=None, rho=None, target=None, sides=None, alpha=0.05, runs=10000, "
    "seed=0, sampler=None, methods=('bh', 'mabh', 'closed-bh'), threads=None, progress=None",
    "plots.adjusted": "p, *, n=None, method='closed-bh', ax=None, title=None",
    "plots.cutoff": "p, alpha=0.05, *, n=None, method='closed-bh', ax=None, title=None",
    "plots.discoveries": "p, alpha=0.05, *, n=None, by=None, methods=('bh', 'closed-bh'), "
    "ax=None, title=None",
    "plots.histogram": "p, *, ax=None, title=None",
}
FLAGS = {
    "adjust": "-c --column --alpha --method --no-cap -o --output --like --where --by --n --pool "
    "--weights --tiebreak --scale --output-scale --bounds --no-header --sheet --encoding --prefix "
    "--plot --threads --json -q --quiet",
    "scan": "-c --column --alpha --method --no-cap -o --output --where --by --n --scale "
    "--output-scale --bounds --encoding --prefix --scheduler --json -q --quiet",
    "compare": "--alpha --figure -c --column --method --where --n --scale --bounds --sheet "
    "--encoding",
    "simulate": "--m --pi0 --rho --target --sides --alpha --method --runs --seed -o --output "
    "--figures --threads -q --quiet",
    "warm-up": "-q --quiet",
}
METHODS = ["closed-bh", "envelope-bh", "mabh", "bh", "closed-by", "by", "closed-su", "su"]
FACTS = {
    "output_scale": "p",
    "rows": 3000,
    "excluded": 0,
    "where": [],
    "by": [],
    "pool": False,
    "weights": None,
    "n": None,
    "count": 629,
    "baseline_count": 614,
}
COLUMN_FACTS = {
    "column": "pvalue",
    "scale": "p",
    "missing": 0,
    "m": 3000,
    "count": 629,
    "baseline_count": 614,
}
OWN_COLUMN_FACTS = {
    "column": "pvalue",
    "own_column": "padj",
    "own_count": 614,
    "outcome": "reproduced",
    "correction": "BH",
    "options": None,
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    assert_signature_is_kept(name, SIGNATURES[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert_flags_are_kept(command, FLAGS[command])


@pytest.mark.parametrize("method", METHODS)
def test_method_names(method):
    assert closedbh.discover(SEVEN, method=method).method == method


def test_attributes():
    from closedbh.sklearn import SelectClosedFdr

    assert SelectClosedFdr().get_params()["method"] == "closed-bh"
    assert closedbh.discover(SEVEN).threshold == 0.06
    assert math.isnan(closedbh.discover([0.9]).threshold)

    found = closedbh.discover([0.01, 0.02], by=["a", "b"])
    assert found.threshold is None
    assert found.families.row(0, named=True) == {
        "label": "a",
        "m": 1,
        "count": 1,
        "baseline_count": 1,
        "threshold": 0.01,
        "split_tie": False,
    }


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_json_keys(cli, command):
    facts = facts_of(cli, command, EXAMPLE)
    assert facts.items() >= FACTS.items()
    assert facts["columns"][0].items() >= COLUMN_FACTS.items()
    assert isinstance(facts["own_columns"], list)


def test_json_keys_of_the_tables_own_column(cli):
    assert facts_of(cli, "adjust", EXAMPLE)["own_columns"][0].items() >= OWN_COLUMN_FACTS.items()


def test_one_n_stays_a_number_in_json(cli):
    assert facts_of(cli, "adjust", EXAMPLE, "--n", "1e4")["n"] == 10_000


@pytest.mark.parametrize(
    ("options", "added"),
    [
        ("-c a --output-scale neglog10", "closed_bh_neglog10_padj,closed_bh_rejected"),
        ("-c a --method envelope-bh", "envelope_bh_padj,envelope_bh_rejected"),
        (
            "-c a -c b",
            "closed_bh_padj_a,closed_bh_rejected_a,closed_bh_padj_b,closed_bh_rejected_b",
        ),
        ("-c a*", "closed_bh_padj_a,closed_bh_rejected_a"),
    ],
)
def test_output_columns(cli, options, added):
    Path("in.csv").write_text("a,b\n0.01,0.5\n0.2,0.3\n")
    assert cli("adjust", "in.csv", *options.split()).text.splitlines()[0] == f"a,b,{added}"
