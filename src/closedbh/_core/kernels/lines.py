"""Loops over the bytes of plain lines of a table. `_tables.reading.plain` says what is plain."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Mask
from closedbh._core.jit.machine import unsigned
from closedbh._core.jit.runtime import helper, kernel

Bytes: TypeAlias = NDArray[np.uint8]

# The kinds of byte. Those from SEPARATOR on end a cell.
FILLER = 0  # A row of nothing else is blank.
CONTENT = 1
QUOTE = 2
SEPARATOR = 4
LINE_END = 8

_LF = ord("\n")
_CR = ord("\r")
_COMMENT_MARK = ord("#")
_BYTE_COST = 3e-7  # seconds, as Python
NOT_PLAIN = -1


@helper
def _scan_cell(text: Bytes, kinds: Bytes, i: int) -> tuple[int, int, int]:
    """Return where the cell from ``i`` stops, whether it has content, and if a quote is open."""
    seen = 0
    parity = 0
    kind = int(kinds[text[unsigned(i)]])
    while kind < SEPARATOR:
        seen |= kind
        parity ^= kind
        i += 1
        kind = int(kinds[text[unsigned(i)]])
    return i, seen & CONTENT, parity & QUOTE


@kernel(lambda text, *_: _BYTE_COST * len(text))
def copy_cells(
    text: Bytes, kinds: Bytes, is_aligned: bool, wanted: Mask, out: Bytes
) -> tuple[int, int]:
    """Check that every line is plain, and copy the wanted cells, each followed by a line feed.

    Parameters
    ----------
    text
        Whole lines. The last byte must be a line feed, which stops every loop.
    kinds
        The kind of each of the 256 bytes.
    is_aligned
        Whether any number of separators counts as one, as in a table aligned with spaces.
    wanted
        For each of the table's columns, whether to copy its cells.
    out
        Room for as many bytes as ``text`` has.

    Returns
    -------
    The number of lines, or `NOT_PLAIN`, and the number of bytes copied.
    """
    i = 0
    n_lines = 0
    n_copied = 0
    while i < len(text):
        if text[i] == _COMMENT_MARK:
            return NOT_PLAIN, 0

        line_has_content = 0
        for column in range(len(wanted)):
            if column > 0:
                if kinds[text[i]] != SEPARATOR:
                    return NOT_PLAIN, 0
                i += 1
            while is_aligned and kinds[text[i]] == SEPARATOR:
                i += 1
            stop, has_content, quote_is_open = _scan_cell(text, kinds, i)
            if quote_is_open or (is_aligned and stop == i):
                return NOT_PLAIN, 0
            line_has_content |= has_content

            if wanted[column]:
                for offset in range(stop - i):
                    out[unsigned(n_copied + offset)] = text[unsigned(i + offset)]
                n_copied += stop - i + 1
                out[n_copied - 1] = _LF
            i = stop

        while is_aligned and kinds[text[i]] == SEPARATOR:
            i += 1
        if text[i] == _CR:
            i += 1
        if text[i] != _LF or not line_has_content:
            return NOT_PLAIN, 0
        i += 1
        n_lines += 1
    return n_lines, n_copied


@helper
def _copy_line(source: Bytes, i: int, out: Bytes, n_out: int) -> tuple[int, int]:
    """Copy from ``i`` up to the next line feed, and return the new positions in both arrays."""
    byte = source[unsigned(i)]
    while byte != _LF:
        out[unsigned(n_out)] = byte
        i += 1
        n_out += 1
        byte = source[unsigned(i)]
    return i + 1, n_out


@kernel(lambda text, *_: _BYTE_COST * len(text))
def append_to_lines(text: Bytes, tails: Bytes, separator: int, out: Bytes) -> int:
    """Write each line of ``text`` with a separator and a line of ``tails``, and return the size.

    Both must end in a line feed, and ``out`` needs room for both.
    """
    i = 0
    j = 0
    n_out = 0
    while i < len(text) and j < len(tails):
        line_start = n_out
        i, n_out = _copy_line(text, i, out, n_out)
        has_carriage_return = n_out > line_start and out[n_out - 1] == _CR
        if has_carriage_return:
            n_out -= 1

        out[n_out] = separator
        j, n_out = _copy_line(tails, j, out, n_out + 1)

        if has_carriage_return:
            out[n_out] = _CR
            n_out += 1
        out[n_out] = _LF
        n_out += 1
    return n_out
