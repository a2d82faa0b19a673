"""From bytes to text: compression, encodings, and the limit on line length."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from closedbh._base.files import stamp
from closedbh._tables.base import MAX_LINE, TableError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


class Compression(NamedTuple):
    name: str
    magic: bytes  # a pattern
    open: Callable[..., Any]


def _open_gzip(file: IO[bytes], mode: str) -> gzip.GzipFile:
    return gzip.GzipFile("", mode, compresslevel=6, fileobj=file, mtime=0)


COMPRESSIONS = {
    ".gz": Compression("gzip", rb"\x1f\x8b", _open_gzip),
    ".bz2": Compression("bz2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    ".xz": Compression("xz", rb"\xfd7zXZ\x00", lzma.open),
    ".zst": Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
}
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_MARKS = ["utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be"]  # longest mark first
_CONTROL = re.compile("[\x00-\x06\x0e-\x19]")
_CHUNK = 1 << 22  # characters; below MAX_LINE, so only a chunk's last line can be too long


class Source:
    """A text file that can be read any number of times."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self._stamp = path, stamp(path)
        with path.open("rb") as file:
            start = file.read(16)
            if start.startswith(b"\x1f\x8b\x08\x04") and start[12:14] == b"BC":
                file.seek(max(self._stamp[0] - len(_BGZIP_END), 0))
                if file.read() != _BGZIP_END:
                    raise TableError("the bgzip data is truncated: its end marker is missing")
        self.compression = next(
            (c for c in COMPRESSIONS.values() if re.match(c.magic, start)), None
        )
        with self._bytes() as stream:
            head = stream.read(1 << 16)
        if head.startswith((b"PK\x03\x04", b"PAR1\x15")) or head[257:262] == b"ustar":
            raise TableError("it holds an archive, a workbook or Parquet; unpack it first")
        marked = next((name for name in _MARKS if head.startswith("\ufeff".encode(name))), None)
        self.has_mark = marked is not None
        self.encoding = marked or (_known(encoding) if encoding else self._guess(head))
        self.guessed = not (marked or encoding or self.encoding.startswith("utf"))

    @contextmanager
    def _bytes(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                if self.compression is None:
                    yield file
                else:
                    with self.compression.open(file, "rb") as stream:
                        yield stream
            if stamp(self.path) != self._stamp:
                raise TableError("the file changed while it was being read")
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            kind = self.compression.name if self.compression else "file's"
            raise TableError(f"the {kind} data is truncated or damaged ({error})") from None

    def _guess(self, head: bytes) -> str:
        """Any 8-bit code page survives the way through cp1252 or latin-1 byte for byte."""
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 8 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        if _CONTROL.search(head.decode("latin-1")):
            raise TableError("this is a binary file, not text, Parquet or a workbook")
        for name in ("utf-8", "cp1252"):
            decoder = codecs.getincrementaldecoder(name)()
            try:
                with self._bytes() as stream:
                    while block := stream.read(MAX_LINE * 4):
                        decoder.decode(block)
                        if len(block) == MAX_LINE * 4 and not (b"\n" in block or b"\r" in block):
                            return name  # `chunks` refuses this line; no need to read on
                    decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                continue
            return name
        return "latin-1"

    def chunks(self) -> Generator[str, None, None]:
        """The text in runs of whole lines, with their line ends as they are."""
        with self._bytes() as stream:
            text = io.TextIOWrapper(stream, self.encoding, newline="")
            try:
                text.read(int(self.has_mark))
                while chunk := text.read(_CHUNK):
                    started = len(chunk) - 1 - max(chunk.rfind("\n"), chunk.rfind("\r"))
                    rest = text.readline(MAX_LINE + 3)
                    if started + len(rest.rstrip("\r\n")) > MAX_LINE:
                        raise TableError(
                            f"a line is longer than the limit of {MAX_LINE:,} characters"
                        )
                    chunk += rest
                    if "\x00" in chunk:
                        raise TableError("it holds NUL bytes, so it is binary or damaged")
                    yield chunk
            except UnicodeError as error:
                raise TableError(
                    f"it is truncated, damaged or not {self.encoding} text ({error})"
                ) from None


def _known(encoding: str) -> str:
    try:
        "".encode(encoding)
    except LookupError:
        raise TableError(f"unknown encoding {encoding!r}") from None
    return codecs.lookup(encoding).name.removesuffix("-sig")
