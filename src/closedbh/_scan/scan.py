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

from closedbh._base.arrays import Ints
from closedbh._base.text import encodable
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._engine.histogram import Histogram, Plan, check_fits, check_partitionable, plan
from closedbh._engine.zeros import best_positive, zero_effect
from closedbh._scan import passes
from closedbh._scan.passes import Counted, Gathered, Job, JoinedKey, Wanted
from closedbh._scan.paths import expand, identity, partition_columns
from closedbh._scan.stacking import stack
from closedbh._tables.audit import effects, wording
from closedbh._tables.audit.findings import Finding, options_that_use_effects
from closedbh._tables.audit.top_hits import top_hits_among
from closedbh._tables.base import Options, TableError
from closedbh._tables.notes import remarks_on_result
from closedbh._tables.pipeline import Request
from closedbh._tables.reading.arrow import ArrowTable
from closedbh._tables.reading.opening import open_table
from closedbh._tables.remarks import Remark, note
from closedbh._tables.results import ColumnResult, Run, count_above_alpha
from closedbh._tables.selection.labels import remarks_on_look_alikes
from closedbh._tables.selection.reader import check_conditions
from closedbh._wording.guarantee import Design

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


def scan(files: Sequence[str], request: Request, run_jobs: Runner) -> Scan:
    """Count, gather, decide and fetch. Ties go by the order of the files, then of the rows."""
    procedure = request.procedure
    check_partitionable(procedure)
    jobs = [
        Job(os.path.abspath(file), partition_columns(file), request.options, request.selection)
        for file in files
    ]
    counted: list[Counted] = run_jobs("Counting", passes.count, jobs)
    _check_alike(files, counted)
    remarks = [remark for file in counted for remark in file.stats.remarks]
    remarks += check_conditions([file.stats for file in counted], request.selection)

    histograms = _by_family(counted)
    plans = _plans(histograms, request)
    cutoffs = [family.cutoff for family in plans]
    check_fits(sum(map(Histogram.at_most, histograms.values(), cutoffs)), max(cutoffs))
    wanted = {key: Wanted(code=code, cutoff=cutoffs[code]) for code, key in enumerate(histograms)}
    jobs = [file.job for file in counted]
    gathered: list[Gathered] = run_jobs("Gathering", partial(passes.gather, wanted), jobs)

    # The p-values that were left out count as ones, which changes no result at or below alpha.
    families = Families(
        np.concatenate([file.values for file in gathered]),
        counted[0].stats.columns[0].scale,
        n_families=len(plans),
        codes=np.concatenate([file.codes for file in gathered]),
        n=np.array([family.n_tests for family in plans]),
        n_outside=np.array([histogram.n_outside for histogram in histograms.values()]),
    )
    run, chosen = _decide(families, counted, histograms, gathered, request)

    jobs = [job._replace(positions=positions) for job, positions in zip(jobs, chosen, strict=True)]
    rows = stack(run_jobs("Fetching rows", passes.fetch, jobs))
    file_numbers = np.repeat(np.arange(len(files)), [len(positions) for positions in chosen])
    return Scan(
        run=run._replace(remarks=[*remarks, *run.remarks]),
        table=ArrowTable(rows, is_text=all(file.is_text for file in counted)),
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


def _split_keys(histograms: dict[JoinedKey, Histogram]) -> list[tuple[str, ...]]:
    """Return each family's label in each column of --by."""
    return [tuple(key.split(passes.KEY_SEPARATOR)) for key in histograms]


def _plans(histograms: dict[JoinedKey, Histogram], request: Request) -> list[Plan]:
    """Return each family's number of tests and its cut-off."""
    counts = request.selection.n
    totals: list[int | None] = [None if counts is None else counts.default] * len(histograms)
    if counts is not None and counts.by_label:
        n_values = [histogram.n_values for histogram in histograms.values()]
        try:
            totals = counts.for_families(_split_keys(histograms), n_values).tolist()
        except TableError as error:
            raise ValueError(str(error)) from None
    pairs = zip(histograms.values(), totals, strict=True)
    return [plan(histogram, request.procedure, n, request.alpha) for histogram, n in pairs]


def _decide(
    families: Families,
    counted: Sequence[Counted],
    histograms: dict[JoinedKey, Histogram],
    gathered: Sequence[Gathered],
    request: Request,
) -> tuple[Run, list[Ints]]:
    """Return the run, and the positions of each file's discoveries."""
    procedure = request.procedure
    selection = request.selection
    rejected, tally = decide(procedure, families, request.alpha, request.threads)
    adjusted_values = None
    if procedure.has_adjusted:
        adjusted_values = adjusted(procedure, families, cap=request.cap, threads=request.threads)
    result = ColumnResult(
        name=counted[0].stats.columns[0].name,
        scale=families.scale,
        values=families.raw[rejected],
        adjusted=None if adjusted_values is None else adjusted_values[rejected],
        rejected=rejected[rejected],
        tally=tally,
    )

    replacement = best_positive(np.array([file.best_positive for file in counted]), families.scale)
    n_underflows = sum(file.stats.columns[0].counts.n_underflows for file in counted)
    zeros = zero_effect(
        procedure, families, request.alpha, tally.total_rejected, replacement, n_underflows
    )

    findings = _findings(counted, histograms, request)
    design = Design(
        procedure=procedure,
        alpha=request.alpha,
        n_families=tally.n_families,
        split_by=tuple(map(repr, selection.by)),
        has_absent_tests=tally.total_tests > sum(h.n_values for h in histograms.values()),
        focused=bool(selection.focus),
        focus_rules=selection.focus,
        row_rules=selection.where,
        voided_by=options_that_use_effects(findings),
    )
    run = Run(
        design=design,
        selection=selection,
        files=[file.stats for file in counted],
        columns=[result],
        tally=tally,
        n_above_alpha=count_above_alpha(result.values, result.scale, request.alpha),
        zeros=zeros,
        remarks=_remarks_on_labels(histograms, request),
    )
    run = run.with_remarks([*remarks_on_result(run), *wording.remarks_on(findings, procedure)])

    masks = np.split(rejected, np.cumsum([len(file.values) for file in gathered])[:-1])
    return run, [file.positions[mask] for file, mask in zip(gathered, masks, strict=True)]


def _findings(
    counted: Sequence[Counted], histograms: dict[JoinedKey, Histogram], request: Request
) -> list[Finding]:
    """Return what the audit can find without holding the table."""
    by_option = zip(*(file.suspects for file in counted), strict=True)
    suspects = [first.joined_with(others) for first, *others in by_option]
    findings: list[Finding] = [*effects.effects_used(suspects), *counted[0].findings]
    if request.selection.n is None:
        n_values = np.array([histogram.n_values for histogram in histograms.values()])
        largest = np.array([histogram.largest() for histogram in histograms.values()])
        findings += top_hits_among(n_values, largest)
    return findings


def _remarks_on_labels(histograms: dict[JoinedKey, Histogram], request: Request) -> list[Remark]:
    """Warn of labels that look alike, and of those in --n that no family has."""
    selection = request.selection
    keys = _split_keys(histograms)
    remarks = [] if selection.n is None else selection.n.remarks_on_unused(keys)
    for name, labels in zip(selection.by, zip(*keys, strict=True), strict=False):
        remarks += remarks_on_look_alikes(name, list(dict.fromkeys(labels)))
    return remarks
