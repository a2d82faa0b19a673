"""The one run, from open tables to their result: look, read, correct, check, conclude.

It prints nothing and writes nothing. Whatever the user has to be told is among its remarks.
"""

from collections.abc import Sequence
from functools import partial

from closedbh._core.procedures.base import Procedure
from closedbh._tables.advice import with_tried_advice
from closedbh._tables.audit.review import Plan, check, look
from closedbh._tables.concluding import check_strict, conclude_study, conclude_table
from closedbh._tables.correcting import correct, correct_together
from closedbh._tables.options import Options
from closedbh._tables.reading.opening import naming
from closedbh._tables.reading.plain import expect_bytes
from closedbh._tables.reading.text import TextTable
from closedbh._tables.results import Run, ShowStage, Source, TableRun
from closedbh._tables.selection.selected import read_selected


def run_tables(
    sources: Sequence[Source],
    show_stage: ShowStage = lambda *_: None,
    *,
    wants_adjusted: bool = True,
    is_rehearsal: bool = False,
) -> Run:
    """Return the run of a study. A single table is a study of one."""
    options = sources[0].options
    expect_bytes(sum(s.table.file.size for s in sources if isinstance(s.table, TextTable)))

    # Look at each table to see which cells are needed, and read those in one pass.
    plans: list[Plan] = []
    selections = []
    for source in sources:
        show_stage("Reading", len(plans), len(sources))
        with naming(source.place):
            plan = look(source.table, source.options)
            plans.append(plan)
            selections.append(read_selected(plan.reader, plan.whole_columns, plan.sampled_columns))

    # Correct the tests.
    pooled = None
    if options.pool and len(sources) > 1:
        show_stage("Adjusting")
        pooled, shares = correct_together(options, selections, wants_adjusted=wants_adjusted)
        outcomes = [[share] for share in shares]
    else:
        outcomes = []
        for source, selected in zip(sources, selections, strict=True):
            show_stage("Adjusting", len(outcomes), len(sources))
            with naming(source.place):
                sets = selected.family_sets()
                outcomes.append([correct(options, s, wants_adjusted=wants_adjusted) for s in sets])

    # Check them against the rest of each table, and try any advice before it is given.
    tables: list[TableRun] = []
    for source, plan, selected, found in zip(sources, plans, selections, outcomes, strict=True):
        show_stage("Checking", len(tables), len(sources))
        with naming(source.place):
            findings = check(plan, selected, found)
            if not is_rehearsal:
                rehearse = partial(_rehearse, source)
                findings = with_tried_advice(findings, source.options, rehearse, pooled is None)
        tables.append(conclude_table(source, plan.reader.options, selected, found, findings))

    # Conclude.
    study = conclude_study(tables, pooled)
    if not is_rehearsal:
        check_strict(study)
    return study


def _rehearse(source: Source, advised: Options) -> Run:
    """Return what other options would lead to."""
    return run_tables([source._replace(options=advised)], wants_adjusted=False, is_rehearsal=True)


def with_other_method(run: TableRun, procedure: Procedure, alpha: float) -> TableRun:
    """Return the same tests as another method or level decides them, without adjusted values."""
    options = run.options._replace(procedure=procedure, alpha=alpha)
    outcomes = [correct(options, each.family_set, wants_adjusted=False) for each in run.outcomes]
    other = conclude_table(run.source, options, run.selected, outcomes, run.findings)
    check_strict(other)
    return other
