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
    """Return the least of the cores that it may run on, a container's quota, and `_LIMITS`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, *_quotas(_ROOT)]
    for name in _LIMITS:
        first = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP takes one per level
        if first.isdecimal() and int(first):
            limits.append(int(first))
    return min(limits)


def _groups(root: Path) -> Iterator[Path]:
    """Yield this process's control groups and those above. A container sees its own as the top."""
    tops = [root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu"]
    paths = [Path()]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if {"", "cpu"} & {*controllers.split(",")}:
                group = Path(path.lstrip("/"))
                paths += [group, *group.parents]
    return (top / path for top in tops for path in set(paths))


@cache
def _quotas(root: Path) -> tuple[int, ...]:
    """Return the cores that each control group allows, by either version of their files."""
    quotas = []
    for group in _groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # Without a quota, it reads "max" or -1.
                text = " ".join((group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return tuple(quotas)
