"""``closedbh simulate``: the paper's simulation study."""

import os
from functools import partial
from typing import Annotated, Any

from closedbh._cli import options as opt
from closedbh._cli.help import OUTPUT, SETTINGS, examples
from closedbh._cli.output import Delivery, deliver
from closedbh._cli.terminal import progress, say
from closedbh._core.procedures import COMPARED, lookup_all
from closedbh._plots.simulation import MEASURES
from closedbh._simulation.simulate import simulate as run_study
from closedbh._tables.base import Record
from closedbh._tables.report.outputs import check_figure, save_figure
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling
from closedbh._version import __version__

EXAMPLES = examples(
    "closedbh simulate --pi0 0.5,0.9 --rho 0 --target 0.8 --sides 2",
    "closedbh simulate --runs 100000 -o study.csv --figures figures",
)
_N_LABEL_COLUMNS = 5  # The result starts with the four settings and the method.
_DIGITS_IN_TERMINAL = 3


def _grid_option(meaning: str) -> Any:
    """Declare an option that takes several numbers."""
    text = f"{meaning} It may be repeated, and is by default the paper's values."
    return opt.option(SETTINGS, metavar="X[,X...]", text=text)


def _about(runs: int, alpha: float) -> list[Record]:
    """Return the last sheet of a workbook."""
    rows = [
        (
            "Simulation",
            f"Each row has {runs:,} runs at alpha = {alpha:g}, by closedbh {__version__}.",
        ),
        ("fdr", "The mean share of false discoveries."),
        ("power", "The mean share of the real effects that were found."),
        ("e_null", "The mean e-value of the set of all true nulls."),
        ("_se", "The standard error of each of those."),
    ]
    return [Record("data", row) for row in rows]


def simulate(
    m: Annotated[
        int, opt.option(SETTINGS, "--m", metavar="M", text="The number of hypotheses.")
    ] = 200,
    pi0: Annotated[list[str] | None, _grid_option("The share of true nulls.")] = None,
    rho: Annotated[list[str] | None, _grid_option("The correlation between the tests.")] = None,
    target: Annotated[list[str] | None, _grid_option("The power that BH should have.")] = None,
    sides: Annotated[list[str] | None, _grid_option("1 or 2, for one- or two-sided tests.")] = None,
    runs: Annotated[
        int, opt.option(SETTINGS, metavar="N", text="The runs per setting. The paper has 100000.")
    ] = 10_000,
    seed: Annotated[
        int, opt.option(SETTINGS, metavar="N", text="The same seed gives the same result.")
    ] = 0,
    alpha: opt.Alpha = 0.05,
    method: opt.Methods = None,
    output: opt.Output = None,
    figures: Annotated[
        str | None,
        opt.option(OUTPUT, metavar="DIR", text="Draw e_null.png, fdr.png and power.png here."),
    ] = None,
    quiet: opt.Quiet = False,
    threads: opt.Threads = None,
) -> None:
    """Simulate the FDR and the power of several methods.

    By default those are BH, MABH and closed BH.
    """
    from closedbh._tables.reading.arrow import ArrowTable

    given = {"pi0": pi0, "rho": rho, "target": target, "sides": sides}
    grid: dict[str, Any] = {
        name: opt.numbers_given(f"--{name}", texts) for name, texts in given.items() if texts
    }
    methods = opt.split_commas(method) or list(COMPARED)
    procedures = lookup_all(methods)
    if figures:
        os.makedirs(figures, exist_ok=True)
        check_figure(os.path.join(figures, "fdr.png"))
    check_output(output)

    with progress(silent=quiet) as show_stage:
        results = run_study(
            m=m,
            alpha=alpha,
            runs=runs,
            seed=seed,
            methods=methods,
            threads=threads,
            **grid,
            progress=lambda n_done, total: show_stage("Simulating", n_done, total),
        )

    labels = ArrowTable(results[:, :_N_LABEL_COLUMNS].to_arrow())
    extended = Extended(labels, results[:, _N_LABEL_COLUMNS:], value_columns=[_N_LABEL_COLUMNS - 1])
    write = partial(
        write_table, extended, output, Spelling(missing=""), lambda: _about(runs, alpha)
    )
    deliver(Delivery(write, lambda: extended), output, silent=True, n_digits=_DIGITS_IN_TERMINAL)
    if not quiet:
        for procedure in procedures:
            if procedure.caveat:
                say(procedure.caveat)
    if figures:
        from closedbh._tables.report.figures import simulation_figure

        for measure in MEASURES:
            name = os.path.join(figures, f"{measure}.png")
            save_figure(simulation_figure(results, measure, alpha), name)
