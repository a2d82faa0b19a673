"""How the tests of each release check that its promises are kept."""

import inspect
import json
import pkgutil

import typer

from closedbh._cli.app import app


def assert_signature_is_kept(name, released):
    now = inspect.signature(pkgutil.resolve_name(f"closedbh.{name}")).parameters
    then = inspect.signature(eval(f"lambda {released}: None")).parameters
    for place, old in enumerate(then.values()):
        assert (now[old.name].kind, now[old.name].default) == (old.kind, old.default), old.name
        assert old.kind is old.KEYWORD_ONLY or list(now)[place] == old.name, old.name
    assert all(new.default is not new.empty for key, new in now.items() if key not in then)


def assert_flags_are_kept(command, released):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(released.split()) <= {flag for option in parameters for flag in option.opts}


def facts_of(cli, *arguments):
    return json.loads(cli(*arguments, "--json", "-o", "out.csv").out)
