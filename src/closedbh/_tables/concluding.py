"""The last step of every run on tables: put what was found together, and reach the verdict."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace

from closedbh._core.base.errors import GuaranteeError
from closedbh._core.base.remarks import REASONS, Remark, note, routine, texts, warning
from closedbh._core.base.scales import P
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted, joined
from closedbh._core.engine.deciding import Tally
from closedbh._core.engine.zeros import ZeroEffect
from closedbh._core.verdict.checks import about_zeros, single_tests
from closedbh._core.verdict.design import Design, TestsCounted
from closedbh._core.verdict.guarantee import has_focus_that_needs_independence
from closedbh._tables.options import UNNAMED_MASK, Options, RowMask
from closedbh._tables.results import ColumnResult, Outcome, Run, Source, TableRun, count_above_alpha
from closedbh._tables.selection.reader import ReadStats
from closedbh._tables.selection.selected import SelectedValues
from closedbh._tables.writing.columns import remarks_on_new_columns

_COMPARISON = "comparison"  # A paper's reader knows a column or a table of p-values as this.
_MOST_NAMED = 5  # tables


def conclude(
    options: Options,
    files: Sequence[ReadStats],
    columns: Sequence[ColumnResult],
    tally: Tally,
    titles: Sequence[str],
    *,
    n_absent: int,
    n_above_alpha: int,
    zeros: Sequence[ZeroEffect | None],
    remarks: Sequence[Remark],
    n_usual: int | None = None,
) -> Run:
    """Return the run of one table, given the ``remarks`` of reading and checking its ``files``."""
    names = files[0].titles
    has_several = len(columns) > 1 and not options.symmetric

    def in_words(rules: tuple[str, ...]) -> tuple[str, ...]:
        """Return conditions for a reader. A mask does not show its rule."""
        return tuple("a chosen property" if isinstance(rule, RowMask) else rule for rule in rules)

    rows = TestsCounted(
        noun=columns[0].scale.noun if len({column.scale for column in columns}) == 1 else P.noun,
        n_pooled=len(columns) if has_several and options.pool else 0,
        rules=in_words(options.where),
        adopted_from=options.having,
        is_like_deseq2=names.is_like_deseq2,
        fair=tuple("the chosen property" if name == UNNAMED_MASK else name for name in names.fair),
        n_left_out=sum(file.n_excluded for file in files),
        n_bounds=sum(column.counts.n_bounds for column in columns),
    )
    design = Design(
        procedure=options.procedure,
        alpha=options.alpha,
        rows=rows,
        n_missing=0 if options.symmetric else sum(column.counts.n_missing for column in columns),
        n_absent=n_absent,
        n_families=tally.n_families,
        split_by=(*([_COMPARISON] if has_several and not options.pool else []), *names.by),
        is_pairwise=options.symmetric or bool(options.pairs),
        exceeds_alpha=n_above_alpha > 0,
        n_usual=n_usual,
        weights=names.weights,
        tiebreak=names.tiebreak,
        focus=in_words(options.focus) or None,
    )
    run = Run(
        options=options,
        design=design,
        files=files,
        columns=columns,
        tally=tally,
        titles=titles,
        n_above_alpha=n_above_alpha,
    )
    run = run.with_remarks(
        [*remarks, *about_zeros(zeros, tally.total_rejected), *single_tests(tally.n_tests)]
    )
    return run.with_remarks([*_on_rejections(run), *_on_values(run), *remarks_on_new_columns(run)])


def conclude_table(
    source: Source,
    options: Options,
    selected: SelectedValues,
    outcomes: Sequence[Outcome],
    findings: Sequence[Remark],
) -> TableRun:
    """Put the outcomes of a table's sets of families together."""
    columns = []
    titles = []
    tallies = []
    n_above_alpha = 0
    for outcome in outcomes:
        family_set = outcome.family_set
        families = family_set.families
        tallies.append(outcome.tally.as_given(families.scale))
        n_above_alpha += count_above_alpha(
            families.raw[outcome.rejected], families.scale, options.alpha
        )
        rejected = family_set.by_column(outcome.rejected)
        adjusted = None if outcome.adjusted is None else family_set.by_column(outcome.adjusted)
        for place, i in enumerate(family_set.columns):
            column = ColumnResult(
                *selected.stats.columns[i],
                values=selected.values[i],
                adjusted=None if adjusted is None else adjusted[place],
                rejected=rejected[place],
                tally=tallies[-1] if len(family_set.columns) == 1 else None,
            )
            columns.append(column)
        contrast = [columns[-1].name] if len(outcomes) > 1 else []
        titles += [", ".join([*contrast, *key]) for key in family_set.keys]

    run = conclude(
        options,
        [selected.stats],
        columns,
        Tally.stacked(tallies),
        titles,
        n_absent=sum(outcome.family_set.families.n_absent for outcome in outcomes),
        n_above_alpha=n_above_alpha,
        zeros=[outcome.zeros for outcome in outcomes],
        remarks=findings,
        n_usual=_total_of([outcome.n_usual for outcome in outcomes]),
    )
    run = replace(run, outcomes=[outcome._replace(sorting=None) for outcome in outcomes])
    return TableRun(**vars(run), source=source, selected=selected, findings=findings)


