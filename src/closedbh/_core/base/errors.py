"""The public exceptions and warnings."""

import sys
import warnings

from closedbh._core.base.spelling import as_arguments

# A warning points at the first caller outside these packages, which all may call on its behalf.
_GO_BETWEENS = ("closedbh", "pandas", "polars", "sklearn", "contextlib")


class _Error(ValueError):
    """An error whose message may name options. It reads as in Python, and keeps both spellings."""

    def __init__(self, message: str) -> None:
        super().__init__(as_arguments(message))
        self._message = message


class OptionError(_Error):
    """An argument has a value that is wrong for any data. It is a `ValueError`."""


class TableError(_Error):
    """A table cannot be read, corrected or written as was asked. It is a `ValueError`."""


class GuaranteeError(_Error):
    """``strict=True`` was given, and the verdict is not ``"holds"``. It is a `ValueError`."""


class GuaranteeWarning(UserWarning):
    """There is reason to doubt that the false discovery rate is controlled as you expect."""


class TableWarning(UserWarning):
    """A table's result may not be the one that you want, although its guarantee is untouched."""


def message_of(error: BaseException) -> str:
    """Return an error's message, with both spellings of any option in it."""
    return error._message if isinstance(error, _Error) else str(error)


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Raise a warning at the line of the user's own code that led here."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _GO_BETWEENS:
        frame = frame.f_back
        level += 1
    warnings.warn(as_arguments(message), category, stacklevel=level)
