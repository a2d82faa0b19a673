"""Inputs shared by the test modules."""

import base64
import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import zlib
from fractions import Fraction
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, settings

from closedbh import Horizon

import naive
from shapes import NOISE_FREE, REALISTIC, mixture

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "simulated_genes.csv"
INPUTS = ROOT / "tests" / "inputs"  # small invented tables
SHAPES = REALISTIC | NOISE_FREE
ALPHA = Fraction(1, 20)
WORKED = [ALPHA * Fraction(x) for x in ("2/7", "2/7", "7/12", "7/12", "1", "15/8", "2")]
SEVEN = [0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9]  # BH rejects 4, closed BH 6
SPLIT = [0.001] * 3 + [0.01] * 2 + [0.03] * 2 + [0.04, 0.07, 0.07, 0.9, 0.9]  # one 0.03 is rejected
TIED = np.ceil(mixture(480, np.random.default_rng(1), 0.7) * 100) / 100  # split at alpha = 0.05

# Closed BH's own rule, but run by the paper's algorithms.
PUBLISHED = Horizon.capped(10**12)


def skip_unless_required(what, reason):
    """Skip a test that lacks something, or fail it if CLOSEDBH_TESTS_REQUIRE lists that thing."""
    if what in os.environ.get("CLOSEDBH_TESTS_REQUIRE", "").split():
        pytest.fail(reason)
    pytest.skip(reason)


def data(*parts):
    """A file of real data, which is not part of the repository."""
    path = Path(os.environ.get("CLOSEDBH_TEST_DATA", ROOT.parent / "shared" / "data"), *parts)
    if not path.exists():
        skip_unless_required("data", f"{'/'.join(parts)} not found; set CLOSEDBH_TEST_DATA")
    return path


def papers_data(name):
    """One of the paper's data sets. Two of them are in every clone."""
    shipped = ROOT / "examples" / name
    return shipped if shipped.exists() else data("paper", name)


def quick(n_examples):
    """Settings for a seeded property test, whose failure shows its input."""
    return settings(
        max_examples=n_examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def floats(values):
    return np.array([float(x) for x in values])


def small_family(rng, most=12):
    """Decimal p-values around 0.05, often tied and often exactly on a threshold."""
    m, top = rng.integers(1, most + 1), rng.choice([20, 60, 120, 1000])
    step = int(rng.choice([1, 5]))
    return [Fraction(int(x) // step * step, 1000) for x in rng.integers(0, top + 1, m)]


def random_rule(seed):
    """A valid horizon rule that chooses at random, but always the same."""

    def rule(previous, m, s, k):
        rng = np.random.default_rng([seed, m, s, k])
        return int(rng.integers(max(previous, k), naive.largest(previous, m, s, k) + 1))

    return rule


def python(code, **environment):
    """Run code in a new interpreter and return what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def dying_once(function, marker):
    """Wrap ``function`` so that the first worker to call it dies on the spot."""

    def wrapped(*arguments):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return function(*arguments)
        os._exit(1)

    return wrapped


def on_input(cli, line):
    """The JSON of `closedbh adjust` for a line that starts with a file among the INPUTS."""
    name, *options = shlex.split(line)
    return json.loads(cli("adjust", INPUTS / name, *options, "--json", "-o", "out.tsv").out)


def run(command, folder):
    """Run a program that may call the closedbh command."""
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    return subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )


COMPILED = """
from closedbh._core.jit.process import Process
Process.compiled, Process.on_compile = True, lambda: print("compiling")
"""
PLAIN_BH = COMPILED + "import closedbh; print(closedbh.adjust([.25, .5], method='bh')[0] > .49)"


def caches(first, second):
    return {"NUMBA_CACHE_DIR": str(first)} | dict.fromkeys(
        ["XDG_CACHE_HOME", "LOCALAPPDATA"], str(second)
    )


def on_text(cli, text, *options):
    """The JSON of `closedbh adjust` for a table on standard input."""
    return cli("adjust", "-", *options, "--json", stdin=text.encode()).facts


def with_sizes(sizes, p="0.01"):
    return "N\tp\n" + "".join(f"{size}\t{p}\n" for size in sizes)


def listed_in(page):
    """The list of a report, as its script unpacks it, and last each test's result as a number."""
    packed = re.search('<script id="data".*?>(.*?)</script>', page)[1]
    description, *parts = zlib.decompress(base64.b64decode(packed)).decode().split("\0")
    description = json.loads(description)
    columns = (pl.Series(part.split("\1")[:-1], dtype=pl.String) for part in parts)
    tests = {field: next(columns) for field in description["testFields"]}
    for _ in [*description["familyFields"], "labels"]:
        next(columns)
    listed = {}
    for column in description["columns"]:
        cells = tests["effect"] if column["isEffect"] else next(columns)
        listed[column["title"]] = cells.gather(tests["row"].cast(int)) if column["ofRow"] else cells
    return pl.DataFrame(listed | {"result": tests["result"].cast(int)})
