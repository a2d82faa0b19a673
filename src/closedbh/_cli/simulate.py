"""``closedbh simulate``: the paper's simulation study."""

import os
from typing import Annotated, Any

import typer

from closedbh._cli import options as opt
from closedbh._cli.figures import check_figure, save_figure
from closedbh._cli.terminal import progress, reader_may_leave, say
from closedbh._procedures import lookup_all
from closedbh._simulation.simulate import simulate as run_study
from closedbh._tables.writing.formats import check_output
from closedbh._tables.writing.output import write_table
from closedbh._tables.writing.text import Spelling
from closedbh._wording.guarantee import caveats

_FIGURES = ("e_null", "fdr", "power")


def _grid_option(meaning: str) -> Any:
    return typer.Option(
        metavar="X[,X...]", help=f"{meaning} May be repeated; by default the paper's values."
    )


def _numbers(name: str, given: list[str]) -> list[float]:
    try:
        return [float(item) for text in given for item in text.split(",")]
    except ValueError:
        raise ValueError(f"--{name} takes numbers separated by commas; got {given}") from None


def simulate(
    m: Annotated[int, typer.Option("--m", metavar="M", help="The number of hypotheses.")] = 200,
    pi0: Annotated[list[str] | None, _grid_option("The share of true nulls.")] = None,
    rho: Annotated[list[str] | None, _grid_option("The correlation between the tests.")] = None,
    target: Annotated[list[str] | None, _grid_option("The power that BH should have.")] = None,
    sides: Annotated[list[str] | None, _grid_option("1 or 2, for one- or two-sided tests.")] = None,
    alpha: opt.Alpha = 0.05,
    method: opt.Methods = None,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Runs per setting; the paper has 100000.")
    ] = 10_000,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed gives the same result.")
    ] = 0,
    output: opt.Output = None,
    figures: Annotated[
        str | None, typer.Option(metavar="DIR", help="Draw e_null.png, fdr.png and power.png here.")
    ] = None,
    threads: opt.Threads = None,
    quiet: opt.Quiet = False,
) -> None:
    """Simulate the FDR, power and E(e_N) of several methods: by default BH, MABH, closed BH."""
    given = {"pi0": pi0, "rho": rho, "target": target, "sides": sides}
    grid: dict[str, Any] = {
        name: _numbers(name, values) for name, values in given.items() if values
    }
    methods = opt.methods_given(method)
    remarks = [caveat for procedure in lookup_all(methods) for caveat in caveats(procedure)]
    if figures:
        os.makedirs(figures, exist_ok=True)
        check_figure(os.path.join(figures, "fdr.png"))
    check_output(output)
    with progress(silent=quiet) as report:
        results = run_study(
            m=m,
            alpha=alpha,
            runs=runs,
            seed=seed,
            methods=methods,
            threads=threads,
            **grid,
            progress=lambda done, total: report("Simulating", done, total),
        )
    from closedbh._tables.reading.arrow import ArrowTable

    with reader_may_leave():
        write_table(
            ArrowTable(results[:, :5].to_arrow()), results[:, 5:], output, Spelling(missing="")
        )
    for remark in [] if quiet else remarks:
        say(remark)
    if figures:
        from closedbh._report.figures import simulation_figure

        for measure in _FIGURES:
            save_figure(
                simulation_figure(results, measure, alpha), os.path.join(figures, f"{measure}.png")
            )
