"""What a result keeps of values that are in memory, to answer later questions about them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from closedbh._arrays.inputs.user_input import UserInput
from closedbh._arrays.subsets import Subsets
from closedbh._core.base.optional import require
from closedbh._core.base.remarks import Remark
from closedbh._core.base.scales import E
from closedbh._core.engine.deciding import Decision
from closedbh._core.procedures.base import Procedure
from closedbh._core.verdict.checks import PASS_N, USUAL_ALPHA, check_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def checks_on(
    given: UserInput,
    procedure: Procedure,
    alpha: float = USUAL_ALPHA,
    n_rejected: int | None = None,
    way_out: str = PASS_N,
) -> list[Remark]:
    """Run the checks on a caller's input, of which ``n_rejected`` are rejected if known."""
    found = check_values(
        procedure,
        given.families,
        alpha,
        n_rejected,
        may_have_zeros=given.container.has_zeros,
        is_complete=given.container.pairs is not None and given.families.n_missing == 0,
        way_out=way_out,
    )
    return given.remarks() + found


@dataclass(frozen=True)
class InMemory:
    """A decision with the input that it was made from. Nothing is worked out until it is asked."""

    given: UserInput
    procedure: Procedure
    alpha: float
    decision: Decision
    threads: int

    @property
    def gained(self) -> Any:
        """The mask of what the classical method does not reject, in the caller's container."""
        return self.given.wrap(self.decision.gained(self.given.families))

    @property
    def titles(self) -> list[str]:
        """A title for each family."""
        return [", ".join(map(str, label)) for label in self.given.grouping.family_labels()]

    @cached_property
    def subsets(self) -> Subsets:
        """The object that answers questions about subsets."""
        families = self.given.families
        if families.n_families != 1:
            raise no_subsets_with("several families")
        if families.weighted:
            raise no_subsets_with("weights")
        if families.focus is not None:
            raise no_subsets_with("a focus")
        if self.procedure.is_capped:
            raise no_subsets_with("the capped list")
        count = int(self.decision.tally.n_with_padding[0])
        return Subsets(self.procedure, self.given, self.alpha, count, self.threads)

    def plot(self) -> "Figure":
        """Draw the overview on a new figure of pyplot."""
        from closedbh._plots.overview import MOST_ROWS, Subject, draw_overview

        families = self.given.families
        if families.scale == E:
            raise ValueError("plot() shows p-values, but this result comes from e-values")
        titles = self.titles if families.n_families <= MOST_ROWS else []

        pyplot = require("matplotlib.pyplot", "plot", "Drawing")
        figure: Figure = pyplot.figure(layout="constrained")
        subject = Subject(families=families, tally=self.decision.tally, titles=titles)
        draw_overview(figure, [subject], self.procedure, self.alpha, self.threads)
        return figure


def no_subsets_with(obstacle: str) -> ValueError:
    """Return the error for a question about subsets that cannot be answered."""
    return ValueError(
        "questions about subsets need one unweighted family in memory without a focus, and cannot "
        f"be answered with {obstacle}"
    )
