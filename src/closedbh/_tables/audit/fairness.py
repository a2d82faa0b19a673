"""One rule for all that chooses, divides or weighs the tests: it must not use their results.

Only proof makes a run void. Anything less is a doubt, which the option ``fair`` answers.
``docs/reference/benchmarks.md`` has the rates of false alarms and of misses.
"""

import math
import re
from collections.abc import Collection
from functools import cached_property
from statistics import NormalDist

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, doubtful, void, warning
from closedbh._core.base.spelling import option
from closedbh._tables.audit.cut_offs import are_reproduced, are_reproduced_beside, groups_to_examine
from closedbh._tables.audit.evidence import Evidence, Use, holds_labels
from closedbh._tables.audit.hit_counts import counts_hits
from closedbh._tables.effects.numbers import (
    as_result,
    null_value,
    rank_correlation,
    restates,
    size_of,
)
from closedbh._tables.names import known
from closedbh._tables.names.effects import is_spread, role_of
from closedbh._tables.names.kinds import kind_of
from closedbh._tables.selection.conditions import about_adjusted_in_focus

_P_VALUES = "their p-values"
_VERDICT_LABEL = re.compile("|".join(known.VERDICT_LABELS))
_FEWEST_TO_CLEAR = 50  # So many rows can show that a spread has no part in the p-values:
_CORRELATION_OF_SPREAD = 0.15  # it follows their standard errors less closely than this,
_ERRORS_OF_SPREAD = 2.5  # or than so many standard errors of a correlation.
_USE_FOCUS = (
    "Keep all the tests together. For a list of large effects or of one direction, give the "
    f"condition to {option('focus')} instead."
)


def check_fairness(evidence: Evidence, fair: Collection[str]) -> list[Remark]:
    """Return a reason for each option that uses the results, or seems to and is not ``fair``."""
    judge = _Judge(evidence)
    remarks = []
    for use in evidence.uses:
        remark = judge.focus(use) if use.option == "focus" else judge.choice(use)
        if remark is not None and remark.answer not in fair:
            remarks.append(remark)
        remarks += judge.abs_of_ratio(use)
    return remarks


def _doubt(use: Use, cause: str, finding: str, way_out: str) -> Remark:
    """Return a doubt about an option, with both ways to end it."""
    answer = f"If it does not depend on the results, say so with {option('fair', use.name)}."
    remark = doubtful(cause, f"{use.as_given} {finding}. {way_out} {answer}")
    return remark._replace(answer=use.name)


