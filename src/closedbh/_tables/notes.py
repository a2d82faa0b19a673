"""The remarks that explain a run's result."""

from closedbh._base.scales import P
from closedbh._base.text import counted
from closedbh._tables.remarks import Remark, note, warning
from closedbh._tables.results import Run
from closedbh._wording.guarantee import about_zeros


def remarks_on_result(run: Run) -> list[Remark]:
    """Return what a user should know about the rejections and the values that were read."""
    return [*_on_rejections(run), *_on_values(run)]


def _on_rejections(run: Run) -> list[Remark]:
    """Explain rejections that could surprise."""
    alpha = run.design.alpha
    remarks = []
    if run.tally.split_tie.any():
        remarks.append(
            note(
                "a tie was split: of several equal values only the first are rejected, by "
                "--tiebreak or else by row order."
            )
        )

    sentences = []
    if run.n_above_alpha:
        subject = counted(run.n_above_alpha, "rejected p-value exceeds", "rejected p-values exceed")
        sentence = f"{subject} alpha"
        is_guaranteed = not run.design.voided_by and run.zeros is None
        sentences.append(
            f"{sentence}, which the guarantee covers." if is_guaranteed else f"{sentence}."
        )
    if any(column.cap_hides(alpha) for column in run.columns):
        floor = "weighted" if run.design.weighted else "raw"
        sentences.append(
            f"An adjusted p-value is never reported as smaller than the {floor} one, unless you "
            f"pass --no-cap. So padj <= {alpha:g} selects fewer rows than the rejected column "
            "does; use whichever of the two you chose beforehand."
        )
    if sentences:
        remarks.append(note(" ".join(sentences)))
    return remarks


def _on_values(run: Run) -> list[Remark]:
    """Explain values that were not taken as they stand, and warn of those that mislead."""
    columns = [column for stats in run.files for column in stats.columns]
    remarks = []
    if run.tally.total_tests == 0:
        remarks.append(warning("there are no tests: no selected row has a value."))
    if run.zeros is not None:
        remarks.append(warning(about_zeros(run.zeros)))

    n_underflows = sum(column.counts.n_underflows for column in columns if column.scale == P)
    if n_underflows:
        subject = counted(n_underflows, "p-value is", "p-values are")
        remarks.append(
            note(
                f"{subject} below the range of a float, and taken as 0. A column of minus log10 p "
                "would keep the size."
            )
        )
    n_bounds = sum(column.counts.n_bounds for column in columns)
    if n_bounds:
        subject = counted(n_bounds, "bound was", "bounds were")
        remarks.append(note(f"{subject} read as the weakest value allowed."))
    return remarks
