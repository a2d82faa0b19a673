"""The rule for when two labels are the same, and so name one family.

- Numbers are the same if their values are exactly equal, whatever their types: 1 is 1.0.
- Dates and times are the same if they are the same moment, whatever their types or units.
- Text is the same only if it is equal. So 007 is not 7, and 1D2 is not 1E2.
- Tuples are the same if their parts are. All missing parts are alike.

A text file has no types, so its cells are text, with two allowances: spaces around a cell do not
count, and neither does the ".0" that some tools write after a whole number. The module
``_tables/selection/labels.py`` applies that to whole columns.
"""

import datetime
import re
import unicodedata
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from closedbh._core.base.checks import is_instance, is_missing

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)", re.ASCII)
_FINER_THAN_MICROSECONDS = ("ns", "ps", "fs", "as")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"))


def label_key(label: Any) -> Hashable:
    """Return a dictionary key that is equal for labels that are the same. None is missing."""
    if isinstance(label, str):
        return label
    if is_missing(label):
        return None
    if isinstance(label, tuple):
        return tuple(map(label_key, label))
    if isinstance(label, datetime.date | np.datetime64):
        return datetime.datetime, _nanoseconds(_as_datetime64(label))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        if is_instance(label, "pandas", "Timedelta"):
            label = label.to_timedelta64()  # type: ignore[union-attr]
        return datetime.timedelta, _nanoseconds(np.timedelta64(label))
    key: Hashable = label.item() if isinstance(label, np.generic) else label
    return key


def _as_datetime64(moment: Any) -> Any:
    """Return a date or a time as NumPy's type, in UTC if it has a time zone."""
    if is_instance(moment, "pandas", "Timestamp"):
        return moment.to_datetime64()
    if getattr(moment, "tzinfo", None) is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(moment)


def _nanoseconds(time: Any) -> int:
    """Return a NumPy moment or duration as a Python int, which cannot overflow."""
    kind = time.dtype.kind
    if np.datetime_data(time.dtype)[0] in _FINER_THAN_MICROSECONDS:
        return int(time.astype(f"{kind}8[ns]").astype(np.int64))
    return int(time.astype(f"{kind}8[us]").astype(np.int64)) * 1000


def appearance(label: Any) -> Hashable:
    """Return a key that is equal for labels that a reader could take for one another."""
    if isinstance(label, tuple):
        return tuple(map(appearance, label))
    text = str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    text = "".join(text.casefold().split())
    return Decimal(text) if _DECIMAL.fullmatch(text) else text


def look_alikes(distinct_labels: Iterable[Any]) -> tuple[Any, Any] | None:
    """Return two labels that differ only in case, spacing, Unicode form or leading zeros."""
    seen: dict[Hashable, Any] = {}
    for label in distinct_labels:
        earlier = seen.setdefault(appearance(label), label)
        if earlier is not label:
            return earlier, label
    return None
