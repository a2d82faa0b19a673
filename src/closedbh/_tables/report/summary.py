"""A run in a few sentences: what was found, and what was read."""

from collections.abc import Sequence

import polars as pl

from closedbh._core.base.remarks import texts
from closedbh._core.base.scales import E, P
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted
from closedbh._core.verdict import guarantee
from closedbh._tables.pipeline import Analysis, Outcome
from closedbh._tables.report.facts import column_facts, threshold_of
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import scale_written

_MOST_LISTED = 12  # More families or columns than this are cut
_LISTED_OF_MANY = 5  # to so many.
_LONGEST_LABEL = 60


def family_titles(analysis: Analysis, outcome: Outcome) -> list[str]:
    """Return a title for each family of an outcome. A lone family's is empty."""
    selected = analysis.selected
    keys = selected.keys_of(outcome.family_set.grouping)
    if len(analysis.outcomes) > 1:
        column = selected.reader.columns[outcome.family_set.columns[0]].name
        keys = [(column, *key) for key in keys]
    return [", ".join(key) for key in keys]


def all_family_titles(analysis: Analysis) -> list[str]:
    """Return a title for each family of a run."""
    return [title for outcome in analysis.outcomes for title in family_titles(analysis, outcome)]


def family_counts(run: Run, titles: Sequence[str]) -> pl.DataFrame:
    """Return a row for each family."""
    tally = run.tally
    return pl.DataFrame(
        {
            "label": pl.Series(titles, dtype=pl.String),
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


def details(run: Run, titles: Sequence[str]) -> list[str]:
    """Return the rest of the summary without its warnings, for families with these ``titles``."""
    lines = []
    if run.tally.n_families > 1:
        families = family_counts(run, titles)
        if len(families) > _MOST_LISTED:
            families = families.sort("count", descending=True, maintain_order=True)
            families = families.head(_LISTED_OF_MANY)
        for label, m, count in families.select("label", "m", "count").rows():
            lines.append(f"  {label[:_LONGEST_LABEL]}: {count:,} of {m:,}")
        if len(families) < run.tally.n_families:
            n_more = run.tally.n_families - len(families)
            lines.append(f"  and {n_more:,} more families, none with more discoveries")
    elif run.design.rows.is_pooled and len(run.columns) <= _MOST_LISTED:
        lines += [f"  {c['column']}: {c['count']:,} of {c['m']:,}" for c in column_facts(run)]

    lines += about_threshold(run)
    if run.design.status == "holds":
        lines.append(" ".join(guarantee.verdict_in_words(run.design)))
    lines += [*guarantee.caveats(run.design), about_reading(run), about_values(run)]
    return lines + [f"Note: {text}" for text in texts(run.remarks, "note")]


def about_reading(run: Run) -> str:
    """Say how much was read, and how it was laid out."""
    what = counted(sum(file.n_rows for file in run.files), "row")
    if len(run.files) > 1:
        what += f" from {len(run.files):,} files"
    return f"Read {what}: {', '.join(texts(run.remarks, 'layout'))}."


def about_values(run: Run) -> str:
    """Say which columns hold the tests, and how many tests there are."""
    first = run.columns[0]
    if len(run.columns) == 1:
        sentence = f"Column {first.name!r} holds the {first.scale.noun}s"
    else:
        how = "pooled" if first.tally is None else "each on its own"
        noun = run.design.rows.noun
        sentence = f"{len(run.columns):,} columns from {first.name!r} on hold the {noun}s, {how}"

    written = {scale_written(run.options, column.scale) for column in run.columns}
    if first.scale == E:
        sentence += "; larger is stronger"
    elif first.adjusted is not None and len(written) > 1:
        sentence += "; results are minus log10 p-values for such columns, and else ordinary ones"
    elif first.adjusted is not None and written != {P}:
        sentence += f"; results are {written.pop().noun}s"
    elif first.adjusted is not None and any(column.scale != P for column in run.columns):
        sentence += "; results are ordinary p-values"

    tests = f"m = {run.tally.total_tests:,}"
    if run.options.n is not None:
        tests += f" by {option('n')}"
    by_spelling = [column.counts.missing for file in run.files for column in file.columns]
    missing = f"{sum(sum(counts.values()) for counts in by_spelling):,} missing"
    spellings = dict.fromkeys(spelling for counts in by_spelling for spelling in counts)
    if spellings:
        missing += f" ({', '.join(repr(s) if s else 'empty' for s in spellings)})"

    phrases = [tests, missing]
    if run.design.rows.n_left_out:
        phrases.append(f"{counted(run.design.rows.n_left_out, 'row')} left out")
    if run.options.focus:
        n_in_focus = sum(file.n_in_focus for file in run.files)
        phrases.append(f"{counted(n_in_focus, 'value')} in the focus")
    return f"{sentence}. {', '.join(phrases)}."


def about_threshold(run: Run) -> list[str]:
    """Give the weakest rejected value, if there is one family and it has discoveries."""
    threshold = threshold_of(run.tally)
    if threshold is None:
        return []
    scale = run.columns[0].scale
    end = "smallest" if scale.larger_is_better else "largest"
    return [f"The {end} significant {scale.noun} is {threshold:.3g}."]
