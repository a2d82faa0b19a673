"""Write a file so that it is either complete or not there, and notice when one changes."""

import os
import re
import stat
import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_DESCRIPTOR = re.compile(
    r"/(dev|proc/(self|thread-self|(?P<process>\d+)(/task/\d+)?))/fd/(?P<number>\d+)"
)
_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def stamp(path: str | Path) -> tuple[int, ...]:
    """Return a file's size, time and number, to tell whether it changed between two passes."""
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns, status.st_ino


def identity(file: str | int) -> Hashable:
    """Return what is the same for every name, link and descriptor of one file."""
    status = os.stat(file)
    if status.st_ino == 0:  # Some network drives do not number their files.
        return file if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
    return status.st_dev, status.st_ino


def descriptor(name: str | None) -> int | None:
    """Return the open file of this process that ``name`` stands for, such as 1 for /dev/stdout."""
    if name is None or name == "-":
        return 1
    for _ in range(40):  # links, one at a time: resolving all would reach the file itself
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        match = _DESCRIPTOR.fullmatch(name)
        if match and match["process"] in (None, str(os.getpid())):
            return int(match["number"])
        if name in _STREAMS or not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return _STREAMS.get(name)


def check_writable(name: str | None) -> None:
    """Fail before a long run rather than after it, if ``name`` cannot be written."""
    number = descriptor(name)
    if number is not None or name is None:
        if number == 1 and sys.stdout is None:
            raise ValueError("cannot write the output: standard output is closed; name a file")
        return

    folder = os.path.dirname(os.path.realpath(name))
    if os.path.isdir(name):
        raise ValueError(f"cannot write {name}: it is a directory")
    if not os.path.isdir(folder):
        raise ValueError(f"cannot write {name}: its directory does not exist")
    # Renaming over a file needs no right to the file itself, and root has every right.
    if os.path.isfile(name) and not (os.access(name, os.W_OK) and os.stat(name).st_mode & 0o222):
        raise ValueError(f"cannot write {name}: it is write-protected")


def is_same_file(name: str, other: str | None) -> bool:
    """Return whether two names lead to the same file, which need not exist yet."""
    if other is None or "-" in (name, other):
        return False
    if os.path.exists(name) and os.path.exists(other):
        return identity(name) == identity(other)
    return os.path.realpath(name) == os.path.realpath(other)


def other_links(name: str | None) -> int:
    """Return how many more names the file has, which will keep its old content."""
    if name is None or descriptor(name) is not None or not os.path.isfile(name):
        return 0
    return os.stat(name).st_nlink - 1


@contextmanager
def replacing(name: str | None) -> Iterator[IO[bytes]]:
    """Open a file that replaces ``name`` only if the block succeeds. None is standard output."""
    number = descriptor(name)
    try:
        if name is None or name == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif number is not None:  # it keeps its place, or goes on appending
            with open(os.dup(number), "wb") as shared:
                yield shared
        elif os.path.exists(name) and not os.path.isfile(name):  # a pipe or a device
            with open(name, "wb") as device:
                yield device
        else:
            with _beside(Path(os.path.realpath(name))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ValueError(
            f"cannot write {name or 'the output'}: {error.strerror or error}"
        ) from None


def _copy_rights(source: Path, target: Path) -> None:
    """Copy the mode, and the group and owner as far as this user may give them away."""
    status = source.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(target, -1, status.st_gid)
        with suppress(OSError):
            os.chown(target, status.st_uid, -1)
    target.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def _beside(target: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file beside ``target``, and rename it to that when it is complete."""
    temporary = target.with_name(f".closedbh-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                _copy_rights(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
