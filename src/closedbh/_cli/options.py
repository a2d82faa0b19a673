"""The options of the commands, and their checks that need no data."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from closedbh._base.checks import OptionError
from closedbh._base.scales import P_SCALES, scale_named
from closedbh._cli.help import METHOD, OUTPUT, TABLE, TESTS
from closedbh._procedures import COMPARED, E_METHODS, METHODS, P_METHODS, canonical, named
from closedbh._procedures.base import Procedure
from closedbh._tables.base import RowRange
from closedbh._tables.selection.counts import parse_counts
from closedbh._tables.selection.reader import Selection

_OWN_METHOD = "envelope-bh is this project's own and not peer reviewed."
_NO_LAST_ROW = 1 << 60


def option(group: str, *names: str, metavar: str | None = None, text: str, **more: Any) -> Any:
    """Declare an option, with the group that its help belongs to."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=group, **more)


# The correction

Alpha = Annotated[
    float, option(METHOD, metavar="A", text="The false discovery rate (FDR) to stay below.")
]
Method = Annotated[
    str,
    option(
        METHOD,
        metavar="M",
        text=f"One of {', '.join(P_METHODS)}; or for e-values {', '.join(E_METHODS)}. "
        + _OWN_METHOD,
    ),
]
Methods = Annotated[
    list[str] | None,
    option(
        METHOD,
        "--method",
        metavar="M[,M...]",
        text=f"Any of {', '.join(P_METHODS)}. It may be repeated, and is by default "
        f"{','.join(COMPARED)}. {_OWN_METHOD}",
    ),
]
Focus = Annotated[
    list[str] | None,
    option(
        METHOD,
        metavar="CONDITION",
        text="Reject only tests that meet this condition, such as 'abs(logFC)>1'. The others "
        "still count as tests, which keeps the guarantee. Conditions are as for --where.",
    ),
]
NoCap = Annotated[
    bool, option(METHOD, "--no-cap", text="Let adjusted p-values be smaller than the raw ones.")
]
Weights = Annotated[
    str | None,
    option(
        METHOD,
        metavar="COLUMN",
        text="A weight for each test, chosen without looking at the p-values or effects. The "
        "construction is this project's own and not peer reviewed.",
    ),
]
Tiebreak = Annotated[
    str | None,
    option(
        METHOD,
        metavar="COLUMN",
        text="Among equal p-values, reject those with the smaller value here first.",
    ),
]

# Choosing the tests

Columns = Annotated[
    list[str] | None,
    option(
        TESTS,
        "-c",
        "--column",
        metavar="COLUMN",
        text="The column of raw p-values, by name or number. By default it is found by its name. "
        "Except in scan it may be repeated, or be a pattern such as 'P.Value_*'.",
    ),
]
Like = Annotated[
    str | None,
    option(
        TESTS,
        metavar="COLUMN",
        text="Find the tests behind this adjusted column, such as DESeq2's padj, and correct the "
        "same ones.",
    ),
]
Where = Annotated[
    list[str] | None,
    option(
        TESTS,
        metavar="CONDITION",
        text="Count only these rows as tests, as in status=OK or 'baseMean>=10'. The operators are "
        "=, !=, <, <=, >, >=, and ~ for a pattern with *; abs(COLUMN) works too. If it is "
        "repeated, all must hold. For a condition on an effect, use --focus.",
    ),
]
By = Annotated[
    list[str] | None,
    option(
        TESTS,
        metavar="COLUMN",
        text="Correct the rows of each label in this column on their own, as a family. It may be "
        "repeated.",
    ),
]
Tests = Annotated[
    list[str] | None,
    option(
        TESTS,
        "--n",
        metavar="[LABEL=]N",
        text="The number of tests in each family, if only the top hits were kept. With --by, "
        "repeat LABEL=N to give each family its own.",
    ),
]
Pool = Annotated[
    bool, option(TESTS, "--pool", text="Correct the columns of -c together, not one by one.")
]
Symmetric = Annotated[
    bool,
    option(
        TESTS,
        "--symmetric",
        text="The table is a matrix of pairwise tests. Count each pair once, and not the diagonal.",
    ),
]
NoAudit = Annotated[
    bool,
    option(
        TESTS,
        "--no-audit",
        text="Do not check the choice of tests against the table's other columns.",
    ),
]

# Reading the table

