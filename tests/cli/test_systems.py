"""What other systems do to the command, simulated in a new process."""

import os
import subprocess
import sys

import pytest

AS_ON_WINDOWS = """
import os, types, typer.core
typer.core.os = types.SimpleNamespace(**{**vars(os), "name": "nt"})
"""
# Python drops an exception from a finaliser, as it does from the compiler's callbacks.
CTRL_C_IN_CALLBACK = """
import time
from closedbh._cli import adjust

class Callback:
    def __del__(self):
        raise KeyboardInterrupt

def compiling(*arguments, **options):
    Callback()
    for _ in range(1000):
        time.sleep(0.01)

adjust.correct_tables = compiling
"""
ALWAYS_COMPILING = "from closedbh._core.jit.process import Process; Process.compiled = True"


@pytest.fixture
def command(tmp_path):
    (tmp_path / "t.csv").write_text("p_α,p_b\n0.001,0.002\n0.9,0.8\n", encoding="utf-8")  # noqa: RUF001

    def run(setup, *arguments, **environment):
        code = f"{setup}\nfrom closedbh._cli import main\nmain()"
        return subprocess.run(
            [sys.executable, "-c", code, *arguments],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            encoding="cp1252",
            errors="replace",
        )

    return run


def test_a_pattern_for_columns_is_not_taken_for_files(command, tmp_path):
    (tmp_path / "p_notes.txt").touch()
    done = command(AS_ON_WINDOWS, "adjust", "t.csv", "-c", "p_*")
    assert "2 of 4 tests are significant" in done.stderr


def test_a_pipe_may_lack_the_letters_of_a_name(command):
    done = command("", "compare", "t.csv", "-c", "p_*", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert r"p_\u03b1" in done.stdout


def test_ctrl_c_within_a_callback_still_stops_the_run(command):
    done = command(CTRL_C_IN_CALLBACK, "adjust", "t.csv", "-c", "p_b")
    assert done.returncode == 130
    assert "Traceback" not in done.stderr


@pytest.mark.large
def test_a_run_says_why_it_could_not_save_its_compiled_code(command, tmp_path):
    no_folder = str(tmp_path / "t.csv" / "cache")
    folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"], no_folder)
    done = command(ALWAYS_COMPILING, "adjust", "t.csv", "-c", "p_b", "--method", "bh", **folders)
    assert "Later runs will compile again, because the compiled code was not saved" in done.stderr
    assert "Later runs reuse" not in done.stderr


def test_the_help_fits_80_columns_and_its_first_example_is_sound(command):
    lines = command("", "--help", COLUMNS="80").stdout.splitlines()
    assert not [line for line in lines if line.endswith("...") and "Usage" not in line]
    for text in (lines, command("", "adjust", "--help").stdout.splitlines()):
        example = next(line for line in text if line.strip().startswith("closedbh adjust"))
        done = command("", *example.split()[1:])
        assert done.returncode == 0
        assert "Warning" not in done.stderr
