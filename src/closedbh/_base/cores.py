"""How many threads this process is meant to use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = Path("/")
_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")  # joblib and Dask set these in their workers


def usable_cores() -> int:
    """The least of the cores that it may run on, a container's quota, and `_LIMITS`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, *_quotas(_ROOT)]
    for name in _LIMITS:
        first = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP takes one per level
        if first.isdecimal() and int(first):
            limits.append(int(first))
    return min(limits)


def _groups(root: Path) -> Iterator[Path]:
    """This process's control groups and those above them. A container sees its own as the top."""
    tops, paths = [root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu"], [Path()]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if {"", "cpu"} & {*controllers.split(",")}:
                own = Path(path.lstrip("/"))
                paths += [own, *own.parents]
    return (top / path for top in tops for path in set(paths))


@cache
def _quotas(root: Path) -> tuple[int, ...]:
    quotas = []
    for group in _groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with suppress(OSError, ValueError):  # no quota reads "max" or -1
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                quotas += [math.ceil(quota / period)] if quota > 0 < period else []
    return tuple(quotas)
