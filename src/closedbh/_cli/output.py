"""Hand a run's table and its summary to the user."""

import json
import sys

from closedbh._base.files import descriptor, other_links
from closedbh._cli.preview import preview_lines
from closedbh._cli.terminal import progress, reader_may_leave, say, warn
from closedbh._report.facts import facts
from closedbh._report.summary import summary_lines
from closedbh._tables.remarks import Remark, note, texts
from closedbh._tables.results import Run
from closedbh._tables.writing.columns import NewColumns
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling


def remarks_on_replacing(output: str | None) -> list[Remark]:
    """Say so if writing ``output`` will part it from its other names."""
    if not other_links(output):
        return []
    return [
        note(f"{output} was replaced by a new file; its other hard links keep the old content.")
    ]


def deliver(
    extended: Extended, output: str | None, spelling: Spelling, *, silent: bool, n_digits: int = 6
) -> None:
    """Write the table. A terminal gets a preview instead, with numbers of ``n_digits``."""
    if output is None and sys.stdout.isatty():
        with reader_may_leave():
            print(*preview_lines(extended, n_digits), sep="\n")
        return
    with progress(silent=silent or output in (None, "-")) as show_stage, reader_may_leave():
        show_stage("Writing")
        write_table(extended, output, spelling)


def show_summary(
    run: Run, new_columns: NewColumns, *, as_json: bool, quiet: bool, output: str | None
) -> None:
    """Print the summary. It never goes where the table went, and the warnings always show."""
    if as_json and descriptor(output) == 1:
        say(json.dumps(facts(run, new_columns)), wrap=False)
        return
    if as_json:
        with reader_may_leave():
            print(json.dumps(facts(run, new_columns)))
    elif not quiet:
        for line in summary_lines(run, new_columns):
            say(line)
    for text in texts(run.remarks, "warning"):
        warn(text)
