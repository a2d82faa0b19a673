"""A paragraph for the methods section of a paper, with its references."""

from typing import NamedTuple

from closedbh._core.base.text import counted, joined
from closedbh._core.engine.deciding import Tally
from closedbh._core.procedures.base import PRDS
from closedbh._core.verdict import guarantee
from closedbh._core.verdict.design import Design
from closedbh._version import __version__

_MOST_COLUMNS_NAMED = 6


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
        "Katsevich, Sabatti and Bogomolov 2023",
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


def methods_text(design: Design, tally: Tally) -> MethodsText:
    """Describe a run so that a reader of the paper could repeat it. It claims only what holds."""
    sentences = [
        _about_procedure(design),
        *_about_tests(design),
        *_about_options(design),
        *guarantee.caveats(design, in_full=True),
        *_about_result(design, tally),
    ]
    if design.status == "holds":
        sentences += [_about_guarantee(design), *guarantee.limits(design)]
    else:
        objection = f"the FDR is not guaranteed, because {guarantee.causes(design)}"
        sentences.insert(0, f"[Not ready to publish: {objection}.]")

    paragraph = " ".join(sentences)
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
        f"{nominal}false discovery rate (FDR) level of {design.alpha:g}, using closedbh "
        f"{__version__}."
    )


def _about_tests(design: Design) -> list[str]:
    """Say which tests were counted."""
    rows = design.rows
    sentences = []
    if rows.columns:
        names = list(map(repr, rows.columns[:_MOST_COLUMNS_NAMED]))
        if len(rows.columns) > len(names):
            names.append(f"{len(rows.columns) - len(names):,} more")
        place = "column" if len(rows.columns) == 1 else "columns"
        pooled = ", pooled" if rows.is_pooled else ""
        sentences.append(f"The tests were the {rows.noun}s in the {place} {joined(names)}{pooled}.")

    rules = [guarantee.in_prose(rows.rules)] if rows.rules else []
    if rows.adopted_from is not None:
        rules.append(f"a value in the column {rows.adopted_from!r}")
    if rules:
        sentences.append(
            f"Only the rows with {joined(rules)} were counted as tests, which left out "
            f"{counted(rows.n_left_out, 'row')}."
        )
    if design.n_missing:
        missing = counted(design.n_missing, "missing value was", "missing values were")
        sentences.append(f"{missing} left out.")
    if rows.n_bounds:
        bounds = counted(rows.n_bounds, "value that was", "values that were")
        sentences.append(
            f"For {bounds} given as a bound, such as <0.001, we took the weakest value allowed."
        )
    if design.is_pairwise:
        sentences.append("Each pair was counted once, and nothing was paired with itself.")
    if design.n_absent:
        blank = "e = 0" if design.procedure.takes_evalues else "p = 1"
        absent = counted(design.n_absent, "test")
        sentences.append(f"We counted {absent} whose results were not available as {blank}.")
    return sentences


def _about_options(design: Design) -> list[str]:
    """Say how the tests were divided, weighted and focused."""
    sentences = []
    if design.n_families > 1:
        split = f", formed by {joined(design.split_by)}," if design.split_by else ""
        sentences.append(
            f"Each of {design.n_families:,} families of tests{split} was corrected on its own."
        )
    if design.weights is not None:
        column = f" by the column {design.weights!r}" if design.weights else ""
        sentences.append(
            f"The tests were weighted{column}, as in weighted BH ({SOURCES['weights'].citation})."
        )
    if design.focus is not None:
        rule = f"with {guarantee.in_prose(design.focus)}" if design.focus else "in a chosen focus"
        sentences.append(
            f"Only tests {rule} could be rejected, while all counted towards the correction, as in "
            f"Focused BH ({SOURCES['focus'].citation})."
        )
    return sentences


def _about_result(design: Design, tally: Tally) -> list[str]:
    """Give the counts, and say which list they are of."""
    procedure = design.procedure
    verb = "was" if tally.total_rejected == 1 else "were"
    counts = f"Of {tally.total_tests:,} hypotheses, {tally.total_rejected:,} {verb} rejected"
    if procedure.is_classical:
        return [f"{counts}."]

    focused = "" if design.focus is None else "focused "
    sentences = [f"{counts}; {focused}{design.baseline_title} rejects {tally.total_baseline:,}."]
    if design.exceeds_alpha:
        sentences.append(
            f"We report the whole rejected set, including its p-values above {design.alpha:g}."
        )
    elif tally.total_rejected:
        sentences.append("We report the whole rejected set.")
    if tally.split_tie.any():
        rule = "their order in the data"
        if design.tiebreak is not None:
            key = f"the column {design.tiebreak!r}" if design.tiebreak else "a second key"
            rule = f"{key}, smallest first, and then by {rule}"
        sentences.append(f"A tie at the end of the list was broken by {rule}.")
    return sentences


def _about_guarantee(design: Design) -> str:
    """Say under what the FDR is controlled."""
    procedure = design.procedure
    assumption = procedure.assumption
    if assumption == PRDS:  # BH's own paper proves only the case of independence.
        assumption = f"{assumption.removesuffix(')')}; {SOURCES['by'].citation})"
    scope = " within each family" if design.n_families > 1 else ""
    clauses = [guarantee.premise(design)]
    clauses += [condition.stated() for condition in guarantee.further_conditions(design)]
    return (
        f"The procedure controls the FDR{scope} under {assumption}, provided that "
        f"{'; and that '.join(clauses)}."
    )
