"""Write a file so that it is either complete or not there, and notice when one changes."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def stamp(path: str | Path) -> tuple[int, int]:
    """A file's size and time, to tell whether it changed between two passes."""
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def check_writable(name: str | None) -> None:
    """Fail before a long run rather than after it."""
    if name is None or name == "-":
        return
    if os.path.isdir(name):
        raise ValueError(f"cannot write {name}: it is a directory")
    if not os.path.isdir(os.path.dirname(os.path.realpath(name))):
        raise ValueError(f"cannot write {name}: its directory does not exist")


@contextmanager
def replacing(name: str | None) -> Iterator[IO[bytes]]:
    """A file that replaces ``name`` only if the block succeeds. None is standard output."""
    try:
        if name is None or name == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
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


@contextmanager
def _beside(target: Path) -> Iterator[IO[bytes]]:
    temporary = target.with_name(f".closedbh-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
