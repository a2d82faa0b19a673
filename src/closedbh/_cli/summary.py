"""What a run read, inferred and found, for people and for scripts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from closedbh._base.files import descriptor, other_links
from closedbh._base.scales import E, P
from closedbh._cli.terminal import reader_may_leave, say
from closedbh._engine.deciding import Tally
from closedbh._procedures.base import Procedure
from closedbh._tables.results import Result
from closedbh._tables.selection.reader import Selection, Source
from closedbh._tables.writing.columns import NewColumns
from closedbh._wording.guarantee import Design, caveats, findings

_LISTED = 12  # columns that get a line of their own


def replacement_notes(output: str | None) -> list[str]:
    note = f"{output} was replaced by a new file; its other hard links keep the old content."
    return [note] * bool(other_links(output))


@dataclass
class Summary:
    procedure: Procedure
    alpha: float
    selection: Selection
    sources: Sequence[Source]  # one per file
    results: Sequence[Result]  # one per column
    new: NewColumns
    capped: bool
    own_columns: Sequence[dict[str, Any]] = ()

    def __post_init__(self) -> None:
        tallies = [result.tally for result in self.results if result.tally is not None]
        self._tally = Tally(*map(np.concatenate, zip(*tallies, strict=True)))
        self._readings = [reading for source in self.sources for reading in source.columns]
        self._weighted = self.selection.weights is not None
        self._above_alpha = sum(result.rejected_above(self.alpha) for result in self.results)
        self.notes = self._notes_on_findings() + self._notes_on_values()
        idle = set.intersection(*(set(source.idle) for source in self.sources))
        self.warnings = [
            *dict.fromkeys(warning for source in self.sources for warning in source.warnings),
            *(f"--where {text} rules out no row; check its spelling." for text in sorted(idle)),
            *self.new.warnings(self.results, self.alpha),
        ]

    def _notes_on_findings(self) -> list[str]:
        notes = []
        if self._tally.split_tie.any():
            notes.append(
                "a tie was split: of several equal values only the first are rejected, by "
                "--tiebreak or else by row order."
            )
        hidden = self.capped and any(result.cap_hides(self.alpha) for result in self.results)
        cap = (
            f"The cap raises adjusted p-values to the {'weighted' if self._weighted else 'raw'} "
            "ones, so go by the rejected column, or pass --no-cap."
        ) * hidden
        if count := self._above_alpha:
            exceed = "p-value exceeds" if count == 1 else "p-values exceed"
            notes.append(
                f"{count:,} rejected {exceed} alpha, which the guarantee covers. {cap}".strip()
            )
        elif cap:
            notes.append(cap)
        if not self.procedure.has_adjusted:
            notes.append(
                f"{self.procedure.title} has no adjusted values, so only the rejected column is "
                "written."
            )
        return notes

    def _notes_on_values(self) -> list[str]:
        notes = []
        if tiny := sum(reading.underflows for reading in self._readings if reading.scale == P):
            notes.append(
                f"{tiny:,} p-values are below the range of a float and count as 0; minus log10 p "
                "would keep their size."
            )
        if tiny := sum(r.too_small_for_p() for r in self.results if self.new.scale(r.scale) == P):
            notes.append(
                f"{tiny:,} adjusted p-values are below the range of a float and are written as 0; "
                "--output-scale neglog10 keeps their size."
            )
        if bounds := sum(reading.bounds for reading in self._readings):
            notes.append(f"{bounds:,} bounds were read as the weakest value that they allow.")
        return notes

    def show(self, *, as_json: bool, quiet: bool, output: str | None) -> None:
        if as_json and descriptor(output) != 1:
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

    def _columns(self) -> list[dict[str, Any]]:
        columns = []
        for i, result in enumerate(self.results):
            tally = None if self.selection.pool and len(self.results) > 1 else result.tally
            given = np.count_nonzero(~np.isnan(result.values))
            columns.append(
                {
                    "column": result.name,
                    "scale": result.scale.name,
                    "missing": sum(sum(s.columns[i].missing.values()) for s in self.sources),
                    "m": int(given) if tally is None else sum(tally.n_tests.tolist()),
                    "count": int(np.count_nonzero(result.rejected)),
                    "baseline_count": None if tally is None else int(tally.n_baseline.sum()),
                }
            )
        return columns

    def _facts(self) -> dict[str, Any]:
        first, tally, columns = self.results[0], self._tally, self._columns()
        return {
            "column": first.name if len(columns) == 1 else None,
            "scale": first.scale.name if len({c["scale"] for c in columns}) == 1 else None,
            "output_scale": None if first.levels is None else self.new.scale(first.scale).name,
            "inferred": list(dict.fromkeys(item for s in self.sources for item in s.inferred)),
            "files": len(self.sources),
            "rows": sum(source.rows for source in self.sources),
            "excluded": sum(source.excluded for source in self.sources),
            "missing": sum(column["missing"] for column in columns),
            "where": list(self.selection.where),
            "by": list(self.selection.by),
            "pool": self.selection.pool,
            "weights": self.selection.weights,
            "families": len(tally.n_tests),
            "n": self.selection.n,
            "m": sum(tally.n_tests.tolist()),
            "method": self.procedure.name,
            "alpha": self.alpha,
            "count": int(tally.n_rejected.sum()),
            "baseline": self.procedure.baseline,
            "baseline_count": int(tally.n_baseline.sum()),
            "split_tie": bool(tally.split_tie.any()),
            "rejected_above_alpha": self._above_alpha,
            "assumption": self.procedure.assumption,
            "columns": columns,
            "own_columns": list(self.own_columns),
            "notes": caveats(self.procedure, weighted=self._weighted) + self.notes,
            "warnings": self.warnings,
        }

    def _lines(self) -> list[str]:
        facts, several = self._facts(), len(self.results) > 1
        files = f" from {len(self.sources):,} files" if len(self.sources) > 1 else ""
        split = ["column"] * (several and not self.selection.pool) + [
            repr(b) for b in self.selection.by
        ]
        lines = [
            f"Read {facts['rows']:,} rows{files}: {', '.join(facts['inferred'])}.",
            self._about_values(facts),
            *findings(
                Design(
                    self.procedure, self.alpha, self._tally.n_families, tuple(split), self._weighted
                ),
                self._tally,
            ),
        ]
        for column in facts["columns"] if several and len(self.results) <= _LISTED else []:
            lines.append(f"  {column['column']!r}: {column['count']:,} of {column['m']:,}")
        return lines + [f"Note: {note}" for note in self.notes]

    def _about_values(self, facts: dict[str, Any]) -> str:
        first, count = self.results[0], len(self.results)
        text = f"Column {first.name!r} holds the {first.scale.noun}s"
        if count > 1:
            how = "pooled" if self.selection.pool else "each on its own"
            noun = first.scale.noun if facts["scale"] else "p-value"
            text = f"{count:,} columns from {first.name!r} on hold the {noun}s, {how}"
        if first.scale == E:
            text += "; larger is stronger"
        elif first.levels is not None and (first.scale, written := self.new.scale(first.scale)) != (
            P,
            P,
        ):
            text += "; results are " + ("ordinary p-values" if written == P else f"{written.noun}s")
        spellings = dict.fromkeys(
            repr(s) if s else "empty" for r in self._readings for s in r.missing
        )
        text += f". m = {facts['m']:,}" + " by --n" * bool(self.selection.n)
        text += f", {facts['missing']:,} missing"
        text += f" ({', '.join(spellings)})" * bool(spellings)
        return text + f", {facts['excluded']:,} rows left out" * bool(facts["excluded"]) + "."
