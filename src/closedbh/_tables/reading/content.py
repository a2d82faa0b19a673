"""The bytes of a file, which can be read any number of times."""

import hashlib
import io
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from closedbh._core.base.errors import TableError
from closedbh._core.base.files import stamp


class InMemory:
    """Bytes that a result owns. They outlast their file, and can be pickled."""

    def __init__(self, data: bytes, name: str = "") -> None:
        self.data = data
        self.name = name
        self.size = len(data)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the bytes as a file."""
        yield io.BytesIO(self.data)


class OnDisk:
    """A file that is read where it is, since it may be larger than the memory."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.name = path.name
        self._stamp = stamp(path)
        self.size = self._stamp[0]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file, and check before and afterwards that it has not changed."""
        with self.path.open("rb") as file:
            self._check_unchanged()
            yield file
        self._check_unchanged()

    def _check_unchanged(self) -> None:
        """Refuse a file whose rows may not be those of an earlier pass."""
        if stamp(self.path) != self._stamp:
            raise TableError("the file changed while it was being read")


Content = InMemory | OnDisk


def content_of(name: str, *, in_place: bool) -> Content:
    """Return the bytes of a file or a pipe. ``-`` is standard input."""
    if name == "-" and sys.stdin is None:
        raise TableError("it is closed")
    try:
        if name == "-":
            return _from_stream(sys.stdin.buffer, "", in_place)
        with open(name, "rb") as file:
            if in_place and os.path.isfile(name):
                return OnDisk(Path(name))
            return _from_stream(file, os.path.basename(name), in_place)
    except OSError as error:
        raise TableError(error.strerror or str(error)) from None


def _from_stream(stream: IO[bytes], name: str, in_place: bool) -> Content:
    """Return all that a stream holds. To be read ``in_place``, it goes to a temporary file."""
    if stream.isatty():  # A terminal reports its end only once, so no read may go past it.
        return InMemory(b"".join(iter(lambda: os.read(stream.fileno(), 1 << 16), b"")))
    if not in_place:
        return InMemory(stream.read(), name)
    folder = tempfile.mkdtemp()
    try:
        with open(os.path.join(folder, "input"), "wb") as copy:
            shutil.copyfileobj(stream, copy)
    except BaseException:
        shutil.rmtree(folder)
        raise
    content = OnDisk(Path(copy.name))
    weakref.finalize(content, shutil.rmtree, folder, ignore_errors=True)
    return content


def checksum(content: Content) -> str:
    """Return the SHA-256 of the bytes."""
    with content.open() as file:
        return hashlib.file_digest(cast(io.BytesIO, file), "sha256").hexdigest()