ScaleName = Annotated[
    str | None,
    option(
        TABLE,
        "--scale",
        metavar="SCALE",
        text=f"What the column holds: {', '.join(P_SCALES)}. By default its name decides.",
    ),
]
Bounds = Annotated[bool, option(TABLE, "--bounds", text="Read <.001 as .001 and >.999 as 1.")]
Rows = Annotated[
    str | None,
    option(
        TABLE,
        "--rows",
        metavar="FIRST:LAST",
        text="Take the table from these lines of a file or rows of a sheet, header first. The "
        "rest is left as it is.",
    ),
]
NoHeader = Annotated[
    bool, option(TABLE, "--no-header", text="The table has no header, and is not to get one.")
]
Sheet = Annotated[
    str | None, option(TABLE, metavar="NAME", text="The sheet of a workbook, by name or number.")
]
Encoding = Annotated[
    str | None, option(TABLE, metavar="NAME", text="The code page of text that is not Unicode.")
]

# Output

Output = Annotated[
    str | None,
    option(
        OUTPUT,
        "-o",
        "--output",
        metavar="OUT",
        text="Where to write the table; by default standard output. The ending chooses the "
        "format: .csv, .tsv, .parquet or .xlsx, and .gz, .bz2, .xz or .zst for text.",
    ),
]
RejectedOnly = Annotated[
    bool, option(OUTPUT, "--rejected-only", text="Write only the rows that are discoveries.")
]
Report = Annotated[
    str | None,
    option(
        OUTPUT,
        metavar="OUT.html",
        text="Write one page with the result, figures, the discoveries and a methods paragraph.",
    ),
]
Effect = Annotated[
    str | None,
    option(
        OUTPUT,
        metavar="COLUMN",
        text="The effects for the report's volcano plot. By default they are found by their name.",
    ),
]
Plot = Annotated[
    str | None,
    option(
        OUTPUT, metavar="OUT", text="Draw the p-values and the gain over BH, as .png, .pdf or .svg."
    ),
]
OutputScale = Annotated[
    str | None,
    option(
        OUTPUT,
        metavar="p|neglog10",
        text="The scale of the adjusted values. It is by default p, but minus log10 p for such "
        "input.",
    ),
]
Prefix = Annotated[
    str | None,
    option(
        OUTPUT,
        metavar="NAME",
        text="Start the new columns' names with this instead of the method's name.",
    ),
]
Json = Annotated[
    bool,
    option(
        OUTPUT,
        "--json",
        text="Give the summary as JSON: on standard output with -o, and otherwise on standard "
        "error.",
    ),
]
Quiet = Annotated[bool, option(OUTPUT, "-q", "--quiet", text="Show only warnings and errors.")]
Threads = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="How many threads to use; by default all that it may."),
]


def procedure_for(method: str, scale: str | None) -> Procedure:
    """Return the procedure for ``--method``, which must go with any ``--scale``."""
    name = canonical(method)
    if name not in METHODS:
        raise OptionError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if name in E_METHODS and scale is not None:
        raise OptionError(f"--scale is for p-values, but {name} takes e-values")
    if scale is not None:
        scale_named(scale)
    return named(name)


def selection_given(
    *,
    scale: str | None,
    bounds: bool,
    where: Sequence[str] | None,
    focus: Sequence[str] | None,
    by: Sequence[str] | None,
    n: Sequence[str] | None,
    pool: bool = False,
    tiebreak: str | None = None,
    weights: str | None = None,
) -> Selection:
    """Return the choice of tests in these options. Typer gives None for a list that is absent."""
    return Selection(
        scale=scale,
        bounds=bounds,
        where=tuple(where or ()),
        focus=tuple(focus or ()),
        by=tuple(by or ()),
        n=parse_counts(n or (), has_families=bool(by)),
        pool=pool,
        tiebreak=tiebreak,
        weights=weights,
    )


def split_commas(texts: Sequence[str] | None) -> list[str]:
    """Return the items of an option that may be repeated or hold a list."""
    return [item.strip() for text in texts or () for item in text.split(",")]


def numbers_given(name: str, texts: Sequence[str] | None) -> list[float]:
    """Do `split_commas` for numbers."""
    try:
        return [float(item) for item in split_commas(texts)]
    except ValueError:
        raise OptionError(f"{name} takes numbers separated by commas; got {texts}") from None


def rows_given(text: str | None) -> RowRange | None:
    """Return the range in ``--rows``. Without a last row, it runs to the end."""
    if text is None:
        return None
    first, colon, last = (part.strip() for part in text.partition(":"))
    if colon and first.isdecimal() and (last.isdecimal() or not last):
        rows = RowRange(first=int(first), last=min(int(last or _NO_LAST_ROW), _NO_LAST_ROW))
        if 1 <= rows.first <= rows.last:
            return rows
    raise OptionError(
        f"--rows takes FIRST:LAST, counted from 1 and header first, such as 11:16; got {text!r}"
    )
