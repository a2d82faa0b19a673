"""What a run read, inferred and found, for people and for scripts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from closedbh._api.wording import findings
from closedbh._cli.terminal import reader_may_leave, say
from closedbh._engine.deciding import Tally
from closedbh._inputs.scales import NEGLOG10, E, P
from closedbh._procedures.base import Procedure
from closedbh._system.arrays import Floats
from closedbh._tables.selection.names import kind_of
from closedbh._tables.selection.values import Reading


def looks_filtered(count: int, largest: float) -> bool:
    """Whether a family of ``count`` p-values has implausibly few large ones."""
    return any(
        count >= least and largest <= top for least, top in [(3, 0.05), (20, 0.2), (1000, 0.5)]
    )


def reading_warnings(reading: Reading, largest_if_filtered: float | None) -> list[str]:
    warnings = []
    if largest_if_filtered is not None:
        warnings.append(
            f"the table looks filtered to its top hits: a family has no p-value above "
            f"{largest_if_filtered:.2g}. If it is, the FDR guarantee is void; pass --n with the "
            "number of tests that were run."
        )
    if kind_of(reading.name) == "adjusted":
        warnings.append(f"column {reading.name!r} looks adjusted already; raw values are needed.")
    return warnings


@dataclass
class Summary:
    procedure: Procedure
    alpha: float
    readings: Sequence[Reading]  # one per file
    by: Sequence[str] = ()
    n: int | None = None
    families: int = 0
    m: int = 0
    count: int = 0
    baseline_count: int = 0
    split_tie: bool = False
    rejected_above_alpha: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, tally: Tally) -> None:
        self.tally, self.families, self.m = tally, len(tally.m), int(tally.m.sum())
        self.count, self.baseline_count = int(tally.rejections.sum()), int(tally.baseline.sum())
        self.split_tie = bool(tally.split_tie.any())

    def note_findings(self, rejected_values: Floats, *, capped: bool) -> None:
        scale = self.readings[0].scale
        if self.split_tie:
            self.notes.append(
                "a tie was split: of several equal values only the first are rejected, by "
                "--tiebreak or else by row order."
            )
        if scale is not E:
            above = (
                rejected_values > self.alpha
                if scale is P
                else rejected_values < -np.log10(self.alpha)
            )
            self.rejected_above_alpha = count = int(above.sum())
            if count:
                cap = (
                    " The cap raises adjusted p-values to the raw ones, so go by the rejected "
                    "column, or pass --no-cap."
                )
                self.notes.append(
                    f"{count:,} rejected {'p-value exceeds' if count == 1 else 'p-values exceed'} "
                    "alpha, which the guarantee covers."
                    + cap
                    * (capped and self.procedure.has_adjusted)
                )
        if not self.procedure.has_adjusted:
            self.notes.append(
                f"{self.procedure.title} has no adjusted values, so only the rejected column is "
                "written."
            )
        if scale is P and (tiny := sum(reading.underflows for reading in self.readings)):
            self.notes.append(
                f"{tiny:,} p-values are below the range of a float and count as 0; minus log10 p "
                "would keep their size."
            )

    def show(self, *, as_json: bool, quiet: bool, output: str | None) -> None:
        if as_json and output not in (None, "-"):
            with reader_may_leave():
                print(json.dumps(self._facts()))
        elif as_json:
            say(json.dumps(self._facts()))
            return
        elif not quiet:
            for line in self._lines():
                say(line)
        for warning in self.warnings:
            say(f"Warning: {warning}")

    def _facts(self) -> dict[str, object]:
        return {
            "column": self.readings[0].name,
            "scale": self.readings[0].scale.name.lower(),
            "inferred": self._inferred(),
            "files": len(self.readings),
            "rows": sum(reading.rows for reading in self.readings),
            "missing": sum(sum(reading.missing.values()) for reading in self.readings),
            "by": list(self.by),
            "families": self.families,
            "n": self.n,
            "m": self.m,
            "method": self.procedure.name,
            "alpha": self.alpha,
            "count": self.count,
            "baseline": self.procedure.baseline,
            "baseline_count": self.baseline_count,
            "split_tie": self.split_tie,
            "rejected_above_alpha": self.rejected_above_alpha,
            "assumption": self.procedure.assumption,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _inferred(self) -> list[str]:
        return list(dict.fromkeys(item for reading in self.readings for item in reading.inferred))

    def _lines(self) -> list[str]:
        facts, first = self._facts(), self.readings[0]
        files = f" from {len(self.readings):,} files" if len(self.readings) > 1 else ""
        spellings = dict.fromkeys(
            repr(s) if s else "empty" for r in self.readings for s in r.missing
        )
        missing = f"{facts['missing']:,} missing" + (
            f" ({', '.join(spellings)})" if spellings else ""
        )
        scale = {NEGLOG10: "; results are on that scale too", E: "; larger is stronger"}.get(
            first.scale, ""
        )
        lines = [
            f"Read {facts['rows']:,} rows{files}: {', '.join(self._inferred())}.",
            f"Column {first.name!r} holds the {first.scale.noun}s{scale}. m = {self.m:,}"
            + (" by --n" if self.n else "")
            + f", {missing}.",
        ]
        split = f" by {' and '.join(map(repr, self.by))}"
        lines += findings(self.procedure, self.tally, self.alpha, weighted=False, split=split)
        return lines + [f"Note: {note}" for note in self.notes]
