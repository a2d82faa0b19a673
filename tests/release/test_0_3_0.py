"""What release 0.3.0 promised beyond 0.2.0: its names, arguments, flags and JSON keys.

None of these entries may be changed or removed. Its stored tables have the format of 0.1.0.
"""

import pytest

import closedbh

from promises import assert_flags_are_kept, assert_signature_is_kept, facts_of
from support import EXAMPLE, SEVEN

SIGNATURES = {
    "adjust": "p, *, focus=None",
    "discover": "p, alpha=0.05, *, focus=None",
    "discover_evalues": "e, alpha=0.05, *, focus=None",
    "compat.fdr_correction": "pvals, alpha=0.05, method='closed-bh'",
    "plots.volcano": "p, effect, alpha=0.05, *, focus=None, n=None, by=None, method='closed-bh', "
    "scale='p', ax=None, title=None",
    "Discoveries.to_frame": "self",
    "Discoveries.plot": "self",
    "Discoveries.methods_text": "self",
}
FLAGS = {
    "adjust": "--focus --symmetric --no-audit --rows --rejected-only --report --effect",
    "scan": "--focus",
    "compare": "--focus --like --by --pool --symmetric --no-audit --rows",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    assert_signature_is_kept(name, SIGNATURES[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert_flags_are_kept(command, FLAGS[command])


def test_attributes():
    found = closedbh.discover(SEVEN)
    assert found.gained.tolist() == [False] * 4 + [True, True, False]
    assert found.to_frame().columns == ["p", "padj", "rejected", "gained", "family"]
    assert isinstance(found.methods_text(), str)
    assert closedbh.discover([9.0, 0.1], scale="negln").count == 1


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_json_keys(cli, command):
    facts = facts_of(cli, command, EXAMPLE, "--focus", "abs(logFC)>1")
    assert facts["focus"] == ["abs(logFC)>1"]
    assert (facts["count"], facts["baseline_count"]) == (485, 485)
    assert facts["threshold"] == facts["columns"][0]["threshold"] == 0.007179
    assert isinstance(facts["methods_text"], str)
    assert {type(sentence) for sentence in facts["guarantee"]} == {str}
    assert facts_of(cli, command, EXAMPLE, "--where", "abs(logFC)>1")["guarantee"] is None
