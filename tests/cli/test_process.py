"""The command as a process: its descriptors, signals and share of the machine."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from closedbh._core.base import cores
from closedbh._core.base.threads import thread_count

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture
def shell(cli):
    Path("in.csv").write_text("g,p\na,0.01\nb,0.5\n")

    def run(rest):
        command = f'"{sys.executable}" -m closedbh {rest}'
        return subprocess.run(["bash", "-c", command], capture_output=True, text=True)

    return run


@pytest.mark.parametrize("target", ["/dev/stdout >>", "/dev/fd/7 7>>", "link >>"])
def test_output_through_a_descriptor_appends(shell, target):
    os.symlink("/dev/stdout", "link")
    Path("log").write_text("earlier\n")
    assert shell(f"adjust in.csv --json -o {target} log").returncode == 0
    assert Path("log").read_text().splitlines()[::3] == ["earlier", "b,0.5,0.5,FALSE"]


@pytest.mark.parametrize(
    ("rest", "status"),
    [
        ("adjust in.csv >&-", 1),
        ("compare in.csv >&-", 1),
        ("adjust - <&-", 1),
        ("adjust in.csv -o out.csv --json -q >&-", 0),
    ],
)
def test_a_closed_stream_gives_one_message_or_does_no_harm(shell, rest, status):
    done = shell(rest)
    assert (done.returncode, done.stderr.count("\n")) == (status, status)


def test_the_summary_never_lands_in_the_table(shell):
    assert len(shell("adjust in.csv 2>&-").stdout.splitlines()) == 3


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("name", ["out.xlsx", "out.parquet", "out.csv.gz"])
def test_a_full_device_gives_one_message(shell, name):
    os.symlink("/dev/full", name)
    assert (
        shell(f"adjust in.csv -o {name}").stderr
        == f"error: cannot write {name}: No space left on device\n"
    )


def test_protection_and_links(cli, shell):
    Path("out.csv").write_text("old")
    os.chmod("out.csv", 0o444)
    with pytest.raises(ValueError, match="write-protected"):
        cli("adjust", "in.csv", "-o", "out.csv")
    os.chmod("out.csv", 0o644)
    os.link("out.csv", "hard.csv")
    os.symlink("out.csv", "soft.csv")
    assert "hard links keep the old content" in cli("adjust", "in.csv", "-o", "soft.csv").err
    assert Path("soft.csv").is_symlink()
    assert (Path("hard.csv").read_text(), Path("out.csv").read_text()[:3]) == ("old", "g,p")


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_leaves_no_temporary_file(cli, name):
    os.mkdir("scratch")
    number = getattr(signal, name)
    with subprocess.Popen(
        [sys.executable, "-m", "closedbh", "adjust", "-"],
        stdin=subprocess.PIPE,
        env=os.environ | {"TMPDIR": os.path.abspath("scratch")},
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while not list(Path("scratch").glob("*/input")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert os.listdir("scratch") == []


@pytest.mark.parametrize(
    ("environment", "files", "expected"),
    [
        ({}, {"cpu.max": "max 100000"}, 16),
        ({"OMP_NUM_THREADS": "3,1"}, {}, 3),
        ({"OMP_NUM_THREADS": "many", "NUMBA_NUM_THREADS": "5"}, {}, 5),
        ({"OMP_NUM_THREADS": "8"}, {"cpu.max": "150000 100000"}, 2),
        ({}, {"job/cpu.max": "400000 100000"}, 4),
        ({}, {"cpu/cpu.cfs_quota_us": "600000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 6),
    ],
)
def test_limits_on_threads_are_honoured(tmp_path, monkeypatch, environment, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/job/step\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "environ", environment)
    assert (thread_count(None), thread_count(32)) == (expected, 32)


def test_joblibs_workers_share_the_machine():
    from joblib import Parallel, cpu_count, delayed

    assert Parallel(2)(delayed(thread_count)(None) for _ in range(2))[0] <= max(cpu_count() // 2, 1)
