"""Measure rivals side by side, and print Markdown tables."""

import compileall
import os
import platform
import subprocess
import sys
import time
import warnings
from pathlib import Path

import closedbh

warnings.simplefilter("ignore", closedbh.GuaranteeWarning)  # Some inputs are unsound on purpose.


def best_times(functions, seconds=3.0):
    """The least time of each function, taking turns for at least three rounds and ``seconds``."""
    best, rounds, stop = [float("inf")] * len(functions), 0, time.perf_counter() + seconds
    while rounds < 3 or time.perf_counter() < stop:
        for i, function in enumerate(functions):
            best[i] = min(best[i], once(function))
        rounds += 1
    return best


def once(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def process(*arguments, **environment):
    """The seconds and peak bytes of a Python process. Linux only."""
    # A child's peak starts at its parent's, so a small process stands in between.
    probe = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", probe, sys.executable, *map(str, arguments)]
    seconds, kilobytes = subprocess.check_output(command, env=os.environ | environment).split()
    return float(seconds), int(kilobytes) * 1024


def start_table(title, *columns):
    print(f"\n{title} ({os.cpu_count()} cores, Python {platform.python_version()})\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def duration(seconds):
    for unit, size in [("s", 1), ("ms", 1e-3), ("µs", 1e-6)]:
        if seconds >= size:
            return f"{seconds / size:,.{0 if seconds >= 100 * size else 1}f} {unit}"
    return "0 s"


def main(sections):
    """Run the sections named on the command line, or all of them."""
    named = {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"unknown sections {sorted(unknown)}; choose from {list(named)}")
    as_installed()
    for name in sys.argv[1:] or named:
        named[name]()


def as_installed():
    """Compile the package's bytecode and its kernels, as installing it and a first run do."""
    compileall.compile_dir(Path(closedbh.__file__).parent, quiet=1)
    process("-m", "closedbh", "warm-up", "-q")
