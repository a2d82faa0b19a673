"""What release 0.1.0 promised: its names, arguments, flags, columns, JSON keys and stored tables.

None of these entries may be changed or removed. A later release has a file of its own.
"""

import json
from pathlib import Path

import polars as pl
import pytest

import closedbh

from promises import assert_flags_are_kept, assert_signature_is_kept
from support import SEVEN

SIGNATURES = {
    "adjust": "p, *, method='closed-bh', axis=0, cap=True, n=None, by=None, scale='p', "
    "threads=None",
    "discover": "p, alpha=0.05, *, method='closed-bh', tiebreak=None, n=None, scale='p', "
    "threads=None",
    "discover_evalues": "e, alpha=0.05, *, method='closed-ebh', tiebreak=None, n=None",
    "simulate": "*, m=200, pi0=None, rho=None, target=None, sides=None, alpha=0.05, runs=10000, "
    "seed=0, sampler=None, threads=None, progress=None",
    "Discoveries.allows": "self, subset",
    "Discoveries.e_value": "self, subset",
    "Horizon.closed": "",
    "Horizon.cautious": "",
    "Horizon.ambitious": "",
    "Horizon.capped": "n",
    "Horizon.from_rule": "f",
    "Horizon.from_matrix": "r",
    "Horizon.matrix": "self, m",
    "Horizon.thresholds": "self, m",
    "Horizon.improves_bh": "self, m",
    "compat.false_discovery_control": "ps, *, axis=0, method='closed-bh'",
    "compat.multipletests": "pvals, alpha=0.05, method='closed-bh', maxiter=1, is_sorted=False, "
    "returnsorted=False",
    "compat.fdrcorrection": "pvals, alpha=0.05, method='closed-bh', is_sorted=False",
    "plots.discoveries": "p, alpha=0.05, *, n=None, ax=None, title=None",
    "plots.cutoff": "p, alpha=0.05, *, n=None, ax=None, title=None",
    "plots.adjusted": "p, *, n=None, ax=None, title=None",
    "plots.simulation": "results, measure='power', *, ax=None, title=None",
}
SHARED = "-c --column --alpha --n --scale --encoding"
WRITING = "--method --no-cap -o --output --prefix --json -q --quiet"
FLAGS = {
    "adjust": f"{SHARED} {WRITING} --by --tiebreak --sheet --plot --threads",
    "scan": f"{SHARED} {WRITING} --scheduler",
    "compare": f"{SHARED} --figure --sheet",
    "simulate": "--m --pi0 --rho --target --sides --alpha --runs --seed -o --output --figures "
    "--threads -q --quiet",
}
FACTS = {
    "column": "p",
    "scale": "p",
    "inferred": ["comma-separated"],
    "files": 1,
    "rows": 8,
    "missing": 1,
    "by": [],
    "families": 1,
    "n": None,
    "m": 7,
    "method": "closed-bh",
    "alpha": 0.05,
    "count": 6,
    "baseline": "bh",
    "baseline_count": 4,
    "split_tie": False,
    "rejected_above_alpha": 1,
    "assumption": "independence or positive dependence (PRDS)",
    "warnings": [],
}
STORED = Path(__file__).parent / "format_1"  # written by 0.1.0 from input.csv


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    assert_signature_is_kept(name, SIGNATURES[name])


def test_names_and_attributes():
    from closedbh.sklearn import SelectClosedFdr

    assert {name.partition(".")[0] for name in SIGNATURES} <= {*closedbh.__all__, "compat", "plots"}
    assert {"alpha", "score_func"} <= set(SelectClosedFdr().get_params())
    found = closedbh.discover(SEVEN)
    fields = ("count", "m", "alpha", "method", "baseline_count", "split_tie")
    assert [getattr(found, field) for field in fields] == [6, 7, 0.05, "closed-bh", 4, False]
    assert [type(getattr(found, field)) for field in fields] == [int, int, float, str, int, bool]
    assert found.rejected.tolist() == [True] * 6 + [False]
    assert found.e_collection._fields == ("k_s", "a_s")


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert_flags_are_kept(command, FLAGS[command])


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_json_keys(cli, command):
    facts = json.loads(cli(command, STORED / "input.csv", "--json", "-o", "out.csv").out)
    assert {key: facts[key] for key in FACTS} == FACTS
    assert isinstance(facts["notes"], list)


@pytest.mark.parametrize(
    ("arguments", "header"),
    [
        ("adjust", "id,p,closed_bh_padj,closed_bh_rejected"),
        ("adjust --scale neglog10", "id,p,closed_bh_padj,closed_bh_rejected"),
        ("adjust --method closed-by", "id,p,closed_by_rejected"),
        ("adjust --method bh --prefix x", "id,p,x_padj,x_rejected"),
        ("scan", "id p closed_bh_file closed_bh_padj closed_bh_rejected"),
        ("compare", "file column m alpha BH MABH closed BH"),
    ],
)
def test_output_columns(cli, arguments, header):
    first = cli(*arguments.split(), STORED / "input.csv").text.splitlines()[0]
    assert first.split() == header.split()


def test_simulation_columns():
    results = closedbh.simulate(pi0=0.5, rho=0, target=0.5, sides=1, runs=2)
    assert results["method"].to_list() == ["bh", "mabh", "closed-bh"]
    assert ",".join(results.columns) == (
        "pi0,rho,target,sides,method,fdr,fdr_se,power,power_se,e_null,e_null_se"
    )


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_stored_results_open_whole(cli, ending):
    cli("adjust", STORED / f"result.{ending}", "--prefix", "again", "-o", "out.parquet")
    frame = pl.read_parquet("out.parquet")
    assert frame["id"].to_list() == ["007", "1.10", "=A1", "a,b", "SEPT2", "µ", "g", "h"]
    assert frame["closed_bh_rejected"].cast(str).str.to_lowercase().to_list() == (
        frame["again_rejected"].cast(str).to_list()
    )
    assert frame["closed_bh_padj"].cast(float, strict=False).equals(frame["again_padj"])
