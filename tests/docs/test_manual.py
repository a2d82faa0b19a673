"""The manual's transcripts, and the pages that must keep up with the code."""

import doctest
import inspect
import json
import re
import shlex
import shutil
import tomllib

import pytest

import closedbh
import closedbh.sklearn

import command_reference
import gains
from support import ROOT, data


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


def transcripts():
    """Yield each command that a page shows with its output."""
    for page in sorted((ROOT / "docs").rglob("*.md")):
        for block in re.findall(r"^```console\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL):
            command, _, output = block.replace("\\\n", "").partition("\n")
            yield pytest.param(command, output, id=page.stem)


@pytest.mark.parametrize(("command", "output"), list(transcripts()))
def test_a_command_prints_what_the_manual_shows(cli, tmp_path, command, output):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", copy_function=shutil.copyfile)
    outcome = cli(*shlex.split(command.removeprefix("$ closedbh ")))
    printed = re.sub("(Compiling for this machine|Later runs).*", "", outcome.text + outcome.err)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(output, printed, flags)


def test_the_page_on_the_command_line_is_up_to_date():
    assert text_of(command_reference.PAGE) == command_reference.page()


def test_every_json_key_is_explained(cli):
    outcome = cli("adjust", ROOT / "examples" / "apsac.csv", "-o", "out.csv", "--json")
    section = text_of("docs/reference/formats.md").partition("## The summary as JSON")[2]
    first_cells = "".join(re.findall(r"^\|(.*?)\|", section, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(json.loads(outcome.text))


def public_functions():
    """Yield every public function and method."""
    for module in (closedbh, closedbh.compat, closedbh.plots, closedbh.sklearn):
        for item in (getattr(module, name) for name in module.__all__):
            if inspect.isclass(item):
                members = (getattr(item, name) for name in vars(item) if not name.startswith("_"))
                routines = filter(inspect.isroutine, members)
                yield from (f for f in routines if f.__module__.startswith("closedbh"))
            else:
                yield item


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda f: f.__qualname__)
def test_a_public_docstring_has_its_arguments_its_result_and_an_example(function):
    docstring = inspect.getdoc(function)
    assert "\nExamples\n" in docstring
    assert "\nReturns\n" in docstring or inspect.signature(function).return_annotation is None
    before_result = re.split("\n(?:Returns|Examples)\n", docstring)[0]

    # Each has an entry of its own, since the site gives a shared entry one type and one default.
    described = re.findall(r"^\w+$", before_result.partition("---\n")[2], re.MULTILINE)
    assert set(described) == set(inspect.signature(function).parameters) - {"self"}


@pytest.mark.filterwarnings("ignore::closedbh.TableWarning")
def test_the_gains_on_real_tables_are_those_of_the_benchmark(capsys):
    data("families")
    gains.tables()
    table = capsys.readouterr().out.partition("|")[2]
    assert table in text_of("docs/start/fdr.md")

    rows = [line.split(" | ") for line in table.splitlines()[2:]]
    found = [row[4] for row in rows if row[2] != "0"]
    assert f"[{len(found)} real tables]" in text_of("README.md")
    assert f"adds nothing on {found.count('none')}," in text_of("README.md")


def test_the_citation_has_this_version():
    assert f"version {closedbh.__version__}}}" in text_of("docs/guides/publishing.md")


def test_pre_commit_uses_the_pinned_ruff():
    extras = tomllib.loads(text_of("pyproject.toml"))["project"]["optional-dependencies"]
    (pin,) = set(re.findall(r"ruff==[\d.]+", text_of(".pre-commit-config.yaml")))
    assert pin in extras["dev"]
