"""A run in a few sentences: what was read, and what was found."""

from closedbh._base.scales import E, P
from closedbh._base.text import counted
from closedbh._report.facts import column_facts, threshold_of
from closedbh._tables.remarks import texts
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import NewColumns
from closedbh._wording.guarantee import findings

_MOST_COLUMNS_LISTED = 12


def summary_lines(run: Run, new_columns: NewColumns) -> list[str]:
    """Return the summary without its warnings, a line for each statement."""
    lines = [about_reading(run), about_values(run, new_columns)]
    lines += findings(run.design, run.tally)
    lines += about_threshold(run)
    if 1 < len(run.columns) <= _MOST_COLUMNS_LISTED and not run.is_matrix:
        for column in column_facts(run):
            lines.append(f"  {column['column']!r}: {column['count']:,} of {column['m']:,}")
    return lines + [f"Note: {text}" for text in texts(run.remarks, "note")]


def about_reading(run: Run) -> str:
    """Say how much was read, and how it was laid out."""
    what = counted(sum(file.n_rows for file in run.files), "row")
    if len(run.files) > 1:
        what += f" from {len(run.files):,} files"
    return f"Read {what}: {', '.join(texts(run.remarks, 'layout'))}."


def about_values(run: Run, new_columns: NewColumns) -> str:
    """Say which columns hold the tests, and how many tests there are."""
    first = run.columns[0]
    if len(run.columns) == 1:
        sentence = f"Column {first.name!r} holds the {first.scale.noun}s"
    else:
        has_one_scale = all(column.scale == first.scale for column in run.columns)
        noun = first.scale.noun if has_one_scale else "p-value"
        how = "pooled" if first.tally is None else "each on its own"
        sentence = f"{len(run.columns):,} columns from {first.name!r} on hold the {noun}s, {how}"

    written = new_columns.scale(first.scale)
    if first.scale == E:
        sentence += "; larger is stronger"
    elif first.adjusted is not None and written != P:
        sentence += f"; results are {written.noun}s"
    elif first.adjusted is not None and first.scale != P:
        sentence += "; results are ordinary p-values"
    return f"{sentence}. {', '.join(_counts_of_tests(run))}."


def _counts_of_tests(run: Run) -> list[str]:
    """Return phrases for the tests, the missing values, the rows left out and the focus."""
    tests = f"m = {run.tally.total_tests:,}"
    if run.selection.n is not None:
        tests += " by --n"

    by_spelling = [column.counts.missing for file in run.files for column in file.columns]
    missing = f"{sum(sum(counts.values()) for counts in by_spelling):,} missing"
    spellings = dict.fromkeys(spelling for counts in by_spelling for spelling in counts)
    if spellings:
        missing += f" ({', '.join(repr(s) if s else 'empty' for s in spellings)})"

    phrases = [tests, missing]
    n_excluded = sum(file.n_excluded for file in run.files)
    if n_excluded:
        phrases.append(f"{counted(n_excluded, 'row')} left out")
    if run.selection.focus:
        phrases.append(f"{sum(file.n_in_focus for file in run.files):,} in the focus")
    return phrases


def about_threshold(run: Run) -> list[str]:
    """Give the weakest rejected value, if there is one family and it has discoveries."""
    threshold = threshold_of(run.tally)
    if threshold is None:
        return []
    scale = run.columns[0].scale
    end = "smallest" if scale.larger_is_better else "largest"
    return [f"The threshold is {threshold!r}, the {end} rejected {scale.noun}."]
