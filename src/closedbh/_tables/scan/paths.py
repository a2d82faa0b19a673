"""Which files a scan reads, and the columns that their directories' names stand for."""

import glob
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

from closedbh._core.base.files import identity
from closedbh._core.base.text import encodable

# What Spark, Hadoop, Dask and Delta Lake leave beside their data.
_BOOKKEEPING = re.compile(
    r"_(SUCCESS|(common_)?metadata|(committed|started)_.*|temporary|delta_log)"
)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class Inputs(NamedTuple):
    """The files to read, each once."""

    files: list[str]
    repeats: list[str]  # other ways in which some of them were reached


def expand(names: Sequence[str]) -> Inputs:
    """Return files, patterns and directories as a list in which each file stands once."""
    files: dict[Hashable, str] = {}
    repeats = []
    for name in names:
        if _BOOKKEEPING.fullmatch(PurePath(name).name):  # from a pattern that the shell expanded
            continue
        reached = [file for match in _matches(name) for file in _walk(match, ())]
        if not reached and not os.path.isdir(name):
            raise ValueError(f"{name} matches no data files")
        for file in dict.fromkeys(reached):
            if not os.path.isfile(file):
                raise ValueError(f"{file}: no such file (scan cannot read from a pipe)")
            if identity(file) in files:
                repeats.append(file)
            files.setdefault(identity(file), file)
    if not files:
        raise ValueError(f"{', '.join(names)} holds no data files")
    return Inputs(files=list(files.values()), repeats=repeats)


def _is_bookkeeping(path: str, pattern: str) -> bool:
    """Return whether a pattern has matched something that is not data."""
    return any(map(_BOOKKEEPING.fullmatch, {*PurePath(path).parts} - {*PurePath(pattern).parts}))


def _matches(name: str) -> list[str]:
    """Return the paths that a name or a pattern stands for."""
    paths = [name] if os.path.exists(name) else sorted(glob.glob(name, recursive=True)) or [name]
    return [path for path in paths if not _is_bookkeeping(path, name)]


def _walk(path: str, above: tuple[Hashable, ...]) -> Iterator[str]:
    """Yield a file, or the files in a directory, which has the directories ``above`` it.

    Inside a directory, names that start with . or _ are by convention not data, unless they name a
    partition.
    """
    if not os.path.isdir(path):
        yield path
    elif identity(path) not in above:  # or else a link leads back up
        for entry in sorted(os.listdir(path)):
            if entry[0] not in "._" or (entry[0] == "_" and "=" in entry):
                yield from _walk(str(PurePath(path, entry)), (*above, identity(path)))


def partition_columns(file: str) -> dict[str, str | None]:
    """Return the columns in a path such as ``results/tissue=liver/part-0.parquet``."""
    pairs = (part.split("=", 1) for part in PurePath(file).parts[:-1] if "=" in part[1:])
    decoded = [(unquote(encodable(key)), unquote(encodable(value))) for key, value in pairs]
    return {key: None if value == _NO_VALUE else value for key, value in decoded}
