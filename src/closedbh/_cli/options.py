"""The options of the commands."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from closedbh._cli.help import METHOD, OUTPUT, TABLE, TESTS
from closedbh._core.base.errors import OptionError
from closedbh._core.base.scales import P_SCALES
from closedbh._core.procedures import COMPARED, E_METHODS, P_METHODS
from closedbh._tables.options import Options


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
        text=f"One of {', '.join(P_METHODS)}; or for e-values {', '.join(E_METHODS)}.",
    ),
]
Methods = Annotated[
    list[str] | None,
    option(
        METHOD,
        "--method",
        metavar="M[,M...]",
        text=f"Any of {', '.join(P_METHODS)}. It may be repeated, and is by default "
        f"{','.join(COMPARED)}.",
    ),
]
Focus = Annotated[
    list[str] | None,
    option(
        METHOD,
        metavar="CONDITION",
        text="Reject only tests that meet this condition, such as 'abs(logFC)>1'. The others "
        "still count as tests. On a fold change, closed BH is proved only for independent tests, "
        "which genes are not; closed-su has a proof under positive dependence. Conditions are as "
        "for --where.",
    ),
]
Strict = Annotated[
    bool,
    option(METHOD, "--strict", text="Fail without writing anything unless the verdict is holds."),
]
CappedList = Annotated[
    bool,
    option(
        METHOD,
        "--capped-list",
        text="Reject only the tests with padj <= alpha, so that no p-value above alpha is among "
        "them. Choose this beforehand.",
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
        text="A weight for each test, chosen without looking at the p-values or effects.",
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
        "same ones. With a *, each column of -c gets its own.",
    ),
]
Where = Annotated[
    list[str] | None,
    option(
        TESTS,
        metavar="CONDITION",
        text="Count only these rows as tests, as in status=OK or 'baseMean>=10'. The operators are "
        "=, !=, <, <=, >, >=, and ~ for a pattern with *; abs(COLUMN) works too, and "
        "fold(COLUMN) for a ratio. If it is "
        "repeated, all must hold. A * in the column's name gives each column of -c its own. For a "
        "condition on an effect, use --focus.",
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
        text="The number of tests in each family, if only the top hits were kept. Repeat "
        "LABEL=N to give each label of --by its own, or else each table of a study.",
    ),
]
Pool = Annotated[
    bool,
    option(
        TESTS, "--pool", text="Correct the tables and the columns of -c together, not one by one."
    ),
]
Symmetric = Annotated[
    bool,
    option(
        TESTS,
        "--symmetric",
        text="The table is a matrix of pairwise tests. Count each pair once, and not the diagonal.",
    ),
]
Pairs = Annotated[
    str | None,
    option(
        TESTS,
        metavar="A,B",
        text="These two columns name the pair that each row tests. Count each pair once, and "
        "nothing paired with itself.",
    ),
]
Fair = Annotated[
    list[str] | None,
    option(
        TESTS,
        metavar="COLUMN",
        text="State that this column does not depend on the results, which answers a doubt about "
        "its use. It may be repeated.",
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
Sheets = Annotated[
    list[str] | None,
    option(
        TABLE,
        "--sheet",
        metavar="NAME",
        text="The sheet of a workbook, by name or number. It may be repeated, or be '*' for all.",
    ),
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
        "format: .csv, .tsv, .parquet or .xlsx, and .gz, .bz2, .xz or .zst for text. In adjust, "
        "FOLDER/ gets a file for each table.",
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
Volcano = Annotated[
    str | None,
    option(OUTPUT, metavar="OUT", text="Draw a volcano plot, as .pdf, .svg, .png or .tiff."),
]
Label = Annotated[
    list[str] | None,
    option(
        OUTPUT,
        metavar="NAME[,NAME...]",
        text="The rows to label in the volcano plot; by default the strongest discoveries. It may "
        "be repeated, and '' gives none.",
    ),
]
Effect = Annotated[
    str | None,
    option(
        OUTPUT,
        metavar="COLUMN",
        text="The effects for the volcano plot. By default they are those that go with the "
        "p-values.",
    ),
]
NullValue = Annotated[
    float | None,
    option(
        OUTPUT,
        metavar="0|1",
        text="The effect that means none: 0 for a difference, and 1 for a ratio. By default the "
        "numbers show it.",
    ),
]
XLim = Annotated[
    str | None,
    option(OUTPUT, "--xlim", metavar="LOW,HIGH", text="The range of --volcano's effects."),
]
YLim = Annotated[
    str | None, option(OUTPUT, "--ylim", metavar="LOW,HIGH", text="Its range of minus log10 p.")
]
Size = Annotated[
    str | None, option(OUTPUT, "--size", metavar="W,H", text="Its width and height in inches.")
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


def arguments_given(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return a command's ``parameters`` as the arguments of `closedbh.adjust_table`."""
    names = (*Options._fields, "method", "capped_list")
    given = {name: value for name, value in parameters.items() if name in names}
    for name in ("cap", "audit", "header"):
        given[name] = not parameters.get(f"no_{name}")
    return given


def split_commas(texts: Sequence[str] | None) -> list[str]:
    """Return the items of an option that may be repeated or hold a list."""
    return [item.strip() for text in texts or () for item in text.split(",")]


def numbers_given(name: str, texts: Sequence[str] | None) -> list[float]:
    """Return the numbers of an option that may be repeated or hold a list."""
    try:
        return [float(item) for item in split_commas(texts)]
    except ValueError:
        raise OptionError(f"{name} takes numbers separated by commas; got {texts}") from None
