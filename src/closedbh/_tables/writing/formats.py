"""Which format a name's ending asks for."""

import os
from pathlib import PurePath
from typing import NamedTuple

from closedbh._core.base.errors import OptionError
from closedbh._core.base.files import check_writable
from closedbh._tables.reading.compression import COMPRESSIONS, Compression

_NOT_WRITTEN = {
    ".xls",
    ".xlsm",
    ".ods",
    ".zip",
    ".bgz",
    ".json",
    ".feather",
    ".arrow",
    ".rds",
    ".h5",
}


class Format(NamedTuple):
    """The ending that names a format, and any compression around it."""

    ending: str
    compression: Compression | None


def format_of(name: str | None) -> Format:
    """Return the format that a file's name asks for."""
    path = PurePath((name or "").lower())
    compression = COMPRESSIONS.get(path.suffix)
    ending = PurePath(path.stem).suffix if compression else path.suffix
    return Format({".pq": ".parquet", ".tab": ".tsv"}.get(ending, ending), compression)


def shows_text(name: str | None) -> bool:
    """Return whether people read the numbers in this output as text, as in all but Parquet."""
    return format_of(name).ending != ".parquet"


def without_ending(name: str) -> str:
    """Return a file's name without its ending, and without that of any compression."""
    stem, ending = os.path.splitext(name)
    return os.path.splitext(stem)[0] if ending.lower() in COMPRESSIONS else stem


def is_folder(name: str) -> bool:
    """Return whether an output is a folder. A path object has lost the slash that would say so."""
    return name.endswith(("/", os.sep)) or os.path.isdir(name)


def check_output(name: str | None, *, may_be_folder: bool = False) -> None:
    """Fail before the work if the table cannot be written under this name."""
    if may_be_folder and name is not None and is_folder(name):
        if os.path.isfile(name.rstrip("/" + os.sep)):
            raise OptionError(f"cannot write into {name}: it is a file")
        return
    check_writable(name)
    ending, compression = format_of(name)
    if ending in _NOT_WRITTEN or (compression and ending in (".parquet", ".xlsx")):
        raise OptionError(
            f"cannot write {name}: the formats are .parquet, .xlsx and text, "
            f"which may end in {', '.join(COMPRESSIONS)}"
        )
