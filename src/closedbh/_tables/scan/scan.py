"""Treat many files as one table, of which only the values that can matter are ever held."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.files import identity
from closedbh._core.base.remarks import Remark, note
from closedbh._core.base.spelling import several_options
from closedbh._core.base.text import encodable
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.deciding import decide
from closedbh._core.engine.families import Families
from closedbh._core.engine.histogram import Histogram, Plan, check_fits, check_partitionable, plan
from closedbh._core.engine.zeros import zero_effect
from closedbh._core.verdict.checks import top_hits_among
from closedbh._tables.audit.fairness import check_fairness
from closedbh._tables.concluding import check_strict, conclude
from closedbh._tables.options import Options
from closedbh._tables.reading.arrow import ArrowTable
from closedbh._tables.reading.opening import open_table
from closedbh._tables.results import ColumnResult, Run, count_above_alpha
from closedbh._tables.scan import checks, passes
from closedbh._tables.scan.passes import Counted, Gathered, Job, JoinedKey, Wanted
from closedbh._tables.scan.paths import expand, partition_columns
from closedbh._tables.selection.counts import FamilyKey, remarks_on_unused, tests_of_families
from closedbh._tables.selection.labels import remarks_on_look_alikes
from closedbh._tables.selection.reader import check_conditions
from closedbh._tables.selection.values import CellCounts
from closedbh._tables.writing.stacking import stack

# It takes a stage's name, calls a function on each job wherever it likes, and returns the results.
Runner = Callable[[str, Callable[[Job], Any], Sequence[Job]], list[Any]]


class Scan(NamedTuple):
    """What a scan found. The run's arrays and the table hold only the discoveries."""

    run: Run
    table: ArrowTable
    origins: pl.Series  # The file that each comes from.


def input_files(names: Sequence[str], output: str | None) -> tuple[list[str], list[Remark]]:
    """Return the files to read, without an earlier result that is about to be replaced."""
    files, repeats = expand(names)
    remarks = []
    if repeats:
        remarks.append(
            note(f"files reached twice count once: {len(repeats):,}, such as {repeats[0]}.")
        )

    target = None
    with suppress(OSError, ValueError, AttributeError):
        target = identity(sys.stdout.fileno() if output in (None, "-") else str(output))
    for file in [file for file in files if identity(file) == target]:
        if os.path.getsize(file):
            with open_table(file, Options()) as table:
                is_earlier_result = passes.is_scan_result(table.names)
            if not is_earlier_result:
                raise ValueError(f"{file} is one of the inputs; write the discoveries elsewhere")
        files.remove(file)
        remarks.append(note(f"{file} is the output, so it was not read."))

    if not files:
        raise ValueError("there is no file to read but the output")
    return files, remarks


def scan(files: Sequence[str], options: Options, run_jobs: Runner) -> Scan:
    """Count, gather, decide and fetch. Ties go by the order of the files, then of the rows."""
    procedure = options.procedure
    check_partitionable(procedure)

    # The first pass counts each family's values by size, which gives its cut-off.
    jobs = [
        Job(os.path.abspath(file), partition_columns(file), options, i < checks.FILES_COMPARED)
        for i, file in enumerate(files)
    ]
    counted: list[Counted] = run_jobs("Counting", passes.count, jobs)
    _check_alike(files, counted)
    histograms = _by_family(counted)
    keys = [tuple(key.split(passes.KEY_SEPARATOR)) for key in histograms]
    remarks = _remarks_on(counted, histograms, keys, options)
    plans = _plans(histograms, keys, options)
    cutoffs = [family.cutoff for family in plans]
    check_fits(sum(map(Histogram.at_most, histograms.values(), cutoffs)), max(cutoffs))

    # The second gathers the values within it. The others count as ones, which changes no result
    # at or below alpha.
    wanted = {key: Wanted(code=code, cutoff=cutoffs[code]) for code, key in enumerate(histograms)}
    jobs = [file.job for file in counted]
    gathered: list[Gathered] = run_jobs("Gathering", partial(passes.gather, wanted), jobs)
    column = counted[0].stats.columns[0]
    families = Families(
        np.concatenate([file.values for file in gathered]),
        column.scale,
        n_families=len(plans),
        codes=np.concatenate([file.codes for file in gathered]),
        n=np.array([family.n_tests for family in plans]),
        n_outside=np.array([histogram.n_outside for histogram in histograms.values()]),
    )

    rejected, tally = decide(procedure, families, options.alpha, options.threads)
    values = families.raw[rejected]
    padj = None
    if procedure.has_adjusted:
        padj = adjusted(procedure, families, cap=options.cap, threads=options.threads)[rejected]
    zeros = zero_effect(
        procedure,
        families,
        options.alpha,
        tally.total_rejected,
        seen=np.concatenate([file.witnesses for file in counted]),
        n_underflows=sum(file.stats.columns[0].counts.n_underflows for file in counted),
    )
    tally = tally.as_given(column.scale)
    counts = CellCounts.total([file.stats.columns[0].counts for file in counted])
    run = conclude(
        options,
        [file.stats for file in counted],
        [ColumnResult(column.name, column.scale, counts, values, padj, rejected[rejected], tally)],
        tally,
        [", ".join(key) for key in keys],
        n_absent=tally.total_tests - sum(histogram.n_values for histogram in histograms.values()),
        n_above_alpha=count_above_alpha(values, column.scale, options.alpha),
        zeros=[zeros],
        remarks=remarks,
    )

    # The third fetches the rows of the discoveries.
    masks = np.split(rejected, np.cumsum([len(file.values) for file in gathered])[:-1])
    chosen = [file.positions[mask] for file, mask in zip(gathered, masks, strict=True)]
    jobs = [job._replace(positions=positions) for job, positions in zip(jobs, chosen, strict=True)]
    rows = stack(run_jobs("Fetching rows", passes.fetch, jobs))
    file_numbers = np.repeat(np.arange(len(files)), [len(positions) for positions in chosen])
    table = ArrowTable(rows, is_text=all(file.is_text for file in counted))
    run = run.with_remarks([*checks.absent_tests(run, table), checks.NOT_CHECKED])
    check_strict(run)
    return Scan(
        run=run,
        table=table,
        origins=pl.Series(list(map(encodable, files))).gather(file_numbers),
    )


