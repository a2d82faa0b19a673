"""The command for a person at a terminal: typed values, previews, keys and help."""

import os
import re
import select
import signal
import subprocess
import sys

import pytest

from support import INPUTS, ROOT

COMMAND = [sys.executable, "-m", "closedbh"]
EXAMPLE = str(ROOT / "examples" / "simulated_genes.csv")
THREE = "p,closed_bh_padj,closed_bh_rejected\n0.001,0.003,TRUE\n0.004,0.004,TRUE\n0.03,0.03,TRUE\n"


@pytest.mark.parametrize(
    "line",
    ["0.001 0.004 0.03", "0.001,0.004,0.03", "0.001, 0.004, 0.03\n", "\n0.001;0.004\t0.03\r\n"],
)
def test_values_may_be_typed_or_stand_on_one_line(cli, line):
    assert cli("adjust", *line.split()).text == THREE
    assert cli("adjust", "-", stdin=line.encode()).text == THREE


def test_one_line_with_decimal_commas_missing_values_or_a_pattern(cli):
    assert cli("adjust", "0,01", "NA", "0,5", "--json").facts["m"] == 2
    assert cli("adjust", "0.01", "--json").facts["count"] == 1
    assert cli("adjust", "-", "-c", "*", "--pool", "--json", stdin=b"0.01 0.5\n").facts["m"] == 2
    with pytest.raises(ValueError, match=r"0\.01: No such file"):
        cli("adjust", "0.01", "x.csv")
    with pytest.raises(ValueError, match=r"typed values: line 2.*out of range"):
        cli("adjust", "0.01", "5")


@pytest.mark.parametrize("command", ["adjust", "scan", "compare", "simulate"])
def test_help_has_groups_and_ends_with_examples(cli, command):
    text = cli(command, "--help").text
    assert "\nThe correction:\n" in text
    assert "\nOutput:\n" in text
    assert "\\[" not in text
    assert re.search(rf"\nExamples:\n(  closedbh {command} .*\n)+$", text)


def test_compare_chooses_and_checks_the_tests_as_adjust_does(cli):
    done = cli("compare", EXAMPLE, "--alpha", "0.01,0.05", "--alpha", "0.2", "--where", "logFC>1")
    assert [line.split()[3] for line in done.text.splitlines()[1:]] == ["0.01", "0.05", "0.2"]
    assert "no FDR guarantee" in done.err
    top_hits = INPUTS / "top_hits_by_adjusted.tsv"
    assert "--like Benjamini" in cli("compare", top_hits).err
    assert " 1080 " in cli("compare", top_hits, "--like", "Benjamini").text


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("0.1 --alpha 5", 2),
        ("0.1 --method holm", 2),
        ("0.1 --n 1.5", 2),
        ("0.1 --nope", 2),
        ("1.5", 1),
    ],
)
def test_a_bad_option_has_the_status_2_and_bad_data_1(arguments, status):
    done = subprocess.run([*COMMAND, "adjust", *arguments.split()], capture_output=True)
    assert (done.returncode, b"Traceback" in done.stderr) == (status, False)


def test_debugging_shows_the_traceback():
    environment = os.environ | {"CLOSEDBH_DEBUG": "1"}
    done = subprocess.run([*COMMAND, "adjust", "1.5"], capture_output=True, env=environment)
    assert b"Traceback" in done.stderr


class Terminal:
    """The command in a pseudo-terminal of 80 columns."""

    def __init__(self, *arguments):
        termios = pytest.importorskip("termios", reason="needs a POSIX terminal")
        self._keyboard, device = os.openpty()
        termios.tcsetwinsize(device, (24, 80))
        environment = {k: v for k, v in os.environ.items() if k not in ("NO_COLOR", "COLUMNS")}
        self.process = subprocess.Popen(
            [*COMMAND, *arguments],
            stdin=device,
            stdout=device,
            stderr=device,
            env=environment | {"TERM": "xterm"},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        os.close(device)

    def type(self, keys):
        os.write(self._keyboard, keys)

    def read(self, until=None):
        """Return what is shown, up to some text or to the end."""
        shown = b""
        while not (until and until.encode() in shown):
            if not select.select([self._keyboard], [], [], 120)[0]:
                self.process.kill()
                pytest.fail(f"the command hangs after showing {shown!r}")
            try:
                more = os.read(self._keyboard, 4096)
            except OSError:
                more = b""
            if not more:
                self.process.wait()
                os.close(self._keyboard)
                break
            shown += more
        return shown.decode()


def lines_of(shown):
    """The lines that stay on the screen, without colours or the progress bar."""
    lines = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", shown).split("\r\n")
    return [line.rpartition("\r")[2] for line in lines]


def test_standard_input_says_what_it_waits_for_and_ends_on_one_ctrl_d():
    terminal = Terminal("adjust", "-")
    terminal.read(until="Ctrl-D")
    terminal.type(b"0.001 0.004 0.3\n\x04")
    assert "2 of 3 tests are significant" in terminal.read()


def test_ctrl_c_stops_the_wait():
    terminal = Terminal("adjust", "-")
    terminal.read(until="Ctrl-D")
    terminal.process.send_signal(signal.SIGINT)
    assert "Traceback" not in terminal.read()
    assert terminal.process.returncode == 130


def test_a_long_table_is_a_short_preview_and_the_summary_wraps():
    shown = Terminal("adjust", EXAMPLE, "--where", "logFC>1").read()
    lines = lines_of(shown)
    assert len(lines) < 40
    assert max(map(len, lines)) <= 80
    assert "2,990 more rows" in shown
    assert "-o FILE" in shown
    assert "\x1b[1;33mWarning:" in shown
    assert len({line.index("  FALSE") for line in lines if line.endswith("  FALSE")}) == 1


def test_simulate_rounds_its_figures():
    options = "--m 20 --pi0 0.5 --rho 0 --target 0.5 --sides 1 --runs 70"
    shown = Terminal("simulate", *options.split()).read()
    assert "closed-bh" in shown
    assert re.search(r"0\.\d{3}", shown)
    assert not re.search(r"\d{7}", shown)
