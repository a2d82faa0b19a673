"""A paragraph for the methods section of a paper, with its references."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._core.base.text import counted, joined
from closedbh._core.engine.deciding import Tally
from closedbh._core.procedures.base import PRDS
from closedbh._core.verdict import guarantee
from closedbh._core.verdict.design import Design
from closedbh._version import __version__

_MOST_FAMILIES_NAMED = 8  # More families than this are cut
_NAMED_OF_MANY = 3  # to so many.
_LONGEST_TITLE = 40


class Publication(NamedTuple):
    """How a source is cited in the text, and in the list of references."""

    citation: str
    reference: str


SOURCES = {
    "goeman": Publication(
        "Goeman 2026",
        "Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure. "
        "Preprint, arXiv:2606.01854.",
    ),
    "bh": Publication(
        "Benjamini and Hochberg 1995",
        "Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, "
        "289-300.",
    ),
    "by": Publication(
        "Benjamini and Yekutieli 2001",
        "Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple "
        "testing under dependency. Annals of Statistics 29, 1165-1188.",
    ),
    "mabh": Publication(
        "Solari and Goeman 2017",
        "Solari and Goeman (2017). Minimally adaptive BH: a tiny but uniform improvement of the "
        "procedure of Benjamini and Hochberg. Biometrical Journal 59, 776-780.",
    ),
    "su": Publication("Su 2018", "Su (2018). The FDR-linking theorem. Preprint, arXiv:1812.08965."),
    "ebh": Publication(
        "Wang and Ramdas 2022",
        "Wang and Ramdas (2022). False discovery rate control with e-values. Journal of the Royal "
        "Statistical Society B 84, 822-852.",
    ),
    "xu": Publication(
        "Xu et al. 2025",
        "Xu, Solari, Fischer, de Heide, Ramdas and Goeman (2025). Bringing Closure to False "
        "Discovery Rate Control: A General Principle for Multiple Testing. Preprint, "
        "arXiv:2509.02517.",
    ),
    "focus": Publication(
        "Katsevich et al. 2023",
        "Katsevich, Sabatti and Bogomolov (2023). Filtering the Rejection Set While Preserving "
        "False Discovery Rate Control. Journal of the American Statistical Association 118, "
        "165-176.",
    ),
    "weights": Publication(
        "Genovese, Roeder and Wasserman 2006",
        "Genovese, Roeder and Wasserman (2006). False discovery control with p-value weighting. "
        "Biometrika 93, 509-524.",
    ),
}


class MethodsText(NamedTuple):
    """The paragraph and its references. As a string, a blank line divides them."""

    paragraph: str
    references: list[str]

    def __str__(self) -> str:
        return "\n".join([self.paragraph, "", "References", *self.references])


def methods_text(design: Design, tally: Tally, titles: Sequence[str]) -> MethodsText:
    """Describe a run, whose families have these ``titles``. It claims only what holds."""
    sentences = [
        _about_procedure(design),
        *_about_tests(design),
        *_about_options(design),
        *_about_result(design, tally),
        *_about_families(tally, titles),
    ]
    if design.status == "holds":
        sentences += _about_guarantee(design)
    else:
        objection = f"the FDR is not guaranteed, because {guarantee.causes(design)}"
        sentences.insert(0, f"[Not ready to publish: {objection}.]")

    paragraph = " ".join(sentences + guarantee.caveats(design))
    cited = [source for source in SOURCES.values() if source.citation in paragraph]
    cited.sort(key=lambda source: paragraph.index(source.citation))
    return MethodsText(paragraph, [source.reference for source in cited])


def _about_procedure(design: Design) -> str:
    """Name the procedure, its level, its sources and the software."""
    procedure = design.procedure
    citations = "; ".join(SOURCES[key].citation for key in procedure.sources)
    nominal = "" if design.status == "holds" else "nominal "
    return (
        f"We corrected for multiple testing with {procedure.full_name} ({citations}) at a "
        f"{nominal}false discovery rate (FDR) of {design.alpha:g}, using closedbh {__version__}."
    )


def _about_tests(design: Design) -> list[str]:
    """Say which tests were counted."""
    rows = design.rows
    sentences = []
    rules = [guarantee.in_prose(rows.rules)] if rows.rules else []
    if rows.adopted_from is not None:
        rules.append("an earlier adjusted p-value")
    if rules:
        sentences.append(f"We counted only tests with {joined(rules)}.")
    if rows.fair:
        verb = "does" if len(rows.fair) == 1 else "do"
        sentences.append(f"We state that {joined(rows.fair)} {verb} not depend on the results.")
    if rows.n_pooled:
        sentences.append(f"We pooled the tests of {rows.n_pooled:,} comparisons.")
    if design.n_missing:
        sentences.append(f"We left out {counted(design.n_missing, 'missing value')}.")
    if rows.n_bounds:
        bounds = counted(rows.n_bounds, "bound")
        sentences.append(f"We read {bounds}, such as <0.001, as the weakest value allowed.")
    if design.is_pairwise:
        sentences.append("Each pair was counted once.")
    if design.n_absent:
        blank = "e = 0" if design.procedure.takes_evalues else "p = 1"
        absent = counted(design.n_absent, "test")
        sentences.append(f"We counted {absent} whose results were not available as {blank}.")
    return sentences


def _about_options(design: Design) -> list[str]:
    """Say how the tests were divided, weighted and focused, and which list is reported."""
    sentences = []
    if design.n_families > 1:
        split = f", one for each {joined(design.split_by)}," if design.split_by else ""
        sentences.append(f"The {design.n_families:,} families{split} were corrected separately.")
    if design.weights is not None:
        column = f" by {design.weights}" if design.weights else ""
        sentences.append(f"The tests were weighted{column} ({SOURCES['weights'].citation}).")
    if design.focus is not None:
        rule = f"with {guarantee.in_prose(design.focus)}" if design.focus else "in a chosen focus"
        sentences.append(f"Only tests {rule} could be significant ({SOURCES['focus'].citation}).")
    if design.procedure.is_capped:
        value = "p-value" if design.weights is None else "weighted p-value"
        sentences.append(f"No {value} above {design.alpha:g} was called significant.")
    return sentences


def _about_result(design: Design, tally: Tally) -> list[str]:
    """Give the counts, and what could surprise in the list."""
    verb = "was" if tally.total_rejected == 1 else "were"
    counts = f"Of {counted(tally.total_tests, 'test')}, {tally.total_rejected:,} {verb} significant"
    if not design.procedure.is_classical:
        counts += f" ({design.baseline_title}: {tally.total_baseline:,})"
    if design.exceeds_alpha:
        counts += f", including p-values above {design.alpha:g}"
    sentences = [f"{counts}."]
    if tally.split_tie.any():
        rule = "their order in the data"
        if design.tiebreak is not None:
            rule = f"{design.tiebreak or 'a second key'}, smallest first"
        sentences.append(f"A tie was broken by {rule}.")
    return sentences


def _about_families(tally: Tally, titles: Sequence[str]) -> list[str]:
    """Give the counts of a few families: all, or those with the most discoveries."""
    if tally.n_families < 2:
        return []
    lead = "The counts were"
    shown = list(range(tally.n_families))
    if tally.n_families > _MOST_FAMILIES_NAMED:
        lead = "The highest counts were"
        shown = np.argsort(-tally.n_rejected, kind="stable")[:_NAMED_OF_MANY].tolist()
    counts = [
        f"{tally.n_rejected[i]:,} of {tally.n_tests[i]:,} ({titles[i][:_LONGEST_TITLE]})"
        for i in shown
    ]
    return [f"{lead} {joined(counts)}."]


def _about_guarantee(design: Design) -> list[str]:
    """Say under what the FDR is controlled."""
    procedure = design.procedure
    assumption = "the assumptions of Benjamini-Hochberg"
    if procedure.assumption != PRDS:
        assumption = f"{procedure.assumption}, given valid tests"
    scope = " within each family" if design.n_families > 1 else ""
    sentence = f"This controls the FDR{scope} under {assumption}"
    if guarantee.blind_choices(design):
        sentence += f", for {joined(guarantee.blind_choices(design))} chosen blind to the results"

    sentences = [f"{sentence}."]
    if guarantee.has_focus_that_needs_independence(design):
        sentences.append(
            "A rule on the data must be chosen beforehand, judge each test alone, and have "
            "independent tests."
        )
    elif design.focus is not None:
        sentences.append("The rule must be chosen beforehand.")
    return sentences + guarantee.about_pairs(design)
