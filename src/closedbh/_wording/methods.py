"""A paragraph for the methods section of a paper, with its references."""

from typing import NamedTuple

from closedbh._base.text import joined
from closedbh._engine.deciding import Tally
from closedbh._engine.zeros import ZeroEffect
from closedbh._procedures.base import PRDS
from closedbh._version import __version__
from closedbh._wording.guarantee import Design


class Source(NamedTuple):
    """A publication, as it is cited in the text and in the list of references."""

    citation: str
    reference: str


SOURCES = {
    "goeman": Source(
        "Goeman 2026",
        "Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure. "
        "Preprint, arXiv:2606.01854.",
    ),
    "bh": Source(
        "Benjamini and Hochberg 1995",
        "Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, "
        "289-300.",
    ),
    "by": Source(
        "Benjamini and Yekutieli 2001",
        "Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple "
        "testing under dependency. Annals of Statistics 29, 1165-1188.",
    ),
    "mabh": Source(
        "Solari and Goeman 2017",
        "Solari and Goeman (2017). Minimally adaptive BH: a tiny but uniform improvement of the "
        "procedure of Benjamini and Hochberg. Biometrical Journal 59, 776-780.",
    ),
    "su": Source("Su 2018", "Su (2018). The FDR-linking theorem. Preprint, arXiv:1812.08965."),
    "ebh": Source(
        "Wang and Ramdas 2022",
        "Wang and Ramdas (2022). False discovery rate control with e-values. Journal of the Royal "
        "Statistical Society B 84, 822-852.",
    ),
    "xu": Source(
        "Xu et al. 2025",
        "Xu, Solari, Fischer, de Heide, Ramdas and Goeman (2025). Bringing Closure to False "
        "Discovery Rate Control: A General Principle for Multiple Testing. Preprint, "
        "arXiv:2509.02517.",
    ),
    "focus": Source(
        "Katsevich, Sabatti and Bogomolov 2023",
        "Katsevich, Sabatti and Bogomolov (2023). Filtering the Rejection Set While Preserving "
        "False Discovery Rate Control. Journal of the American Statistical Association 118, "
        "165-176.",
    ),
}


class MethodsText(NamedTuple):
    """The paragraph and its references. As a string, a blank line divides them."""

    paragraph: str
    references: list[str]

    def __str__(self) -> str:
        return "\n".join([self.paragraph, "", "References", *self.references])


def methods_text(design: Design, tally: Tally, zeros: ZeroEffect | None = None) -> MethodsText:
    """Describe a run so that a reader of the paper could repeat it. It claims only what holds."""
    sentences = [
        _about_procedure(design),
        *_about_tests(design, tally),
        _about_result(design, tally),
        _about_guarantee(design, zeros),
    ]
    keys = list(design.procedure.sources)
    if design.focused:
        keys.append("focus")
    return MethodsText(" ".join(sentences), [SOURCES[key].reference for key in keys])


def _about_procedure(design: Design) -> str:
    """Name the procedure, its level, its sources and the software."""
    procedure = design.procedure
    citations = "; ".join(SOURCES[key].citation for key in procedure.sources)
    name = f"{procedure.full_name} ({citations})"
    sentence = (
        f"We corrected for multiple testing with {name} at a false discovery rate (FDR) level of "
        f"{design.alpha:g}, using closedbh {__version__}."
    )
    if procedure.caveat:
        sentence += " This procedure was devised for closedbh and has not been peer reviewed."
    return sentence


def _about_tests(design: Design, tally: Tally) -> list[str]:
    """Say which tests were counted, and how."""
    sentences = []
    if design.row_rules:
        sentences.append(f"Only the rows with {joined(design.row_rules)} were counted as tests.")
    if design.rows_adopted_from is not None:
        sentences.append(
            f"We used the tests that had a value in the column {design.rows_adopted_from!r}."
        )
    if design.n_families > 1:
        split = f", formed by {joined(design.split_by)}," if design.split_by else ""
        sentences.append(
            f"Each of {tally.n_families:,} families of tests{split} was corrected on its own."
        )
    if design.has_absent_tests:
        blank = "e = 0" if design.procedure.takes_evalues else "p = 1"
        sentences.append(f"Tests whose results were not available were counted as {blank}.")

    if design.weighted and design.procedure.name == "bh":
        sentences.append("The tests were weighted.")
    elif design.weighted:
        sentences.append(
            "The tests were weighted, by a construction of closedbh that has not been peer "
            "reviewed."
        )
    if design.focused:
        rule = f"with {joined(design.focus_rules)}" if design.focus_rules else "in a chosen focus"
        sentences.append(
            f"Only tests {rule} could be rejected, while all counted towards the correction, as in "
            f"Focused BH ({SOURCES['focus'].citation})."
        )
    return sentences


def _about_result(design: Design, tally: Tally) -> str:
    """Give the counts."""
    verb = "was" if tally.total_rejected == 1 else "were"
    sentence = f"Of {tally.total_tests:,} hypotheses, {tally.total_rejected:,} {verb} rejected"
    if design.procedure.is_classical:
        return f"{sentence}."
    return f"{sentence}; {design.baseline_title} rejects {tally.total_baseline:,}."


def _about_guarantee(design: Design, zeros: ZeroEffect | None) -> str:
    """Say under what the FDR is controlled, or why it is not."""
    if design.voided_by:
        return (
            "Because the tests were chosen or weighted by their effects, the FDR is not "
            "guaranteed to be controlled."
        )
    if zeros is not None:
        return (
            "Because the result depends on p-values that were reported as exactly 0, the FDR is "
            "not guaranteed to be controlled."
        )

    assumption = design.procedure.assumption
    if design.focused and assumption == PRDS:
        assumption = (
            "independence of the tests, or under positive dependence (PRDS) if the focus does not "
            "depend on the data"
        )
    scope = " within each family" if design.n_families > 1 else ""
    sentence = f"The procedure controls the FDR{scope} under {assumption}"
    if design.rows_adopted_from is not None or design.row_rules or design.weighted:
        verb = "chosen and weighted" if design.weighted else "chosen"
        sentence += f", provided that the tests were {verb} without regard to their results"
    return f"{sentence}."
