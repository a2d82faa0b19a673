"""Small helpers for the text that users read."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """Spell out control characters, so that a file's contents cannot steer a terminal.

    The bytes of a file name that is not UTF-8 are spelt out as well.
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else _escaped(c) for c in text)


def _escaped(character: str) -> str:
    """Return one character as Python would write it, and an undecodable byte as that byte."""
    code = ord(character)
    if 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code - 0xDC00:02x}"
    return repr(character)[1:-1]


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as "1 row" or "2,000 rows"."""
    if count == 1:
        return f"1 {singular}"
    return f"{count:,} {plural or singular + 's'}"


def joined(items: Iterable[str]) -> str:
    """Join words as a sentence does: "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def without_middle(text: str, longest: int, mark: str = "…") -> str:
    """Shorten text to the ``longest`` length. Its end is kept, since names often differ there."""
    if len(text) <= longest:
        return text
    n_first = longest // 2
    n_last = longest - n_first - 1
    return f"{text[:n_first]}{mark}{text[-n_last:]}"


def encodable(name: str) -> str:
    """Return a file's name as valid Unicode, with any bytes that are not UTF-8 spelt out."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
