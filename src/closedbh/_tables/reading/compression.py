"""The formats of compressed files, and readers that leave no byte of them unread."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NamedTuple

from zlib_ng import gzip_ng, zlib_ng

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ERRORS_OF_DAMAGE: Any = (EOFError, OSError, zlib_ng.error, lzma.LZMAError, zstd.ZstdError)

_BLOCK = 1 << 16  # bytes


class Compression(NamedTuple):
    """A format of compressed files."""

    name: str
    magic: bytes  # A pattern for its first bytes.
    open: Callable[..., Any]


class _Streams(io.RawIOBase):
    """The content of one stream after another, with any zeros that pad them skipped.

    Python's own readers of xz and bz2 stop in silence where no stream starts, and so drop the rest.
    """

    def __init__(self, file: IO[bytes], new_decompressor: Callable[[], Any]) -> None:
        self._file = file
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data.lstrip(b"\0")
                while not packed and (block := self._file.read(_BLOCK)):
                    packed = block.lstrip(b"\0")
                if not packed:
                    return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input:
                packed = self._file.read(_BLOCK)
                if not packed:
                    raise EOFError("it ends within a stream")

            content = self._decompressor.decompress(packed, len(buffer))
            if content:
                buffer[: len(content)] = content
                return len(content)


def _open_streams(
    open_to_write: Callable[..., Any],
    new_decompressor: Callable[[], Any],
    file: IO[bytes],
    mode: str,
) -> Any:
    """Open xz or bz2 data."""
    if mode == "rb":
        return io.BufferedReader(_Streams(file, new_decompressor))
    return open_to_write(file, mode)


def _open_gzip(file: IO[bytes], mode: str) -> gzip.GzipFile:
    """Open gzip data. The same text is always written as the same bytes."""
    if mode == "rb":  # A table is read twice, and zlib-ng reads it more than twice as fast.
        return gzip_ng.GzipNGFile("", mode, fileobj=file)  # type: ignore[no-untyped-call]
    return gzip.GzipFile("", mode, compresslevel=6, fileobj=file, mtime=0)


_open_bz2 = partial(_open_streams, bz2.open, bz2.BZ2Decompressor)
_open_xz = partial(_open_streams, lzma.open, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ))

COMPRESSIONS = {
    ".gz": Compression("gzip", rb"\x1f\x8b", _open_gzip),
    ".bz2": Compression("bz2", rb"BZh[1-9](1AY&SY|\x17rE8P)", _open_bz2),
    ".xz": Compression("xz", rb"\xfd7zXZ\x00", _open_xz),
    ".zst": Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
}
