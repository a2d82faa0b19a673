"""State what a run found and what it guarantees. Every output takes these sentences from here."""

from dataclasses import dataclass

from closedbh._base.text import counted, joined
from closedbh._engine.deciding import Tally
from closedbh._engine.zeros import ZeroEffect
from closedbh._procedures import named
from closedbh._procedures.base import PRDS, Procedure

WEIGHTS_CAVEAT = "The construction for weights is this project's own and not peer reviewed."


@dataclass(frozen=True)
class Design:
    """The method and the options of a run, as far as its guarantee depends on them."""

    procedure: Procedure
    alpha: float
    n_families: int = 1
    split_by: tuple[str, ...] = ()  # What divides the families, such as "'tissue'".
    weighted: bool = False
    has_absent_tests: bool = False  # Whether n adds any.
    focused: bool = False
    focus_rules: tuple[str, ...] = ()  # The conditions of the focus, if they are known.
    row_rules: tuple[str, ...] = ()  # The conditions under which a row is a test.
    rows_adopted_from: str | None = None  # The column in which a row needs a value to be a test.
    voided_by: tuple[str, ...] = ()  # The options that use an effect, such as "--where logFC>1".

    @property
    def baseline_title(self) -> str:
        """The name of the classical method, as it is run for comparison."""
        title = named(self.procedure.baseline).title
        return f"weighted {title}" if self.weighted else title


def headline(design: Design, tally: Tally) -> str:
    """Say what was found, and how that compares with the classical method."""
    procedure = design.procedure
    subject = procedure.title
    if design.weighted and design.focused:
        subject += " with weights and a focus"
    elif design.weighted:
        subject += " with weights"
    elif design.focused:
        subject += " with a focus"

    level = "a nominal FDR of" if design.voided_by else "FDR"
    sentence = (
        f"{subject} rejects {tally.total_rejected:,} of {tally.total_tests:,} hypotheses at "
        f"{level} {design.alpha:g}"
    )
    if procedure.is_classical:
        return f"{sentence}."

    gain = tally.total_rejected - tally.total_baseline
    if gain == 0:
        comparison = "as many as"
    else:
        comparison = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than"
    return f"{sentence}: {comparison} {design.baseline_title} ({tally.total_baseline:,})."


def conditions(design: Design) -> list[str] | None:
    """Return the conditions of the guarantee, a sentence each, or None if there is no guarantee."""
    if design.voided_by:
        return None

    assumption = design.procedure.assumption
    sentences = [f"The guarantee is for the whole rejected set, under {assumption}."]
    if design.n_families > 1:
        split = f" by {' and '.join(design.split_by)}" if design.split_by else ""
        sentences.append(
            f"It holds per family, within each of the {design.n_families:,} families{split}; "
            "counts are totals."
        )
    if design.focused:
        sentences.append(_condition_of_focus(design.procedure))
    if design.rows_adopted_from is not None:
        sentences.append(
            f"The rows that have an adjusted value in {design.rows_adopted_from!r} must have been "
            "chosen without looking at the p-values or effects."
        )
    if design.has_absent_tests:
        sentences.append(
            "The absent tests must have been left out for their p-values. If they were left out "
            "for their effects, the tests must also be independent."
        )
    if design.weighted:
        sentences.append(
            "The weights must have been chosen without looking at the p-values or effects."
        )
    return sentences


def _condition_of_focus(procedure: Procedure) -> str:
    """Say what a focus needs. ``docs/proofs/focus.md`` has the arguments."""
    sentence = "The rule of the focus must have been chosen before looking at the results."
    if procedure.assumption != PRDS:
        return sentence
    return (
        f"{sentence} If that rule uses the data, as a fold change does, the tests must be "
        "independent, and each must be judged by its own data."
    )


def statement(design: Design) -> list[str]:
    """Return the conditions of the guarantee, or say why there is none."""
    sentences = conditions(design)
    if sentences is not None:
        return sentences
    return [
        f"This run has no FDR guarantee, because effects or test statistics enter through "
        f"{joined(design.voided_by)}."
    ]


def caveats(procedure: Procedure, *, weighted: bool = False) -> list[str]:
    """Say which parts of a run are this project's own."""
    sentences = []
    if procedure.caveat:
        sentences.append(procedure.caveat)
    if weighted and procedure.name != "bh":  # Weighted BH is long established.
        sentences.append(WEIGHTS_CAVEAT)
    return sentences


def findings(design: Design, tally: Tally) -> list[str]:
    """Return the headline, the statement of the guarantee and the caveats, a line each."""
    own_parts = caveats(design.procedure, weighted=design.weighted)
    return [headline(design, tally), *statement(design), *own_parts]


def about_zeros(effect: ZeroEffect) -> str:
    """Say that the count rests on p-values of 0. The sentence starts with a number."""
    return (
        f"{counted(effect.n_zeros, 'p-value is', 'p-values are')} exactly 0, and the result rests "
        f"on that: with the least positive p-value, {effect.least_positive:.3g}, in place of 0, "
        f"the count is {effect.n_rejected_without:,} instead of {effect.n_rejected:,}. A rounded "
        "or permutation p-value of 0 is not valid, and voids the guarantee. If b of B permutations "
        "were as extreme as the data, use (b + 1) / (B + 1)."
    )
