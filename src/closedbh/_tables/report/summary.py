"""A run in a few sentences: what was found, and what was read."""

import os
from contextlib import suppress

import polars as pl

from closedbh._core.base.remarks import texts
from closedbh._core.base.scales import NEGLOG10, Z
from closedbh._core.base.text import counted, encodable
from closedbh._core.verdict import guarantee
from closedbh._tables.report.facts import column_facts, threshold_of
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import scale_written

_MOST_LISTED = 12  # More families or columns than this are cut
_LISTED_OF_MANY = 5  # to so many.
_LONGEST_LABEL = 60


def family_counts(run: Run) -> pl.DataFrame:
    """Return a row for each family."""
    tally = run.tally
    return pl.DataFrame(
        {
            "label": pl.Series(run.titles, dtype=pl.String),
            "m": tally.n_tests,
            "count": tally.n_rejected,
            "baseline_count": tally.n_baseline,
            "threshold": tally.threshold,
            "split_tie": tally.split_tie,
        }
    )


def lead(run: Run) -> list[str]:
    """Return the result, and right beside it a verdict that is not "holds"."""
    objection = guarantee.objection(run.design)
    return [guarantee.headline(run.design, run.tally), *([objection] if objection else [])]


def details(run: Run) -> list[str]:
    """Return the rest of the summary, without its warnings."""
    design = run.design
    notable = [remark for remark in run.remarks if not remark.is_routine]
    lines = _counts(run) + guarantee.cost_of_focus(design)
    if not run.n_above_alpha:  # Otherwise a note speaks of the largest p-values.
        lines += about_threshold(run)
    if design.status == "holds":
        lines.append(" ".join(guarantee.verdict_in_words(design)))
    lines += guarantee.caveats(design)
    lines.append("; ".join([*_about_values(run), *texts(notable, "layout")]) + ".")
    return lines + [f"Note: {text}" for text in texts(notable, "note")]


def _counts(run: Run) -> list[str]:
    """Return a line for each table, or else for each family or pooled column if there are few."""
    if len(run.tables) > 1:
        lines = []
        for table in run.tables:
            tally = table.tally
            line = f"  {table.source.name}: {tally.total_rejected:,} of {tally.total_tests:,}"
            if not run.design.procedure.is_classical:
                line += f" ({run.design.baseline_title}: {tally.total_baseline:,})"
            lines.append(
                line if table.design.status == "holds" else f"{line}, {table.design.status}"
            )
        return lines
    if run.tally.n_families == 1:
        is_listed = 0 < run.design.rows.n_pooled <= _MOST_LISTED
        columns = column_facts(run) if is_listed else []
        return [f"  {c['column']}: {c['count']:,} of {c['m']:,}" for c in columns]

    families = family_counts(run)
    if len(families) > _MOST_LISTED:
        families = families.sort("count", descending=True, maintain_order=True)
        families = families.head(_LISTED_OF_MANY)
    rows = families.select("label", "m", "count").rows()
    lines = [f"  {label[:_LONGEST_LABEL]}: {count:,} of {m:,}" for label, m, count in rows]
    if len(families) < run.tally.n_families:
        n_more = run.tally.n_families - len(families)
        lines.append(f"  and {n_more:,} more families, none with more discoveries")
    return lines


def _about_values(run: Run) -> list[str]:
    """Return phrases on where the tests were read, and on what was not counted."""
    design = run.design
    names = list(dict.fromkeys(column.name for column in run.columns))
    source = repr(names[0])
    if len(names) > 1:
        source = f"{len(names):,} columns, the first {source}"
    if len(names) > 1 and len(run.files) > 1:
        source += ","
    if len(run.files) > 1:
        source += f" in {len(run.files):,} {'tables' if run.tables else 'files'}"
    if design.rows.n_pooled:
        source += ", pooled"
    n_values = run.tally.total_tests - design.n_absent
    phrases = [f"Read {counted(n_values, design.rows.noun)} from {source}"]
    if design.n_missing:
        phrases.append(f"{design.n_missing:,} missing")
    if design.rows.n_left_out:
        phrases.append(f"{counted(design.rows.n_left_out, 'row')} left out")

    logarithms = [c for c in run.columns if c.scale.is_log and c.adjusted is not None]
    written = {scale_written(run.options, column.scale) for column in logarithms}
    if NEGLOG10 in written or run.options.output_scale == NEGLOG10.name:
        is_of_all = written == {NEGLOG10} and len(logarithms) == len(run.columns)
        scope = "" if is_of_all or run.options.output_scale else " for such columns"
        phrases.append(f"results are minus log10 p-values{scope}")
    elif written:
        phrases.append("results are ordinary p-values")
    return phrases


def about_reading(run: Run) -> str:
    """Say in full what was read, and how it was laid out."""
    phrases = [*_about_values(run), counted(sum(file.n_rows for file in run.files), "row")]
    if run.options.focus:
        phrases.append(
            f"{counted(sum(file.n_in_focus for file in run.files), 'value')} in the focus"
        )
    return "; ".join([*phrases, *texts(run.remarks, "layout")]) + "."


def about_threshold(run: Run) -> list[str]:
    """Give the weakest rejected value, if there is one family and it has discoveries."""
    threshold = threshold_of(run.tally)
    if threshold is None:
        return []
    scale = run.outcomes[0].family_set.families.scale if run.outcomes else run.columns[0].scale
    if scale == Z:
        return [f"The smallest significant |z| is {threshold:.3g}."]
    end = "smallest" if scale.larger_is_better else "largest"
    return [f"The {end} significant {scale.noun} is {threshold:.3g}."]


def name_of(study: Run) -> str:
    """Return what a study is called: its one file or table, or the folder that its files share."""
    sources = [run.source for run in study.tables]
    paths = [source.path for source in sources if source.path and source.place != "-"]
    if len(paths) < len(sources):
        return sources[0].name if len(sources) == 1 else "study"
    with suppress(ValueError):  # On Windows they may be on different drives.
        return encodable(os.path.basename(os.path.commonpath(paths))) or "study"
    return "study"
