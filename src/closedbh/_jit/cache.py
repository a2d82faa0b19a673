"""Compiled kernels on disk: one file each, which is used only if it is whole."""

import hashlib
import os
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM = hashlib.sha256().digest_size

used: set[Path] = set()  # the files that this process has read or written
unsaved: list[OSError] = []  # why it could not write others


@cache
def _folder_name() -> str | None:
    """Code is valid only for the sources it came from, so without them nothing is cached."""
    sources = b"".join(
        path.read_bytes()
        for path in sorted([*_PACKAGE.glob("_kernels/**/*.py"), *_PACKAGE.glob("_jit/*.py")])
    )
    digest = hashlib.sha256(sources).hexdigest()[:12]
    return f"closedbh-{digest}-{sys.implementation.cache_tag}" if sources else None


def folders() -> list[Path]:
    """All are read. The first that can be written to is."""
    roots = [Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "_kernels" / "__pycache__")]
    users = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with suppress(RuntimeError):  # no home directory
        roots.append(Path(users or Path.home() / ".cache", "closedbh"))
    name = _folder_name()
    return [root / name for root in roots] if name else []


def is_warm() -> bool:
    return any(os.path.isdir(folder) for folder in folders())


def key(kernel: str, variant: str) -> str:
    return f"{kernel}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"


def read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                used.add(folder / name)
                return stored[_CHECKSUM:]
    return None


def write(name: str, content: bytes) -> None:
    """A failure, as on a full disk, only leaves the kernel uncached."""
    errors = []
    for folder in folders():
        partial = folder / f"{name}.{secrets.token_hex(8)}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(folder / name)
        except OSError as error:
            errors.append(OSError(error.errno, error.strerror, str(folder)))
        else:
            return used.add(folder / name)
        finally:
            with suppress(OSError):
                partial.unlink()
    unsaved.extend(errors)
