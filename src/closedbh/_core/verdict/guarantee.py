"""State what a run found and what it guarantees. Every output takes these sentences from here."""

import re
from typing import NamedTuple

from closedbh._core.base.text import counted, joined
from closedbh._core.engine.deciding import Tally
from closedbh._core.procedures.base import PRDS
from closedbh._core.verdict.design import Design

_MUST = {"are": "must be", "was": "must have been", "were": "must have been"}
_BLIND = "chosen without looking at the p-values or effects"


class Condition(NamedTuple):
    """Something that the guarantee needs. A summary demands it, and a paper states it."""

    subject: str
    verb: str
    rest: str

    def demanded(self) -> str:
        """Return it as a sentence with "must"."""
        return f"{self.subject[0].upper()}{self.subject[1:]} {_MUST[self.verb]} {self.rest}."

    def stated(self) -> str:
        """Return it as a clause that can follow "provided that"."""
        return f"{self.subject} {self.verb} {self.rest}"


def in_prose(rules: tuple[str, ...]) -> str:
    """Return conditions on columns as a reader expects them, such as "abs(logFC) > 1"."""
    spaced = [re.sub(r"^([^<>=!~]+?) *(<=|>=|!=|==|[<>=]) *", r"\1 \2 ", rule) for rule in rules]
    return joined(spaced)


def headline(design: Design, tally: Tally) -> str:
    """Say what was found and by what rule, and what the classical method finds."""
    procedure = design.procedure
    verb = "is" if tally.total_rejected == 1 else "are"
    level = "FDR" if design.status == "holds" else "a nominal FDR of"
    sentence = (
        f"{tally.total_rejected:,} of {counted(tally.total_tests, 'test')} {verb} significant at "
        f"{level} {design.alpha:g} by {procedure.label}"
    )

    extras = []
    if design.weights is not None:
        extras.append("weights")
    if design.focus is not None:
        extras.append(in_prose(design.focus) if design.focus else "a focus")
    if extras:
        sentence += f", with {joined(extras)}"
    if procedure.is_classical:
        return f"{sentence}."

    baseline = design.baseline_title.replace("weighted", "Weighted")  # eBH keeps its small e.
    if design.focus is not None:
        baseline += " with the same rule"
    return f"{sentence}. {baseline} finds {tally.total_baseline:,}."


def causes(design: Design) -> str:
    """Return why the verdict is not "holds", as a clause that can follow "because"."""
    return joined(dict.fromkeys(reason.cause for reason in design.reasons))


def objection(design: Design) -> str | None:
    """Return the verdict in one sentence, unless it is "holds"."""
    if design.status == "holds":
        return None
    lead = "No guarantee" if design.status == "void" else "The guarantee is in doubt"
    return f"{lead}: {causes(design)}."


def premise(design: Design) -> str:
    """Return the conditions that every run has, as a clause."""
    valid = f"the {'e' if design.procedure.takes_evalues else 'p'}-values are valid"
    if design.rows.rules:
        return f"{valid} and the rows were {_BLIND}"
    if design.n_absent or design.rows.adopted_from is not None:
        return f"{valid} and no other test went uncounted"
    return f"{valid} and these are all the tests that were run"


def further_conditions(design: Design) -> list[Condition]:
    """Return what the options add to the premise. ``docs/proofs/focus.md`` has the arguments."""
    needs_prds = design.procedure.assumption == PRDS
    rows = design.rows
    found = []
    if rows.adopted_from is not None:
        subject = f"the rows that have an adjusted value in {rows.adopted_from!r}"
        if rows.is_deseq2s_filter:
            found.append(Condition(subject, "are", f"treated as if {_BLIND}"))
        else:
            found.append(Condition(subject, "were", _BLIND))
    if design.weights is not None:
        found.append(Condition("the weights", "were", _BLIND))
    if design.focus is not None:
        rest = "chosen before looking at the results"
        if needs_prds:
            rest += (
                " (a rule that uses the data, as a fold change does, is proved valid only if it "
                "judges each test by its own data and the tests are independent)"
            )
        found.append(Condition("the rule of the focus", "was", rest))
    if design.n_absent and needs_prds:
        rest = "left out for their p-values (if for their effects, the tests must be independent)"
        found.append(Condition("the absent tests", "were", rest))
    return found


def limits(design: Design) -> list[str]:
    """Return what is known to stand between these conditions and this kind of run."""
    sentences = []
    if design.rows.is_deseq2s_filter:
        sentences.append(
            "DESeq2 picks the cut-off of its filter on mean counts from the p-values, as it does "
            "for its own result."
        )
    if design.is_pairwise and design.procedure.assumption == PRDS:
        sentences.append("Tests of all pairs are not known to be PRDS.")
    return sentences


def conditions(design: Design) -> list[str] | None:
    """Return the guarantee and its conditions, a sentence each, or None if it is void."""
    if design.status == "void":
        return None

    scope = f"the whole rejected set, under {design.procedure.assumption}, if {premise(design)}."
    if design.status == "holds":
        sentences = [f"The guarantee is for {scope}"]
    else:
        sentences = [f"{objection(design)} It would be for {scope}"]
    if design.n_families > 1:
        split = f" by {' and '.join(design.split_by)}" if design.split_by else ""
        sentences.append(
            f"It applies per family, within each of the {design.n_families:,} families{split}; "
            "counts are totals."
        )
    return sentences + [c.demanded() for c in further_conditions(design)] + limits(design)


def own_parts(design: Design) -> list[str]:
    """Name the parts of a run that are this project's own. BH has both published."""
    procedure = design.procedure
    parts = []
    if procedure.caveat:
        parts.append(procedure.label)
    if design.focus is not None and procedure.name != "bh":
        parts.append(f"the use of a focus with {procedure.label}")
    if design.weights is not None and procedure.name != "bh":
        parts.append("the construction for weights")
    return parts


def caveats(design: Design, *, in_full: bool = False) -> list[str]:
    """Say which parts of a run are this project's own, if any are. A paper says it ``in_full``."""
    parts = own_parts(design)
    if not parts:
        return []
    be, have = ("is", "has") if len(parts) == 1 else ("are", "have")
    review = f"{have} not been peer reviewed" if in_full else "not peer reviewed"
    sentence = f"{joined(parts)} {be} closedbh's own, and {review}."
    return [sentence[0].upper() + sentence[1:]]


def verdict_in_words(design: Design) -> list[str]:
    """Return the objection if there is one, or else the guarantee with its conditions."""
    against = objection(design)
    if against is not None:
        return [against]
    return conditions(design) or []


def statement(design: Design) -> list[str]:
    """Return what follows the headline: the verdict, and which parts are this project's own."""
    return verdict_in_words(design) + caveats(design)
