"""From a file to chunks of whole lines in UTF-8, whatever its encoding, up to the longest line."""

import codecs
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, pairwise
from typing import IO

from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, layout, routine
from closedbh._core.base.spelling import option
from closedbh._tables.base import MAX_LINE
from closedbh._tables.options import RowRange
from closedbh._tables.reading.compression import COMPRESSIONS, ERRORS_OF_DAMAGE, Compression
from closedbh._tables.reading.content import Content

_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_MARKED_ENCODINGS = ["utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be"]  # longest first
_EXTENSIONS_OF_ASCII = (None, "utf-8", "cp1252", "latin-1", "iso8859-1")
_CONTROL = re.compile(b"[\x00-\x06\x0e-\x19]")
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"\n]*"\s*:|\[\s*\[|\[\s*\n)')
_LINE_END = re.compile(b"[\r\n]")

_HEAD = 1 << 16  # The kind of file is told from so many bytes.
_FIRST_CHUNK = 1 << 15  # It holds the header, which rules out the fast path, so it is short.
_CHUNK = 1 << 22  # It is below MAX_LINE, so only a line that spans chunks can be too long.


class TextFile:
    """A text file that can be read any number of times."""

    def __init__(self, content: Content, encoding: str | None) -> None:
        self.content = content
        self.size = content.size
        self.compression = self._find_compression()

        with self._bytes() as stream:
            head = stream.read(_HEAD)
        if head.startswith((b"PK\x03\x04", b"PAR1\x15")) or head[257:262] == b"ustar":
            raise TableError("it holds an archive, a workbook or Parquet; unpack it first")
        if _JSON.match(head):
            raise TableError(
                "it is JSON, which is not read. Save it as CSV, or load it into a data frame for "
                "closedbh.adjust_table"
            )

        # Without a mark or the user's word, the encoding is open until a byte is not ASCII.
        marks = {name: "\ufeff".encode(name) for name in _MARKED_ENCODINGS}
        marked = next((name for name, mark in marks.items() if head.startswith(mark)), None)
        self.mark = marks[marked] if marked else b""
        self._encoding = marked or (_known(encoding) if encoding else _utf_16_or_none(head))
        self._is_guessed = self._encoding is None

    def _find_compression(self) -> Compression | None:
        """Tell the compression from the first bytes, and refuse bgzip data without its end."""
        with self.content.open() as file:
            start = file.read(16)
            if start.startswith(b"\x1f\x8b\x08\x04") and start[12:14] == b"BC":
                file.seek(max(self.size - len(_BGZIP_END), 0))
                if file.read() != _BGZIP_END:
                    raise TableError("the bgzip data is truncated: its end marker is missing")
        return next((c for c in COMPRESSIONS.values() if re.match(c.magic, start)), None)

    @property
    def encoding(self) -> str:
        """The file's encoding. If that is still open, finding it takes a pass over the file."""
        if self._encoding is None:
            self._encoding = self._guess_encoding()
        return self._encoding

    def remarks(self) -> list[Remark]:
        """Return what is unusual about the bytes, as far as they have been read."""
        found = [routine(layout(self.compression.name))] if self.compression else []
        if self._encoding is not None and self._encoding != "utf-8":
            guess = f" (a guess; see {option('encoding')})" if self._is_guessed else ""
            found.append(layout(self._encoding + guess))
        return found

    @contextmanager
    def _bytes(self) -> Iterator[IO[bytes]]:
        """Open the file, without any compression."""
        try:
            with self.content.open() as file:
                if self.compression is None:
                    yield file
                else:
                    with self.compression.open(file, "rb") as stream:
                        yield stream
        except ERRORS_OF_DAMAGE as error:
            kind = self.compression.name if self.compression else "file's"
            raise TableError(f"the {kind} data is truncated or damaged ({error})") from None

    def _guess_encoding(self) -> str:
        """Return the first encoding that fits the whole file.

        Any 8-bit code page survives the way through cp1252 or latin-1 byte for byte.
        """
        for name in ("utf-8", "cp1252"):
            decoder = codecs.getincrementaldecoder(name)()
            try:
                with self._bytes() as stream:
                    for block in iter(lambda: stream.read(MAX_LINE * 4), b""):
                        decoder.decode(block)
                        if len(block) == MAX_LINE * 4 and not _LINE_END.search(block):
                            return name  # `chunks` refuses this line, so do not read on.
                    decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                continue
            return name
        return "latin-1"

    def _utf_8_blocks(self) -> Iterator[bytes]:
        """Yield the text as UTF-8, in blocks that may end anywhere between two characters."""
        decoder = None
        with self._bytes() as stream:
            stream.read(len(self.mark))
            first = stream.read(min(_FIRST_CHUNK, _CHUNK))
            try:
                for block in chain([first], iter(lambda: stream.read(_CHUNK), b"")):
                    is_between_characters = decoder is None or not decoder.getstate()[0]
                    is_ascii = self._encoding in _EXTENSIONS_OF_ASCII and block.isascii()
                    if is_ascii and is_between_characters:
                        yield block
                    else:
                        decoder = decoder or codecs.getincrementaldecoder(self.encoding)()
                        yield decoder.decode(block).encode()
                if decoder is not None:
                    decoder.decode(b"", final=True)
            except UnicodeError as error:
                raise TableError(
                    f"it is truncated, damaged or not {self.encoding} text ({error})"
                ) from None
        self._encoding = self._encoding or "utf-8"  # It was ASCII throughout.

    def chunks(self) -> Generator[bytes, None, None]:
        """Yield the text as UTF-8 in chunks of whole lines, with their line ends as they are."""
        unfinished = b""
        for block, following in pairwise(chain(self._utf_8_blocks(), [None])):
            assert block is not None
            if b"\x00" in block:
                raise TableError("it holds NUL bytes, so it is binary or damaged")
            _check_line_length(unfinished, block)

            cut = len(block) if following is None else _after_last_line_end(block)
            if cut == 0 and following is not None:
                unfinished += block
            elif unfinished or block:
                yield b"".join([unfinished, memoryview(block)[:cut]])
                unfinished = block[cut:]


def _after_last_line_end(block: bytes) -> int:
    """Return where a block's last whole line ends. A CR at its very end may precede an LF."""
    after_line_feed = block.rfind(b"\n") + 1
    return max(after_line_feed, block.rfind(b"\r", after_line_feed, -1) + 1)


def _check_line_length(unfinished: bytes, block: bytes) -> None:
    """Refuse the line that begins with ``unfinished`` and goes on in ``block``, if too long."""
    line_end = _LINE_END.search(block)
    n_more = line_end.start() if line_end else len(block)
    if len(unfinished) + n_more > MAX_LINE:
        lines = (unfinished + block[:n_more]).decode().split("\r")
        if max(map(len, lines)) > MAX_LINE:
            raise TableError(f"a line is longer than the limit of {MAX_LINE:,} characters")


def _utf_16_or_none(head: bytes) -> str | None:
    """Recognise UTF-16 without a mark by its zeros, and refuse any other binary file."""
    n_even = head[0::2].count(0)
    n_odd = head[1::2].count(0)
    if max(n_even, n_odd) > len(head) / 4 > 8 * min(n_even, n_odd):
        return "utf-16-be" if n_even > n_odd else "utf-16-le"
    if _CONTROL.search(head):
        raise TableError("this is a binary file, not text, Parquet or a workbook")
    return None


def _known(encoding: str) -> str:
    """Return Python's name for an encoding that the user gave."""
    try:
        "".encode(encoding)
    except LookupError:
        raise TableError(f"unknown encoding {encoding!r}") from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def cut_at_rows(chunks: Iterable[bytes], rows: RowRange | None) -> Iterator[tuple[bytes, bool]]:
    """Cut chunks at both ends of ``rows``, and yield each with whether it lies between them."""
    n_before = 0
    for chunk in chunks:
        if rows is None or n_before >= rows.last:
            yield chunk, rows is None
            continue
        lines = chunk.splitlines(keepends=True)
        start = max(rows.first - 1 - n_before, 0)
        stop = rows.last - n_before
        for part, is_in_range in [
            (lines[:start], False),
            (lines[start:stop], True),
            (lines[stop:], False),
        ]:
            if part:
                yield b"".join(part), is_in_range
        n_before += len(lines)