def _check_alike(files: Sequence[str], counted: Sequence[Counted]) -> None:
    """Refuse files whose columns show that they are not parts of one table."""
    first = counted[0].stats.columns[0]
    first_rejections = counted[0].rejection_columns
    for file, counts in zip(files, counted, strict=True):
        column = counts.stats.columns[0]
        if (column.name, column.scale) != (first.name, first.scale):
            raise ValueError(
                f"{file} has its values in column {column.name!r}, but {files[0]} in {first.name!r}"
            )
        if counts.rejection_columns != first_rejections:
            extra = counts.rejection_columns - first_rejections
            earlier_result = file if extra else files[0]
            name = min(extra or first_rejections - counts.rejection_columns)
            raise ValueError(
                f"{earlier_result} has a column {name!r} that other files lack, so it is an "
                "earlier result and would count its tests twice; move it away"
            )


def _by_family(counted: Sequence[Counted]) -> dict[JoinedKey, Histogram]:
    """Add up each family's histograms. With no tests at all, there is one empty family."""
    parts = defaultdict[JoinedKey, list[Histogram]](list)
    for file in counted:
        for key, histogram in file.histograms.items():
            parts[key].append(histogram)
    return {key: Histogram.total(histograms) for key, histograms in (parts or {"": []}).items()}


def _plans(
    histograms: dict[JoinedKey, Histogram], keys: Sequence[FamilyKey], options: Options
) -> list[Plan]:
    """Return each family's number of tests and its cut-off."""
    totals = [options.n] * len(histograms)
    if isinstance(options.n, dict):
        n_values = [histogram.n_values for histogram in histograms.values()]
        totals = tests_of_families(options.n, keys, n_values).tolist()
    pairs = zip(histograms.values(), totals, strict=True)
    return [plan(histogram, options.procedure, n, options.alpha) for histogram, n in pairs]


def _remarks_on(
    counted: Sequence[Counted],
    histograms: dict[JoinedKey, Histogram],
    keys: Sequence[FamilyKey],
    options: Options,
) -> list[Remark]:
    """Return what was met in reading, and what the audit can find without holding the table."""
    first, *others = counted
    remarks = [remark for file in counted for remark in file.stats.remarks]
    remarks += check_conditions([file.stats for file in counted], options)
    remarks += remarks_on_unused(options.n, keys)
    for name, labels in zip(first.stats.titles.by, zip(*keys, strict=True), strict=False):
        remarks += remarks_on_look_alikes(name, list(dict.fromkeys(labels)))

    # To try advice would take another scan, so it is only mentioned.
    for remark in first.remarks:
        mention = f" Consider {several_options(remark.advice)}." if remark.advice else ""
        remarks.append(remark._replace(text=remark.text + mention, advice=None))
    evidence = first.evidence.joined_with([file.evidence for file in others])
    remarks += check_fairness(evidence, first.stats.titles.fair)
    if not options.by:
        remarks += checks.same_features([file.first_names for file in counted if file.first_names])
    if options.n is None:
        n_values = np.array([histogram.n_values for histogram in histograms.values()])
        largest = np.array([histogram.largest() for histogram in histograms.values()])
        remarks += top_hits_among(n_values, largest)
    return remarks
