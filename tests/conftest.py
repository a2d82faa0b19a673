import io
import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import distributed
import pytest

from closedbh._cli.app import app
from closedbh._core.jit.process import Process

from support import skip_unless_required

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


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "google-chrome", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        skip_unless_required("browser", "needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_page(browser):
    """Open a file in the browser. Afterwards, check that it asked for nothing and had no error."""
    problems = []
    contexts = []

    def load(path, **settings):
        contexts.append(browser.new_context(offline=True, **settings))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        local = ("file:", "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(local) or problems.append(r.url))
        page.goto(Path(path).resolve().as_uri())
        return page

    yield load
    for context in contexts:
        context.close()
    assert problems == []
