import io
import json
import sys
from typing import NamedTuple

import distributed
import pytest

from closedbh._cli.app import app
from closedbh._core.jit.process import Process

Process.compiled = True  # tests/core/kernels/test_processes.py compares this with running as Python


class Outcome(NamedTuple):
    out: bytes
    err: str

    @property
    def text(self):
        return self.out.decode()

    @property
    def facts(self):
        """The summary of a run with --json and no -o."""
        return json.loads(self.err)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsysbinary):
    """Run a command in this process, in an empty directory. Bad input raises its ValueError."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        app([str(argument) for argument in arguments], standalone_mode=False)
        out, err = capsysbinary.readouterr()
        return Outcome(out, err.decode())

    return run


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **settings) as cluster:
        yield cluster
