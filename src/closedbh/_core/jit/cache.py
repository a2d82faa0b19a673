"""Compiled kernels on disk: one file each, which is used only if it is whole and can be trusted."""

import errno
import hashlib
import os
import stat
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_SIZE = hashlib.sha256().digest_size

used: set[Path] = set()  # The files that this process has read or written.
unsaved: list[OSError] = []  # Why it could not write others.


@cache
def _folder_name() -> str | None:
    """Return a name that changes with the kernels' sources, or None if those are not installed."""
    paths = sorted([*_PACKAGE.glob("kernels/**/*.py"), *_PACKAGE.glob("jit/*.py")])
    sources = b"".join(path.read_bytes() for path in paths)
    if not sources:
        return None
    digest = hashlib.sha256(sources).hexdigest()[:12]
    return f"closedbh-{digest}-{sys.implementation.cache_tag}"


def folders() -> list[Path]:
    """Return the cache's folders. All are read, and the first that allows it is written to."""
    name = _folder_name()
    if name is None:
        return []
    roots = [Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "kernels" / "__pycache__")]
    users_cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with suppress(RuntimeError):  # There may be no home directory.
        roots.append(Path(users_cache or Path.home() / ".cache", "closedbh"))
    return [root / name for root in roots]


def _is_trusted(target: Path | int) -> bool:
    """Return whether no stranger can have written to a folder or an open file.

    Loading cached code runs it. Besides this user, only root and the owner of the package are
    trusted, since they could change the package itself. Windows has no such modes, and keeps the
    user's cache private.
    """
    if sys.platform == "win32":
        return True
    if os.statvfs(target).f_flag & os.ST_RDONLY:  # This is how images are mounted.
        return True
    status = os.stat(target)
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return False
    return status.st_uid in (os.geteuid(), 0, _PACKAGE.stat().st_uid)


def is_warm() -> bool:
    """Return whether there is a folder of compiled code to load from."""
    for folder in folders():
        with suppress(OSError):
            if _is_trusted(folder):
                return True
    return False


def file_name(kernel: str, variant: str) -> str:
    """Return the name of the file for one kernel, compiled for one set of types and settings."""
    return f"{kernel}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"


def _checksum(name: str, content: bytes) -> bytes:
    """Return a checksum that fails for a damaged file, and for one under another's name."""
    return hashlib.sha256(name.encode() + content).digest()


def read(name: str) -> bytes | None:
    """Return the content of a cached file, or None if no folder has a sound copy."""
    for folder in folders():
        with suppress(OSError), (folder / name).open("rb") as file:
            if not (_is_trusted(folder) and _is_trusted(file.fileno())):
                continue
            checksum = file.read(_CHECKSUM_SIZE)
            content = file.read()
            if checksum == _checksum(name, content):
                used.add(folder / name)
                return content
    return None


def write(name: str, content: bytes) -> None:
    """Store a file. A failure, as on a full disk, only leaves the kernel uncached."""
    errors = []
    for folder in folders():
        try:
            _write_into(folder, name, content)
        except OSError as error:
            errors.append(OSError(error.errno, error.strerror, str(folder)))
        else:
            used.add(folder / name)
            return
    unsaved.extend(errors)


def why_unsaved() -> str:
    """Say why compiled code could not be saved, and what would mend that."""
    why = "; ".join(dict.fromkeys(map(str, unsaved)))
    why = why or "compiling is turned off, or this Numba does not allow it"
    return (
        f"the compiled code was not saved ({why}). Set NUMBA_CACHE_DIR to a folder that you can "
        "write to, now and for later runs"
    )


def _write_into(folder: Path, name: str, content: bytes) -> None:
    """Write a file under a temporary name first, so that no other process reads a part of it."""
    folder.mkdir(mode=0o755, parents=True, exist_ok=True)
    if not _is_trusted(folder):
        raise OSError(errno.EPERM, "Other users can write to this folder")

    partial = folder / f"{name}.{os.urandom(8).hex()}"
    try:
        partial.touch(mode=0o644, exist_ok=False)
        partial.write_bytes(_checksum(name, content) + content)
        partial.replace(folder / name)
    finally:
        with suppress(OSError):
            partial.unlink()
