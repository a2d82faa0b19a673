"""State what a run found and what it guarantees. Every output takes these sentences from here."""

import re

from closedbh._core.base.text import counted, joined
from closedbh._core.engine.deciding import Tally
from closedbh._core.procedures import named
from closedbh._core.procedures.base import ANY, PRDS
from closedbh._core.verdict.design import Design

_BLIND = "chosen without looking at the p-values or effects"


def in_prose(rules: tuple[str, ...]) -> str:
    """Return conditions on columns as a reader expects them, such as "abs(logFC) > 1"."""
    spaced = [re.sub(r"^([^<>=!~]+?) *(<=|>=|!=|==|[<>=]) *", r"\1 \2 ", rule) for rule in rules]
    return joined(spaced)


def causes(design: Design) -> str:
    """Return why the verdict is not "holds", as a clause that can follow "because"."""
    return joined(dict.fromkeys(reason.cause for reason in design.reasons))


def objection(design: Design) -> str | None:
    """Return the verdict in one sentence, unless it is "holds"."""
    if design.status == "holds":
        return None
    lead = "No guarantee" if design.status == "void" else "The guarantee is in doubt"
    return f"{lead}: {causes(design)}."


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
    if procedure.is_capped:
        extras.append("the capped list")
    if design.weights is not None:
        extras.append("weights")
    if design.focus is not None:
        extras.append(in_prose(design.focus) if design.focus else "a focus")
    if extras:
        sentence += f", with {joined(extras)}"
    if procedure.is_classical:
        return f"{sentence}."
    baseline = design.baseline_title
    if " " in baseline:  # On its own, eBH keeps its small e.
        baseline = baseline[0].upper() + baseline[1:]
    return f"{sentence}. {baseline} finds {tally.total_baseline:,}."


def cost_of_focus(design: Design) -> list[str]:
    """Give the count of the list that a focus replaces, if there is one."""
    if design.n_usual is None:
        return []
    baseline = named(design.procedure.baseline).title
    return [
        f"The usual list, {baseline} and then the filter, has {design.n_usual:,} and no guarantee."
    ]


def blind_choices(design: Design) -> list[str]:
    """Name what must have been chosen without regard to the results."""
    choices = ["tests"] if design.rows.rules or design.rows.adopted_from is not None else []
    return choices if design.weights is None else [*choices, "weights"]


def has_focus_that_needs_independence(design: Design) -> bool:
    """Return whether a focus on the data would assume more than the method does without one."""
    return design.focus is not None and design.procedure.assumption == PRDS


def about_pairs(design: Design) -> list[str]:
    """Say that pairwise tests may break the method's assumption, if it has one that they may."""
    if design.is_pairwise and design.procedure.assumption == PRDS:
        return ["Tests of all pairs are not known to be positively dependent (PRDS)."]
    return []


def verdict_in_words(design: Design) -> list[str]:
    """Return the objection if there is one, or else what the run assumes, in brief."""
    against = objection(design)
    if against is not None:
        return [against]

    procedure = design.procedure
    assumed = "what BH assumes"
    if procedure.assumption != PRDS:
        assumed = f"valid {'e' if procedure.takes_evalues else 'p'}-values"
        if procedure.assumption != ANY:
            assumed += f" with {procedure.assumption}"
    if blind_choices(design):
        premise = f"{joined(blind_choices(design))} chosen blind to the results"
    elif design.n_absent:
        premise = "that no test went uncounted"
    else:
        premise = "that these are all the tests"

    sentences = [f"No problem found. This assumes {assumed}, and {premise}."]
    if design.n_families > 1:
        sentences.append("The FDR is controlled within each family.")
    if has_focus_that_needs_independence(design):
        sentences.append("A rule on effects is proved valid only for independent tests.")
    return sentences + about_pairs(design)


def conditions(design: Design) -> list[str] | None:
    """Return the guarantee with all its conditions, a sentence each, or None if it is void.

    ``docs/proofs/focus.md`` has the arguments for those that the options add.
    """
    if design.status == "void":
        return None
    procedure = design.procedure
    rows = design.rows
    if rows.rules:
        premise = f"the rows were {_BLIND}"
    elif design.n_absent or rows.adopted_from is not None:
        premise = "no other test went uncounted"
    else:
        premise = "these are all the tests that were run"
    scope = (
        f"the whole {'capped list' if procedure.is_capped else 'rejected set'}, under "
        f"{procedure.assumption}, if the {'e' if procedure.takes_evalues else 'p'}-values are "
        f"valid and {premise}."
    )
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
    if rows.adopted_from is not None:
        sentences.append(
            f"The rows that have an adjusted value in {rows.adopted_from!r} must have been "
            f"{_BLIND}."
        )
    if rows.is_like_deseq2:
        sentences.append(
            "If they are those of DESeq2's filter on mean counts, they are treated as if they "
            "were, although DESeq2 picks its cut-off from the p-values."
        )
    if rows.fair:
        sentences.append(f"As was stated, {joined(rows.fair)} must not depend on the results.")
    if design.weights is not None:
        sentences.append(f"The weights must have been {_BLIND}.")
    if procedure.is_capped:
        sentences.append("The capped list must have been chosen before looking at the results.")
    if design.focus is not None:
        sentence = "The rule of the focus must have been chosen before looking at the results."
        if has_focus_that_needs_independence(design):
            sentence += (
                " A rule that uses the data, as a fold change does, is proved valid only if it "
                "judges each test by its own data and the tests are independent."
            )
        sentences.append(sentence)
    if design.n_absent and procedure.assumption == PRDS:
        sentences.append(
            "The absent tests must have been left out for their p-values. If it was for their "
            "effects, the tests must be independent."
        )
    return sentences + about_pairs(design)


def caveats(design: Design) -> list[str]:
    """Say which parts of a run are this project's own, if any are. BH has all of them published."""
    procedure = design.procedure
    parts = [procedure.label] if procedure.caveat else []
    if design.focus is not None and procedure.name != "bh":
        parts.append("the proof for a focus")
    if design.weights is not None and procedure.name != "bh":
        parts.append("the construction for weights")
    if procedure.is_capped:
        parts.append("the proof for the capped list")
    if not parts:
        return []
    verb = "is" if len(parts) == 1 else "are"
    sentence = f"{joined(parts)} {verb} closedbh's own, and not peer reviewed."
    return [sentence[0].upper() + sentence[1:]]


def statement(design: Design) -> list[str]:
    """Return the verdict, and which parts are this project's own."""
    return verdict_in_words(design) + caveats(design)
