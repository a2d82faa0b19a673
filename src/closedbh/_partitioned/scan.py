"""Treat many files as one family, in three passes that each hold one block of a file at a time."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover
from closedbh._api.discoveries import Discoveries
from closedbh._partitioned.histogram import Histogram, check_fits, check_partitionable, plan
from closedbh._procedures import named
from closedbh._system.arrays import Floats, Ints
from closedbh._system.files import stamp
from closedbh._tables.base import Options, TableError
from closedbh._tables.reading.opening import open_table
from closedbh._tables.selection.values import Reading, ValueColumn

# Calls a function on each job, wherever it likes, and returns the results in order.
Runner = Callable[[str, Callable[["Job"], Any], Sequence["Job"]], list[Any]]


class Job(NamedTuple):
    path: str
    options: Options
    scale: str | None
    stamp: tuple[int, int] | None = None  # the file's size and time when it was counted
    positions: Ints | None = None  # of its discoveries, among its data rows


class Scan(NamedTuple):
    found: Discoveries  # among the candidates
    values: Floats  # of the discoveries
    adjusted: Floats | None  # of the discoveries
    rows: pl.DataFrame  # the discoveries as they stand in their files
    files: pl.Series  # where each comes from
    readings: list[Reading]
    histogram: Histogram


def expand(names: Iterable[str]) -> list[str]:
    """Files, patterns and directories as a list of files. Names that start with . or _ inside a
    directory are by convention not data."""
    files: dict[str, str] = {}
    for name in names:
        for match in [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]:
            for file in _walk(match) if os.path.isdir(match) else [match]:
                if not os.path.isfile(file):
                    raise ValueError(f"{file}: no such file (scan cannot read from a pipe)")
                if (real := os.path.realpath(file)) in files:
                    raise ValueError(f"{file} is given twice, which would count its tests twice")
                files[real] = file
    return list(files.values())


def _walk(directory: str) -> list[str]:
    entries = [str(path) for path in sorted(Path(directory).iterdir()) if path.name[0] not in "._"]
    files = [
        file for entry in entries for file in (_walk(entry) if os.path.isdir(entry) else [entry])
    ]
    if not files:
        raise ValueError(f"{directory} holds no data files")
    return files


@contextmanager
def _column(job: Job) -> Iterator[ValueColumn]:
    with open_table(job.path, job.options) as table:
        yield ValueColumn(table, job.options, job.scale)


def _count(job: Job) -> tuple[Histogram, Reading, tuple[int, int]]:
    with _column(job) as column:
        before = stamp(job.path)
        histogram = Histogram.total(
            Histogram.of(block[0], column.scale) for block in column.blocks()
        )
        return histogram, column.reading(), before


def _gather(cutoff: float, job: Job) -> tuple[Floats, Ints]:
    """The values within the cut-off, and their positions among the file's data rows."""
    values, positions, start = [np.empty(0)], [np.empty(0, np.int64)], 0
    with _column(job) as column:
        for block, _, _ in column.blocks():
            kept = np.flatnonzero(column.scale.may_be_within(block, cutoff))
            values.append(block[kept])
            positions.append(kept + start)
            start += len(block)
    return np.concatenate(values), np.concatenate(positions)


def _fetch(job: Job) -> pl.DataFrame:
    parts, start, positions = [], 0, np.asarray(job.positions)
    with open_table(job.path, job.options) as table:
        for frame in table.frames():
            first, last = np.searchsorted(positions, [start, start + len(frame)])
            # Gathered text would keep its whole block in memory; a copy through bytes does not.
            parts.append(
                pl.read_ipc(frame[positions[first:last] - start].write_ipc(None).getvalue())
            )
            start += len(frame)
            if last == len(positions):
                break
        if stamp(job.path) != job.stamp:
            raise TableError("the file changed during the scan")
    return pl.concat(parts)


def scan(
    files: Sequence[str],
    options: Options,
    run: Runner,
    *,
    alpha: float,
    method: str,
    n: int | None,
    scale: str | None,
    cap: bool,
) -> Scan:
    """Ties go by the order of the files, then of the rows."""
    procedure = named(method)
    check_partitionable(procedure)
    jobs = [Job(os.path.abspath(file), options, scale) for file in files]
    histograms, readings, stamps = zip(*run("Counting", _count, jobs), strict=True)
    for file, reading in zip(files, readings, strict=True):
        if (reading.name, reading.scale) != (readings[0].name, readings[0].scale):
            raise ValueError(
                f"{file} has its values in column {reading.name!r}, but {files[0]} in "
                f"{readings[0].name!r}"
            )
    histogram = Histogram.total(histograms)
    m, cutoff = plan(histogram, procedure, n, alpha)
    check_fits(histogram.at_most(cutoff), cutoff)
    parts, positions = zip(*run("Gathering", partial(_gather, cutoff), jobs), strict=True)
    values = np.concatenate(parts)
    settings: dict[str, Any] = {"method": method, "n": m, "scale": readings[0].scale.name.lower()}
    found = discover(values, alpha, **settings)
    # The p-values left out count as ones, which changes no adjusted value at or below alpha.
    adjusted = (
        adjust(values, cap=cap, **settings)[found.rejected] if procedure.has_adjusted else None
    )
    masks = np.split(found.rejected, np.cumsum([len(part) for part in parts])[:-1])
    chosen = [places[mask] for places, mask in zip(positions, masks, strict=True)]
    jobs = [job._replace(stamp=stamps[i], positions=chosen[i]) for i, job in enumerate(jobs)]
    frames = run("Fetching rows", _fetch, jobs)
    origin = pl.Series(files).gather(np.repeat(np.arange(len(files)), [len(c) for c in chosen]))
    return Scan(
        found, values[found.rejected], adjusted, _stack(frames), origin, list(readings), histogram
    )


def _stack(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """A column whose type differs between files becomes text, so that no value is altered."""
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    kinds: dict[str, set[pl.DataType]] = {}
    for frame in frames:
        for name, kind in frame.schema.items():
            kinds.setdefault(name, set()).add(kind)
    mixed = {name for name, found in kinds.items() if len(found - {pl.Null()}) > 1}
    try:
        return pl.concat(
            [f.cast({name: pl.String for name in f.columns if name in mixed}) for f in frames],
            how="diagonal_relaxed",
        )
    except pl.exceptions.PolarsError:
        raise ValueError(f"the files disagree on the type of columns {sorted(mixed)}") from None