def _total_of(counts: Sequence[int | None]) -> int | None:
    """Return the sum of some counts, unless one of them is unknown."""
    return None if None in counts else sum(count or 0 for count in counts)


def conclude_study(tables: Sequence[TableRun], pooled: Outcome | None) -> Run:
    """Add up some tables, which may have been ``pooled``. The worst of their verdicts decides."""
    first = tables[0]
    if len(tables) == 1:
        shared = {field.name: getattr(first, field.name) for field in fields(Run)}
        return replace(Run(**shared), tables=tables)

    designs = [table.design for table in tables]
    rows = [design.rows for design in designs]
    rules = {each.rules for each in rows}
    columns = [column for table in tables for column in table.columns]
    split_by = tuple(dict.fromkeys(name for design in designs for name in design.split_by))
    remarks = _with_names(tables)
    if pooled is None:
        outcomes = [outcome for table in tables for outcome in table.outcomes]
        tally = Tally.stacked([table.tally for table in tables])
        titles = [
            f"{t.source.name}, {title}".removesuffix(", ") for t in tables for title in t.titles
        ]
        split_by = tuple(dict.fromkeys([_COMPARISON, *split_by]))
    else:
        outcomes = [pooled]
        tally = pooled.tally.as_given(pooled.family_set.families.scale)
        titles = [", ".join(key) for key in pooled.family_set.keys]
        remarks += about_zeros([pooled.zeros], tally.total_rejected)

    counted_rows = TestsCounted(
        noun=rows[0].noun if len({each.noun for each in rows}) == 1 else P.noun,
        n_pooled=0 if pooled is None else len(columns),
        rules=rules.pop() if len(rules) == 1 else ("what each earlier analysis required",),
        adopted_from=next(filter(None, (each.adopted_from for each in rows)), None),
        is_like_deseq2=any(each.is_like_deseq2 for each in rows),
        fair=rows[0].fair,
        n_left_out=sum(each.n_left_out for each in rows),
        n_bounds=sum(each.n_bounds for each in rows),
    )
    design = replace(
        first.design,
        rows=counted_rows,
        n_missing=sum(design.n_missing for design in designs),
        n_absent=sum(design.n_absent for design in designs),
        n_families=tally.n_families,
        split_by=split_by,
        exceeds_alpha=any(design.exceeds_alpha for design in designs),
        n_usual=_total_of([outcome.n_usual for outcome in outcomes]),
    )
    study = Run(
        options=first.source.options,
        design=design,
        files=[file for table in tables for file in table.files],
        columns=columns,
        tally=tally,
        titles=titles,
        n_above_alpha=sum(table.n_above_alpha for table in tables),
        outcomes=outcomes,
        tables=tables,
    )
    return study.with_remarks(remarks)


def _with_names(tables: Sequence[TableRun]) -> list[Remark]:
    """Return the remarks of all the tables, each with the names of those that it is about."""
    by_text = defaultdict[str, list[str]](list)
    by_cause = defaultdict[str, list[str]](list)
    for table in tables:
        for remark in table.remarks:
            by_text[remark.text].append(table.source.name)
            by_cause[remark.cause].append(table.source.name)

    def listed(names: list[str]) -> str:
        """Return some tables' names, or the first few."""
        distinct = list(dict.fromkeys(names))
        n_more = len(distinct) - _MOST_NAMED
        return joined([*distinct[:_MOST_NAMED], f"{n_more:,} more"] if n_more > 0 else distinct)

    remarks = []
    for remark in (remark for table in tables for remark in table.remarks):
        names = by_text[remark.text]
        is_of_all = len(set(names)) == len(tables)
        if remark.kind == "note" and remark.own_column:
            remark = routine(remark)
        if remark.kind in REASONS:
            remark = remark._replace(cause=f"{remark.cause} (in {listed(by_cause[remark.cause])})")
        if remark.kind != "layout" and not (is_of_all and remark.kind == "note"):
            remark = remark._replace(text=f"{listed(names)}: {remark.text}")
        remarks.append(remark)
    return remarks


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

    if run.n_above_alpha:
        subject = counted(
            run.n_above_alpha, "significant p-value exceeds", "significant p-values exceed"
        )
        text = f"{subject} {design.alpha:g}."
        if design.procedure.has_adjusted and run.options.cap and design.weights is None:
            text = (
                f"{subject} {design.alpha:g}, and so does padj. {option('capped_list', True)}, if "
                "chosen beforehand, leaves such tests out."
            )
        remarks.append(note(text))
    if has_focus_that_needs_independence(design) and design.weights is None:
        remarks.append(
            routine(
                note(
                    "tests such as those of genes are not independent. For a focus on effects, "
                    f"{option('method', 'closed-su')} has a proof under positive dependence, and "
                    "finds fewer."
                )
            )
        )
    return remarks


def _on_values(run: Run) -> list[Remark]:
    """Explain values that were not taken as they stand."""
    remarks = []
    if run.tally.total_tests == 0:
        remarks.append(warning("there are no tests: no selected row has a value."))

    n_underflows = sum(column.counts.n_underflows for column in run.columns if column.scale == P)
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
