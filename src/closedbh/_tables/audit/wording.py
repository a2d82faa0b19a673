"""Put the audit's findings in words."""

import shlex
from collections.abc import Sequence
from typing import Any

from closedbh._base.text import counted, joined
from closedbh._procedures.base import Procedure
from closedbh._tables.audit import findings
from closedbh._tables.audit.findings import Advice, Description, Finding, ReportedColumn
from closedbh._tables.remarks import Remark, note, warning
from closedbh._tables.selection.matrix import SYMMETRIC_ADVICE

_NEARLY_A_HALF = 0.4  # A largest p-value above this suggests halved p-values.
_MOST_OPTIONS = 24  # Advice with more arguments than this names only --like.


def remarks_on(all_findings: Sequence[Finding], procedure: Procedure) -> list[Remark]:
    """Return a note or a warning for each finding."""
    return [_remark_on(finding, procedure) for finding in all_findings]


def _remark_on(finding: Finding, procedure: Procedure) -> Remark:
    """Return the remark for one finding."""
    match finding:
        case findings.ReportedColumn():
            return _about_reported(finding, procedure)
        case findings.ColumnsUnchecked():
            return note(
                f"only the first {finding.n_checked} columns of p-values were checked against the "
                "table's own adjusted columns."
            )
        case findings.TopHits():
            return warning(_about_top_hits(finding))
        case findings.Stacked():
            return warning(
                f"each {finding.identifier!r} has several rows, one per value of {finding.label!r} "
                f"({finding.n_labels:,} values), and all are counted together. Unless that is "
                f"meant, pass {shlex.join(finding.by_option)} to correct each value's rows on "
                f"their own, or {shlex.join(finding.where_option)} to test one of them."
            )
        case findings.EffectUsed():
            return warning(_about_effect(finding))
        case findings.NotRaw(role="adjusted"):
            return warning(
                f"column {finding.column!r} looks adjusted already; raw values are needed."
            )
        case findings.NotRaw():
            kind = "an effect" if finding.role == "effect" else "a test statistic"
            return warning(
                f"column {finding.column!r} is named like {kind}. If it is one, the result means "
                "nothing; p-values are needed."
            )
        case findings.BestOfSeveral(option=None):
            return warning(
                f"{finding.other!r} does not rise with {finding.column!r}. If each row is the best "
                f"of several tests and {finding.other!r} accounts for those, that is the column "
                "to test."
            )
        case findings.BestOfSeveral():
            return warning(
                f"each {finding.column!r} seems to be the best of a gene's many tests, so it is "
                f"too small to be a valid p-value. {finding.other!r} accounts for that choice; "
                f"pass {shlex.join(finding.option or [])}."
            )
        case findings.WrongScale():
            base = "e" if finding.true_scale.name.endswith("ln") else "10"
            return warning(
                f"column {finding.column!r} was read as {finding.read_as.noun}s, but by column "
                f"{finding.p_column!r} it holds {finding.true_scale.noun}s: the base is {base}. "
                f"Pass --scale {finding.true_scale.name}."
            )
        case findings.Untested():
            return warning(
                f"the rows that have no value in {finding.effect!r} all have p = 1, so they look "
                "untested. Counting them as tests costs discoveries; to leave them out, pass "
                f"{shlex.join(finding.options)}."
            )
        case findings.PooledMatrix():
            return warning(
                "--pool counts every cell as a test, including the diagonal and both halves. "
                f"{SYMMETRIC_ADVICE}, in place of --pool."
            )


def _about_top_hits(finding: findings.TopHits) -> str:
    """Say that the table seems incomplete."""
    text = (
        f"the table looks filtered to its top hits: a family has no p-value above "
        f"{finding.largest:.2g}. If it is, the FDR guarantee is void; pass --n with the "
        "number of tests that were run."
    )
    if finding.largest > _NEARLY_A_HALF:
        text += (
            " Or the p-values were halved, to be one-sided in the direction that the data took. "
            "That voids the guarantee too; double them."
        )
    return text


def _about_effect(finding: findings.EffectUsed) -> str:
    """Say that an option voids the guarantee, and name the valid way."""
    if finding.option.startswith("--like"):
        cause = (
            f"the rows that {finding.option} adopts seem to have been chosen by {finding.column!r}"
        )
    else:
        cause = (
            f"{finding.option} uses {finding.column!r}, which seems to come from the tests' results"
        )
    return (
        f"{cause}, so this run has no FDR guarantee. Choosing or weighting tests by an effect or "
        "a test statistic can raise the FDR many times over. For a list of large effects, keep "
        "all the tests and give the condition to --focus instead."
    )


def remark_on_like(reported: str, description: Description) -> Remark:
    """Say which tests --like has adopted."""
    return note(
        f"--like {reported} adopted the tests behind that column, which is {in_words(description)}."
    )


