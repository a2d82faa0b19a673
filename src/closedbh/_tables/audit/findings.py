"""What the audit can find. These are facts only, and `wording` has the sentences."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from closedbh._base.scales import Scale
from closedbh._tables.selection.counts import TestCounts

AuditOutcome = Literal[
    "reproduced", "other tests", "adjusted already", "ambiguous", "uninformative", "unexplained"
]


class Description(NamedTuple):
    """Which correction of which tests gives an adjusted column."""

    correction: str
    column: str
    scale: Scale
    n_rows: int
    have_adjusted: bool = False  # The rows are only those that have an adjusted value.
    where: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    n: TestCounts | None = None


class Advice(NamedTuple):
    """How to run on the tests behind an adjusted column."""

    options_to_add: list[str]
    options_to_drop: list[str]
    like: list[str]  # The arguments of --like that do the same.
    n_rejected: int | None  # What the run would then find, if that can be told.


class ReportedColumn(NamedTuple):
    """How a table's own adjusted column relates to the tests of this run."""

    outcome: AuditOutcome
    column: str  # This is the tested one.
    reported: str
    n_reported: int  # How many discoveries the reported column has.
    n_rejected: int  # How many this run has.
    descriptions: tuple[Description, ...] = ()  # There are several if it is ambiguous.
    advice: Advice | None = None
    differs_by_where: bool = False  # The user's --where alone makes the tests differ.
    ran_out_of_budget: bool = False


class ColumnsUnchecked(NamedTuple):
    """There are more columns of p-values than the audit looks at."""

    n_checked: int


class TopHits(NamedTuple):
    """There are implausibly few large p-values."""

    largest: float


class Stacked(NamedTuple):
    """Each identifier has a row under each label, and all are counted together."""

    identifier: str
    label: str
    n_labels: int
    by_option: list[str]
    where_option: list[str]


class EffectUsed(NamedTuple):
    """An option chooses or weighs the tests by their results."""

    option: str
    column: str


class NotRaw(NamedTuple):
    """The tested column is named like something other than raw p-values."""

    column: str
    role: Literal["adjusted", "effect", "statistic"]


class BestOfSeveral(NamedTuple):
    """Each p-value may be the best of several, and another column accounts for that."""

    column: str
    other: str
    option: list[str] | None  # It is None if the other column is only suspected.


class WrongScale(NamedTuple):
    """The tested column is another logarithm of the p column beside it than it was read as."""

    column: str
    p_column: str
    read_as: Scale
    true_scale: Scale


class Untested(NamedTuple):
    """Rows have no effect and a p-value of exactly 1."""

    effect: str
    options: list[str]


class PooledMatrix(NamedTuple):
    """A matrix of pairwise tests is pooled, which counts pairs twice or counts its diagonal."""


Finding = (
    ReportedColumn
    | ColumnsUnchecked
    | TopHits
    | Stacked
    | EffectUsed
    | NotRaw
    | BestOfSeveral
    | WrongScale
    | Untested
    | PooledMatrix
)


def options_that_use_effects(findings: Iterable[Finding]) -> tuple[str, ...]:
    """Return the options, as they were typed, that void the guarantee by using an effect."""
    return tuple(finding.option for finding in findings if isinstance(finding, EffectUsed))
