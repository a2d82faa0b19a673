"""What a run has to tell its user. Each step returns its remarks, and only the last shows them."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

RemarkKind = Literal["layout", "note", "warning", "doubtful", "void"]
REASONS: tuple[RemarkKind, ...] = ("void", "doubtful")  # These decide the verdict.
ALERTS: tuple[RemarkKind, ...] = (*REASONS, "warning")  # These are shown even in a quiet run.


class OwnColumn(NamedTuple):
    """What a table's own adjusted column showed. It is an entry of the JSON's ``own_columns``."""

    column: str
    own_column: str
    own_count: int
    outcome: Literal[
        "reproduced", "other tests", "adjusted already", "ambiguous", "uninformative", "unexplained"
    ]
    correction: str | None
    options: list[str] | None = None


class Remark(NamedTuple):
    """Something to tell the user. The functions below say what each kind is for."""

    kind: RemarkKind
    text: str
    cause: str = ""  # A reason's gist, as a clause that can follow "because" in a paper.
    advice: Mapping[str, Any] | None = None  # The options to change, by their names in Python.
    own_column: "OwnColumn | None" = None
    answer: str | None = None  # The column that would end this doubt, if it were called fair.
    is_routine: bool = False  # The JSON and the report have it, but a summary leaves it out.


def layout(text: str) -> Remark:
    """Return a phrase on how the table was read, such as "tab-separated"."""
    return Remark("layout", text)


def routine(remark: Remark) -> Remark:
    """Return a remark that is too ordinary for the summary."""
    return remark._replace(is_routine=True)


def note(text: str) -> Remark:
    """Return a remark that explains the result."""
    return Remark("note", text)


def warning(text: str) -> Remark:
    """Return a remark that the result may not be what the user wants. The guarantee stands."""
    return Remark("warning", text)


def doubtful(cause: str, text: str) -> Remark:
    """Return evidence that a condition of the guarantee fails. The user may know better."""
    return Remark("doubtful", text, cause)


def void(cause: str, text: str) -> Remark:
    """Return proof that a condition of the guarantee fails. Nothing overrides it."""
    return Remark("void", text, cause)


def texts(remarks: Iterable[Remark], *kinds: RemarkKind) -> list[str]:
    """Return the texts of these kinds, kind by kind and without repeats."""
    remarks = list(remarks)
    found = [remark.text for kind in kinds for remark in remarks if remark.kind == kind]
    return list(dict.fromkeys(found))
