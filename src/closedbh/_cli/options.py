"""Options that several commands share."""

from typing import Annotated

import typer

from closedbh._base.checks import whole_number
from closedbh._base.scales import P_SCALES
from closedbh._procedures import COMPARED, E_METHODS, P_METHODS, canonical, named
from closedbh._procedures.base import Procedure

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "-c",
        "--column",
        metavar="COLUMN",
        help="The column of raw p-values, by name or number. By default it is found by its name. "
        "Except in scan it may be repeated or be a pattern such as 'P.Value_*'.",
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN",
        help="Treat each label in this column as a family of its own. May be repeated.",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=VALUE",
        help="Only these rows are tests. Also !=, <, <=, >, >=, and ~ for a pattern with *. "
        "Repeated, all must hold.",
    ),
]
Bounds = Annotated[bool, typer.Option("--bounds", help="Read <.001 as .001 and >.999 as 1.")]
OutputScale = Annotated[
    str | None,
    typer.Option(
        metavar="p|neglog10",
        help="The scale of the adjusted values. By default p, but minus log10 p for such input.",
    ),
]
_OWN = "envelope-bh is this project's own and not peer reviewed."
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="M[,M...]",
        help=f"Any of {', '.join(P_METHODS)}. May be repeated; by default bh, mabh and closed-bh. "
        + _OWN,
    ),
]
Alpha = Annotated[float, typer.Option(metavar="A", help="The FDR level.")]
Method = Annotated[
    str,
    typer.Option(
        metavar="M", help=f"{', '.join(P_METHODS)}; for e-values {', '.join(E_METHODS)}. {_OWN}"
    ),
]
NoCap = Annotated[
    bool, typer.Option("--no-cap", help="Let adjusted p-values fall below the raw ones.")
]
Output = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="Where to write; by default standard output. The ending chooses the format: .csv, "
        ".tsv, .parquet or .xlsx, and .gz, .bz2, .xz or .zst for text.",
    ),
]
Tests = Annotated[
    float | None,
    typer.Option(
        "--n", metavar="N", help="The number of tests per family, if only the top hits were kept."
    ),
]
ScaleName = Annotated[
    str | None,
    typer.Option(
        "--scale",
        metavar="|".join(P_SCALES),
        help="What the column holds. By default its name decides.",
    ),
]
Sheet = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The sheet of a workbook, by name or number."),
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The code page of text that is not Unicode.")
]
Prefix = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Start the new columns' names with this instead of the method's name."
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="How many threads to use; by default all it may."),
]
Json = Annotated[
    bool,
    typer.Option(
        "--json",
        help="Give the summary as JSON: on standard output with -o, else on standard error.",
    ),
]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="Show only warnings and errors.")]


def procedure_for(method: str, scale: str | None) -> Procedure:
    name = canonical(method)
    if name not in P_METHODS | E_METHODS:
        raise ValueError(
            f"unknown method {method!r}; choose from {', '.join(P_METHODS | E_METHODS)}"
        )
    if name in E_METHODS and scale is not None:
        raise ValueError(f"--scale is for p-values, but {name} takes e-values")
    return named(name)


def tests_given(n: float | None) -> int | None:
    return None if n is None else whole_number("--n", n, least=1)


def methods_given(methods: list[str] | None) -> list[str]:
    names = [name.strip() for text in methods or () for name in text.split(",")]
    return names or list(COMPARED)
