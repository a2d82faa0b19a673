"""The last step of every run on tables: put what was found together, and reach the verdict."""

from collections.abc import Sequence

from closedbh._core.base.errors import GuaranteeError
from closedbh._core.base.remarks import REASONS, Remark, note, texts, warning
from closedbh._core.base.scales import P
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted
from closedbh._core.engine.deciding import Tally
from closedbh._core.engine.zeros import ZeroEffect
from closedbh._core.procedures.base import PRDS
from closedbh._core.verdict.checks import about_zeros, single_tests
from closedbh._core.verdict.design import Design, Rows
from closedbh._tables.options import Options, RowMask
from closedbh._tables.results import ColumnResult, Run
from closedbh._tables.selection.reader import ReadStats
from closedbh._tables.writing.columns import remarks_on_new_columns


def conclude(
    options: Options,
    files: Sequence[ReadStats],
    columns: Sequence[ColumnResult],
    tally: Tally,
    *,
    n_absent: int,
    n_above_alpha: int,
    zeros: Sequence[ZeroEffect | None],
    remarks: Sequence[Remark],
) -> Run:
    """Return the run, given the ``remarks`` of reading and auditing its ``files``."""
    titles = files[0].titles
    counts = [column.counts for file in files for column in file.columns]
    has_several = len(columns) > 1 and not options.symmetric
    split_by = ["column"] if has_several and not options.pool else []

    def in_words(rules: tuple[str, ...]) -> tuple[str, ...]:
        """Return conditions for a reader. A mask does not show its rule."""
        return tuple("a chosen property" if isinstance(rule, RowMask) else rule for rule in rules)

    rows = Rows(
        columns=() if options.symmetric else tuple(column.name for column in columns),
        noun=columns[0].scale.noun if len({column.scale for column in columns}) == 1 else P.noun,
        is_pooled=has_several and options.pool,
        rules=in_words(options.where),
        adopted_from=options.having,
        is_deseq2s_filter=titles.is_deseq2s_filter,
        n_left_out=sum(file.n_excluded for file in files),
        n_bounds=sum(count.n_bounds for count in counts),
    )
    design = Design(
        procedure=options.procedure,
        alpha=options.alpha,
        rows=rows,
        n_missing=0 if options.symmetric else sum(sum(c.missing.values()) for c in counts),
        n_absent=n_absent,
        n_families=tally.n_families,
        split_by=(*split_by, *map(repr, titles.by)),
        is_pairwise=options.symmetric or bool(options.pairs),
        exceeds_alpha=n_above_alpha > 0,
        weights=titles.weights,
        tiebreak=titles.tiebreak,
        focus=in_words(options.focus) or None,
    )
    run = Run(options, design, files, columns, tally, n_above_alpha)
    run = run.with_remarks(
        [*remarks, *about_zeros(zeros, tally.total_rejected), *single_tests(tally.n_tests)]
    )
    return run.with_remarks([*_on_rejections(run), *_on_values(run), *remarks_on_new_columns(run)])


def check_strict(run: Run) -> None:
    """Refuse a run whose verdict is not "holds", if the user has asked for that."""
    if run.options.strict and run.design.status != "holds":
        reasons = " ".join(texts(run.remarks, *REASONS)).removesuffix(".")
        raise GuaranteeError(
            f"the verdict is {run.design.status!r}, which {option('strict', True)} does not "
            f"accept: {reasons}"
        )


def _on_rejections(run: Run) -> list[Remark]:
    """Explain rejections that could surprise."""
    design = run.design
    remarks = []
    if run.tally.split_tie.any():
        remarks.append(
            note(
                "a tie was split: of several equal values only the first are rejected, by "
                f"{option('tiebreak')} or else by row order."
            )
        )

    sentences = []
    if run.n_above_alpha:
        subject = counted(run.n_above_alpha, "rejected p-value exceeds", "rejected p-values exceed")
        covered = ", which the guarantee covers" if design.status == "holds" else ""
        sentences.append(f"{subject} alpha{covered}.")
    if any(column.cap_hides(design.alpha) for column in run.columns):
        floor = "raw" if design.weights is None else "weighted"
        sentences.append(
            f"An adjusted p-value is never reported as smaller than the {floor} one, unless you "
            f"pass {option('cap', False)}. So padj <= {design.alpha:g} selects fewer rows than the "
            "rejected column does; use whichever of the two you chose beforehand."
        )
    if sentences:
        remarks.append(note(" ".join(sentences)))

    if design.focus is not None and design.procedure.assumption == PRDS and design.weights is None:
        remarks.append(
            note(
                "tests such as those of genes are not independent. For a focus on effects, "
                f"{option('method', 'closed-su')} has a proof under positive dependence, and finds "
                "fewer."
            )
        )
    return remarks


def _on_values(run: Run) -> list[Remark]:
    """Explain values that were not taken as they stand."""
    columns = [column for stats in run.files for column in stats.columns]
    remarks = []
    if run.tally.total_tests == 0:
        remarks.append(warning("there are no tests: no selected row has a value."))

    n_underflows = sum(column.counts.n_underflows for column in columns if column.scale == P)
    if n_underflows:
        subject = counted(n_underflows, "p-value is", "p-values are")
        remarks.append(
            note(
                f"{subject} below the range of a float, and taken as 0. A column of minus log10 p "
                "would keep the size."
            )
        )
    if run.design.rows.n_bounds:
        subject = counted(run.design.rows.n_bounds, "bound was", "bounds were")
        remarks.append(note(f"{subject} read as the weakest value allowed."))
    return remarks
