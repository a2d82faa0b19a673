"""What was done in a run, and the one verdict that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from closedbh._core.base.remarks import REASONS, Remark, texts
from closedbh._core.base.spelling import as_arguments
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Procedure

Status = Literal["holds", "doubtful", "void"]


@dataclass(frozen=True)
class Verdict:
    """Whether a result may be said to control the false discovery rate.

    Attributes
    ----------
    status : str
        ``"holds"`` if no problem was found, ``"doubtful"`` if there is evidence that a condition
        of the guarantee fails, and ``"void"`` if there is proof.
    reasons : list of str
        Why the status is not ``"holds"``, each with what would mend it.

    Examples
    --------
    >>> from closedbh import discover
    >>> discover([0.001, 0.04, 0.9]).verdict
    Verdict(status='holds', reasons=[])
    """

    status: Status
    reasons: list[str]


class TestsCounted(NamedTuple):
    """Which of a table's cells were counted as tests."""

    noun: str = "p-value"
    n_pooled: int = 0  # So many columns or tables were corrected together.
    rules: tuple[str, ...] = ()  # The conditions under which a row is a test.
    adopted_from: str | None = None  # The column in which a row needs a value to be a test.
    is_like_deseq2: bool = False  # The table has the names that DESeq2 gives its columns.
    fair: tuple[str, ...] = ()  # The user says that these columns do not depend on the results.
    n_left_out: int = 0
    n_bounds: int = 0


@dataclass(frozen=True)
class Design:
    """The method, the options and the findings of a run, as far as its claims depend on them."""

    procedure: Procedure
    alpha: float
    reasons: tuple[Remark, ...] = ()  # What speaks against the guarantee.
    rows: TestsCounted = TestsCounted()  # noqa: RUF009
    n_missing: int = 0
    n_absent: int = 0  # So many tests are added by n.
    n_families: int = 1
    split_by: tuple[str, ...] = ()  # What divides the families, such as "tissue".
    is_pairwise: bool = False
    exceeds_alpha: bool = False  # Whether a rejected p-value is above alpha.
    n_usual: int | None = None  # With a focus, how many the baseline and then a filter would find.
    # Each of these is None if it is not used, and empty if it is an array that has no name.
    weights: str | None = None
    tiebreak: str | None = None
    focus: tuple[str, ...] | None = None

    def judged_by(self, remarks: Sequence[Remark]) -> "Design":
        """Return the design with those of a run's remarks that decide its verdict."""
        return replace(self, reasons=tuple(remark for remark in remarks if remark.kind in REASONS))

    @property
    def status(self) -> Status:
        """The worst kind among the reasons."""
        kinds = {reason.kind for reason in self.reasons}
        if "void" in kinds:
            return "void"
        return "doubtful" if kinds else "holds"

    @property
    def verdict(self) -> Verdict:
        """The verdict as Python's users get it."""
        return Verdict(self.status, list(map(as_arguments, texts(self.reasons, *REASONS))))

    @property
    def baseline_title(self) -> str:
        """The name of the classical method, with the weights and the focus that it is given."""
        title = named(self.procedure.baseline).title
        if self.weights is not None:
            title = f"weighted {title}"
        return title if self.focus is None else f"focused {title}"
