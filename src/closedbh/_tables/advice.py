"""Try advice before it is given. Users follow it literally, so wrong advice is a wrong answer."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from closedbh._core.base.remarks import Remark
from closedbh._core.base.spelling import flags, option, several_options
from closedbh._core.base.text import counted
from closedbh._core.verdict.checks import has_mostly_single_tests
from closedbh._tables.audit.own_column import CHOOSE_YOURSELF
from closedbh._tables.options import Options
from closedbh._tables.results import Run

_MOST_STEPS = 3  # Advice that has not ended after so many runs is not given.


def with_tried_advice(
    findings: Sequence[Remark], given: Options, rehearse: Callable[[Options], Run], is_alone: bool
) -> list[Remark]:
    """Return the remarks with each piece of advice followed to its end, and put in words.

    ``given`` are the user's own options. Advice that does not end in a sound run is dropped, and
    its remark then only describes. The advice has a count only if the table ``is_alone``.
    """
    ends: dict[str, tuple[Options, Run] | None] = {}
    remarks = []
    for remark in findings:
        if remark.advice is not None:
            key = repr(remark.advice)  # Several columns may ask for the same change.
            if key not in ends:
                ends[key] = _followed(given, remark.advice, rehearse)
            remark = _worded(remark, given, ends[key], is_alone)
        remarks.append(remark)
    return remarks


def _followed(
    given: Options, changes: Mapping[str, Any], rehearse: Callable[[Options], Run]
) -> tuple[Options, Run] | None:
    """Return the options at which some advice ends and their run, if that is a sound one."""
    if not changes:
        return None
    advised = given
    for _ in range(_MOST_STEPS):
        advised = advised._replace(**changes)
        try:
            run = rehearse(advised)
        except ValueError:
            return None
        further = [remark.advice for remark in run.remarks if remark.advice]
        if not further:
            follows_results = any(remark.answer is not None for remark in run.remarks)
            if (
                run.design.status == "void"
                or follows_results
                or has_mostly_single_tests(run.tally.n_tests)
            ):
                return None
            return None if advised.choice() == given.choice() else (advised, run)
        changes = further[0]
    return None


def _worded(
    remark: Remark, given: Options, end: tuple[Options, Run] | None, is_alone: bool
) -> Remark:
    """Return a remark that ends with what to do. Its advice becomes the whole choice of tests."""
    if end is None:
        way_out = f" Please {CHOOSE_YOURSELF}." if remark.own_column else ""
        return remark._replace(text=remark.text + way_out, advice=None)

    advised, run = end
    old = given.choice()
    new = advised.choice()
    added = {name: value for name, value in new.items() if old.get(name) != value}
    dropped = {}
    for name, value in old.items():
        is_extended = isinstance(value, tuple) and set(value) <= set(new.get(name, ()))
        if new.get(name) != value and not is_extended:
            dropped[name] = value

    steps = [f"drop {several_options(dropped)}"] if dropped else []
    steps += [f"pass {several_options(added)}"] if added else []
    facts = remark.own_column
    if facts is not None:
        facts = facts._replace(options=flags(added))
        if added and "like" not in added:
            steps[-1] += f" (or {option('like', facts.own_column)})"
    outcome = counted(run.tally.total_rejected, "discovery", "discoveries")
    text = f"{remark.text} To mend that, {' and '.join(steps)}"
    text += f", which gives {outcome}." if is_alone else "."
    return remark._replace(text=text, advice=new, own_column=facts)
