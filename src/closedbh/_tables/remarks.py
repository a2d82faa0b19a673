"""What a run has to tell its user. Each step returns its remarks, and only the last prints them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

RemarkKind = Literal["layout", "note", "warning"]


class Remark(NamedTuple):
    """Something to tell the user.

    A remark on the layout is a phrase, such as "tab-separated". A note explains the result. A
    warning says that the result may not be what the user wants, and is shown even under --quiet.
    """

    kind: RemarkKind
    text: str


def layout(text: str) -> Remark:
    """Return a remark on how the table was read."""
    return Remark("layout", text)


def note(text: str) -> Remark:
    """Return a remark that explains the result."""
    return Remark("note", text)


def warning(text: str) -> Remark:
    """Return a remark that the user must not miss."""
    return Remark("warning", text)


def texts(remarks: Iterable[Remark], kind: RemarkKind) -> list[str]:
    """Return the texts of one kind, in order and without repeats."""
    return list(dict.fromkeys(remark.text for remark in remarks if remark.kind == kind))