def adjusted_already(column: str, reported: str) -> str:
    """Say that the tested column is a copy of the adjusted one."""
    return (
        f"column {column!r} equals {reported!r}, so it is adjusted already. Adjusting it again "
        "means nothing; raw p-values are needed"
    )


def in_words(description: Description) -> str:
    """Say which correction of which tests."""
    text = f"{description.correction} on the {description.scale.noun}s in {description.column!r}"
    rows = counted(description.n_rows, "row")
    if description.have_adjusted:
        text += f", in only the {rows} that have an adjusted value"
    elif description.where:
        text += f", in only the {rows} with {' and '.join(description.where)}"
    if description.by:
        text += f", with a family per {' and '.join(map(repr, description.by))}"

    n = description.n
    if n is not None and n.by_label:
        shown = [f"{total:,} for {label!r}" for label, total in n.by_label[:5]]
        if len(n.by_label) > len(shown):
            shown.append(f"others for {len(n.by_label) - len(shown):,} more")
        text += f", among n = {joined(shown)}"
    elif n is not None:
        text += f", among n = {n.default:,} tests"
    return text


def alternatives(descriptions: Sequence[Description]) -> str:
    """List explanations that fit equally well."""
    return "; or ".join(map(in_words, descriptions[:3]))


def _discoveries(count: int) -> str:
    """Return a number of discoveries in words."""
    return counted(count, "discovery", "discoveries")


def _about_reported(finding: ReportedColumn, procedure: Procedure) -> Remark:
    """Say how the table's own adjusted column relates to this run."""
    column = f"the table's own {finding.reported!r}, which has {_discoveries(finding.n_reported)}"
    match finding.outcome:
        case "reproduced":
            return note(f"{finding.descriptions[0].correction} on these tests reproduces {column}.")
        case "adjusted already":
            return warning(f"{adjusted_already(finding.column, finding.reported)}.")
        case "uninformative":
            return note(
                f"the table's own {finding.reported!r} holds only values of 0 or 1, so it does not "
                "show which tests were corrected."
            )
        case "ambiguous":
            return warning(
                f"{column}, comes from other tests than this run's, but several sets of tests fit "
                f"it equally well: {alternatives(finding.descriptions)}. Choose the tests "
                "yourself, with --where, --by and --n."
            )
        case "unexplained":
            text = (
                f"no BH, BY or Bonferroni correction that we tried reproduces {column}. It may "
                "come from another method, or from tests that are not in the table."
            )
            if finding.ran_out_of_budget:
                text += " The search ran out of its budget; --like searches for longer."
            return note(text)
        case "other tests":
            return _about_other_tests(finding, column, procedure)


def _about_other_tests(finding: ReportedColumn, column: str, procedure: Procedure) -> Remark:
    """Say which tests the adjusted column is about, and how to run on those."""
    (description,) = finding.descriptions
    advice = finding.advice
    if finding.differs_by_where or advice is None:
        return note(
            f"{column}, is {in_words(description)}. This run's --where chooses other rows, so "
            "the two counts are not comparable."
        )

    n = description.n
    only_lacks_rows = advice.options_to_add[:1] == ["--n"] and not advice.options_to_drop
    if only_lacks_rows and n is not None and n.default is not None:
        text = (
            f"this table seems to hold only {description.n_rows:,} of {n.default:,} tests; the "
            f"other rows are missing. This run has {_discoveries(finding.n_rejected)}, and "
            f"{column}, is {in_words(description)}. To count all the tests, {_steps(advice)}"
        )
    else:
        text = (
            f"this run does not correct the same tests as {column}. That column is "
            f"{in_words(description)}. This run has {_discoveries(finding.n_rejected)}. To correct "
            f"the same tests, {_steps(advice)}"
        )
    if advice.n_rejected is not None:
        text += f": {procedure.label} then rejects {advice.n_rejected:,}"
    return warning(f"{text}.")


def _steps(advice: Advice) -> str:
    """Say which options to drop and which to pass."""
    like = shlex.join(advice.like)
    steps = []
    if advice.options_to_drop:
        steps.append(f"drop {' and '.join(advice.options_to_drop)}")
    if advice.options_to_add == advice.like or len(advice.options_to_add) > _MOST_OPTIONS:
        steps.append(f"pass {like}")
    elif advice.options_to_add:
        steps.append(f"pass {shlex.join(advice.options_to_add)} (or {like})")
    return " and ".join(steps)


def as_json(finding: ReportedColumn) -> dict[str, Any]:
    """Return an entry of the JSON key ``own_columns``."""
    is_explained = len(finding.descriptions) == 1
    return {
        "column": finding.column,
        "own_column": finding.reported,
        "own_count": finding.n_reported,
        "outcome": finding.outcome,
        "correction": finding.descriptions[0].correction if is_explained else None,
        "options": None if finding.advice is None else finding.advice.options_to_add,
    }
