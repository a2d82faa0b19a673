"""``closedbh scan``: many files as one table, on this machine or a Dask cluster."""

from functools import partial
from typing import Annotated

import typer

from closedbh._cli import options as opt
from closedbh._cli.cluster import runner
from closedbh._cli.help import examples
from closedbh._cli.output import Delivery, hand_over, remarks_on_replacing
from closedbh._cli.terminal import progress
from closedbh._core.base.errors import TableError, message_of
from closedbh._core.base.remarks import ALERTS, note, texts
from closedbh._core.base.spelling import flags_in
from closedbh._core.base.text import joined
from closedbh._tables.options import checked_options
from closedbh._tables.reading.opening import naming
from closedbh._tables.report.about import about
from closedbh._tables.writing.columns import check_names_are_free, new_columns, prefix_of
from closedbh._tables.writing.formats import check_output, shows_text
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling

EXAMPLES = examples(
    "closedbh scan results/ -o hits.parquet",
    "closedbh scan 'chr*.tsv.gz' --where TEST=ADD -o hits.tsv",
    "closedbh scan eqtl/ --by tissue --focus 'abs(slope)>0.5' -o hits.tsv",
)


def scan(
    context: typer.Context,
    paths: Annotated[list[str], typer.Argument(metavar="PATH...")],
    alpha: opt.Alpha = 0.05,
    method: opt.Method = "closed-bh",
    focus: opt.Focus = None,
    capped_list: opt.CappedList = False,
    no_cap: opt.NoCap = False,
    strict: opt.Strict = False,
    column: opt.Columns = None,
    where: opt.Where = None,
    by: opt.By = None,
    n: opt.Tests = None,
    fair: opt.Fair = None,
    scale: opt.ScaleName = None,
    bounds: opt.Bounds = False,
    encoding: opt.Encoding = None,
    output: opt.Output = None,
    output_scale: opt.OutputScale = None,
    prefix: opt.Prefix = None,
    json: opt.Json = False,
    quiet: opt.Quiet = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask scheduler whose workers see the files under the same paths.",
        ),
    ] = None,
) -> None:
    """Find the discoveries in more p-values than fit in memory.

    Each PATH is a Parquet or text file, a pattern, or a directory of such files.

    All the files are corrected together, unless --by splits them. Directories such as tissue=liver
    count as columns. Only the rejected rows are written, each with the file that it comes from and
    its exact adjusted p-value. For a file per contrast, use adjust.
    """
    from closedbh._tables.scan import scan as scanning

    options = checked_options(**opt.arguments_given(context.params))
    check_output(output)

    files, remarks = scanning.input_files(paths, output)
    with progress(silent=quiet or json) as show_stage, runner(scheduler, show_stage) as run_jobs:
        try:
            run, table, origins = scanning.scan(files, options, run_jobs)
        except TableError as error:
            message = message_of(error)
            if pointer := _pointer_to_adjust(message, context):
                raise TableError(f"{message.removesuffix('.')}. {pointer}") from None
            raise
    if pointer := _pointer_to_adjust(" ".join(texts(run.remarks, *ALERTS)), context):
        remarks.append(note(pointer))
    run = run.with_remarks([*remarks, *remarks_on_replacing(output)])

    added = new_columns(run, as_text=shows_text(output))
    added.insert_column(0, origins.alias(f"{prefix_of(options)}_file"))
    value_columns = [i for i, name in enumerate(table.names) if name == run.columns[0].name]
    with naming(files[0] if len(files) == 1 else "the discoveries"):
        check_names_are_free(table.names, added.columns)
        extended = Extended(table, added, value_columns=value_columns)
        write = partial(write_table, extended, output, Spelling.of(run), lambda: about(run))
        hand_over(run, Delivery(write, lambda: extended), [output], as_json=json, quiet=quiet)


def _pointer_to_adjust(message: str, context: typer.Context) -> str | None:
    """Return a sentence on the options that a message advises, if scan does not take them."""
    taken = {flag for parameter in context.command.params for flag in parameter.opts}
    lacking = [flag for flag in flags_in(message) if flag not in taken]
    return f"closedbh adjust takes {joined(lacking)}, but scan does not." if lacking else None
