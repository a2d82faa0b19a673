"""Hand a run's table and its summary to the user."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from closedbh._cli.preview import preview_lines
from closedbh._cli.terminal import progress, reader_may_leave, say, warn
from closedbh._core.base.files import descriptor, other_links
from closedbh._core.base.remarks import ALERTS, Remark, note, texts
from closedbh._core.base.text import joined
from closedbh._tables.report import summary
from closedbh._tables.report.facts import facts
from closedbh._tables.results import Run
from closedbh._tables.writing.rows import Extended


def remarks_on_replacing(output: str | None) -> list[Remark]:
    """Say so if writing ``output`` will part it from its other names."""
    if not other_links(output):
        return []
    return [
        note(f"{output} was replaced by a new file; its other hard links keep the old content.")
    ]


def _is_previewed(output: str | None) -> bool:
    """Return whether a table goes to a terminal, which gets only a preview of it."""
    return output is None and sys.stdout.isatty()


class Delivery(NamedTuple):
    """The two ways to hand a table over."""

    write: Callable[[], None]
    for_preview: Callable[[], Extended]


def deliver(table: Delivery, output: str | None, *, silent: bool, n_digits: int = 4) -> None:
    """Write the table, or its preview with numbers of ``n_digits``."""
    if _is_previewed(output):
        with reader_may_leave():
            print(*preview_lines(table.for_preview(), n_digits), sep="\n")
        return
    with progress(silent=silent or output in (None, "-")) as show_stage, reader_may_leave():
        show_stage("Writing")
        table.write()


def hand_over(
    run: Run, table: Delivery, outputs: Sequence[str | None], *, as_json: bool, quiet: bool
) -> None:
    """Deliver the table to the first of the ``outputs``, and print the summary.

    In a terminal the summary leads. Otherwise it waits until the table is safely written.
    """
    write = partial(deliver, table, outputs[0], silent=quiet or as_json)
    tell = partial(_show_summary, run, outputs, as_json=as_json, quiet=quiet)
    if _is_previewed(outputs[0]):
        tell()
        write()
    else:
        write()
        tell()


def _show_summary(
    run: Run,
    written: Sequence[str | None],
    *,
    as_json: bool,
    quiet: bool,
) -> None:
    """Print the summary. It never goes where the table went, and the warnings always show."""
    if as_json and descriptor(written[0]) == 1:
        say(json.dumps(facts(run)), wrap=False)
        return
    is_brief = as_json or quiet
    if as_json:
        with reader_may_leave():
            print(json.dumps(facts(run)))

    if not is_brief:
        for line in summary.lead(run):
            say(line)
    for text in texts(run.remarks, *ALERTS):
        warn(text)
    if is_brief:
        return

    for line in summary.details(run):
        say(line)
    files = [name for name in written if name is not None and descriptor(name) is None]
    if files:
        say(f"Wrote {joined(files)}.")