class _Judge:
    """Judges the options by one sample of the rows."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._numbers = evidence.numbers
        self._p_columns = list(evidence.p_columns.values())

    @cached_property
    def _results(self) -> list[tuple[str, Floats, list[Floats]]]:
        """Each column that is a result: its name, its p-values, and the orders to cut it in."""
        found = []
        for name, numbers in self._numbers.items():
            if np.isnan(numbers).all() or holds_labels(pl.Series(numbers)):
                continue
            if kind_of(name) == "adjusted":  # A 1 may only mark a row that was not tested.
                numbers = np.where(numbers == 1, np.nan, numbers)
            for p in self._p_columns:
                if kind_of(name) == "adjusted" or as_result(name, numbers, p):
                    size = size_of(numbers, null_value(name, numbers, p) or 0.0)
                    found.append((name, p, [numbers, size]))
        return found

    def choice(self, use: Use) -> Remark | None:
        """Judge an option that chooses, divides or weighs the tests."""
        remarks = [self._number(use, name) for name in self._columns_of(use)]
        found = [remark for remark in remarks if remark is not None]
        if found:
            return max(found, key=lambda remark: remark.kind == "void")
        if use.labels is None:
            return None
        source = self._source_of(use.labels)
        if source is not None:
            cause = f"the tests seem to be chosen or divided by {source}"
            finding = f"follows {source}: cut-offs on the results reproduce it"
            return _doubt(use, cause, finding, _USE_FOCUS)
        texts = use.labels.str.to_lowercase().unique()
        if role_of(use.name) == "verdict" and all(map(_VERDICT_LABEL.fullmatch, texts)):
            cause = f"the labels in {use.name!r} seem to be made from the results"
            return _doubt(use, cause, "is named and labelled like a result", _USE_FOCUS)
        return None

    def _columns_of(self, use: Use) -> list[str]:
        """Return the columns that an option uses. A mask may be a cut on the one that names it."""
        everything = self._numbers | self._evidence.p_columns
        if use.is_mask and not use.columns and use.name in everything:
            assert use.labels is not None
            numbers = everything[use.name]
            members = (use.labels == "true").to_numpy()
            is_cut = _is_cut(members, numbers) or _is_cut(members, np.abs(numbers))
            return [use.name] if is_cut else []
        return [name for name in use.columns if name in everything]

    def _number(self, use: Use, name: str) -> Remark | None:
        """Judge a column whose numbers an option uses. Only whether it is a result matters."""
        numbers = self._numbers.get(name)
        if numbers is None:
            return _proof(use, _P_VALUES)
        if np.isnan(numbers).all():
            return None
        others = [values for other, values in self._numbers.items() if other != name]
        if any(counts_hits(name, numbers, p, others) for p in self._p_columns):
            cause = f"the tests were chosen by {name!r}, a count of hits"
            finding = "uses a count of hits, from which the p-values are computed"
            return _doubt(use, cause, finding, "Filter on the size of the sets instead.")
        if holds_labels(pl.Series(numbers)):
            return None

        if any(restates(numbers, p) for p in self._p_columns):
            return _proof(use, _P_VALUES)
        findings = {as_result(name, numbers, p) for p in self._p_columns}
        if "proved" in findings or (findings - {None} and kind_of(name) == "adjusted"):
            return _proof(use, repr(name))
        if "likely" in findings:
            cause = f"the tests were chosen, divided or weighted by {name!r}, which seems a result"
            finding = "seems to use an effect, which leaves no FDR guarantee"
            return _doubt(use, cause, finding, _USE_FOCUS)
        if is_spread(name) and not self._is_unrelated_to_errors(numbers):
            cause = f"the tests were chosen or weighted by {name!r}, a measure of spread"
            finding = (
                "uses a standard error or another spread. The p-values depend on that within "
                "groups, and in small samples it can raise the FDR many times over"
            )
            return _doubt(use, cause, finding, "Use the sample size or the mean instead.")
        return None

    def _is_unrelated_to_errors(self, numbers: Floats) -> bool:
        """Return whether a column is clearly unrelated to the errors that the effects imply."""
        correlations = []
        for name, p, (effects, size) in self._results:
            rows = np.isfinite(numbers + effects) & (p > 1e-300) & (p < 1)
            if role_of(name) != "effect" or np.count_nonzero(rows) < _FEWEST_TO_CLEAR:
                continue
            z = -np.array([NormalDist().inv_cdf(value / 2) for value in p[rows].tolist()])
            correlation = abs(rank_correlation(numbers[rows], size[rows] / z))
            limit = max(_CORRELATION_OF_SPREAD, _ERRORS_OF_SPREAD / math.sqrt(len(z)))
            correlations.append(correlation / limit)
        return bool(correlations) and max(correlations) < 1

    def _source_of(self, labels: pl.Series) -> str | None:
        """Name the result from which some labels were made, if cut-offs reproduce any of them."""
        groups = list(groups_to_examine(labels, self._evidence))
        for members in groups:
            if any(are_reproduced(members, [p], _tested(p)) for p in self._p_columns):
                return _P_VALUES
        for name, p, keys in self._results if groups else []:
            if any(are_reproduced(members, [p, *keys], _tested(p)) for members in groups):
                return repr(name)
        if len(groups) != 2:
            return None
        # A filter may join a cut on the results with one on a covariate, such as the mean count.
        results = {name for name, _, _ in self._results}
        covariates = [values for name, values in self._numbers.items() if name not in results]
        for name, p, keys in self._results:
            for covariate in covariates:
                if any(are_reproduced_beside(g, [p, *keys], _tested(p), covariate) for g in groups):
                    return repr(name)
        return None

    def focus(self, use: Use) -> Remark | None:
        """Judge a focus that is a mask. As text, it could not use an adjusted column."""
        if not use.is_mask or use.labels is None or use.columns:
            return None
        named = self._columns_of(use)
        if named and kind_of(use.name) == "adjusted":
            raise TableError(about_adjusted_in_focus(use.name))
        members = (use.labels == "true").to_numpy()
        adjusted = [result for result in self._results if kind_of(result[0]) == "adjusted"]
        effects = [keys for name, _, keys in self._results if role_of(name) == "effect"]
        everywhere = np.ones(len(members), np.bool_)
        if named or any(are_reproduced(members, keys, everywhere) for keys in effects):
            return None
        for name, _, (values, _) in adjusted:
            ways = [[values], *([values, *keys] for keys in effects)]
            if any(are_reproduced(members, keys, everywhere) for keys in ways):
                cause = f"the focus seems to be made from {name!r}"
                finding = f"follows {name!r}, which depends on all the other tests"
                return _doubt(use, cause, finding, "Give a rule on each test's own effect as text.")
        return None

    def abs_of_ratio(self, use: Use) -> list[Remark]:
        """Warn of abs() around a ratio, which drops every test that went down."""
        numbers = self._numbers.get(use.name)
        if use.absolute is None or numbers is None or not (numbers < 1).any():
            return []
        if all(null_value(use.name, numbers, p) != 1 for p in self._p_columns):
            return []
        better = option(use.option, re.sub("(?i)abs", "fold", use.absolute, count=1))
        return [
            warning(
                f"{use.name!r} holds ratios, so {use.as_given} drops all that went down. For "
                f"large changes in both directions, pass {better}."
            )
        ]


def _proof(use: Use, source: str) -> Remark:
    """Return the reason that voids a run whose option is proved to use ``source``."""
    text = (
        f"{use.as_given} uses {source}, and so the tests' results. This run has no FDR guarantee: "
        f"that can raise the FDR many times over. {_USE_FOCUS}"
    )
    return void(f"the tests were chosen, divided or weighted by {source}", text)


def _tested(p: Floats) -> Mask:
    """Return the rows that were really tested. Tools give the others a p-value of 1."""
    return p < 1


def _is_cut(members: Mask, key: Floats) -> bool:
    """Return whether the members are all the rows on one side of some cut-off."""
    inside = key[members & ~np.isnan(key)]
    outside = key[~members & ~np.isnan(key)]
    if len(inside) == 0 or len(outside) == 0:
        return False
    return bool(inside.max() < outside.min() or inside.min() > outside.max())
