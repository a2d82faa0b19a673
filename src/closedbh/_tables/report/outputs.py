"""Check and save the figures and the report, under the names that the user gave."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from closedbh._core.base.errors import OptionError
from closedbh._core.base.files import check_writable, descriptor, is_same_file, replacing
from closedbh._core.base.optional import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def _ending(name: str) -> str:
    """Return a name's ending in lower case, without its dot."""
    return PurePath(name).suffix.lower()[1:]


def _check_is_new(name: str, others: Sequence[str | None]) -> None:
    """Refuse a name that cannot be written, or that would replace one of the ``others``."""
    check_writable(name)
    if any(is_same_file(name, other) for other in others):
        raise OptionError(f"{name} would replace the input or another output")


def check_figure(name: str | None, others: Sequence[str | None] = ()) -> None:
    """Fail before the work if a figure cannot be drawn, or saved under any ``name``."""
    require("matplotlib", "plot", "Drawing")
    if name is not None:
        _check_is_new(name, others)
        if _ending(name) not in _FORMATS:
            endings = ", ".join(_FORMATS)
            raise OptionError(f"cannot draw {name}: its ending must be one of {endings}")


def check_report(name: str, others: Sequence[str | None]) -> None:
    """Fail before the work if a report cannot be saved under this name."""
    require("matplotlib", "plot", "The report")
    require("jinja2", "plot", "The report")
    if _ending(name) not in ("html", "htm") or descriptor(name) is not None:
        raise OptionError(f"cannot write the report to {name}: its name must end in .html")
    _check_is_new(name, others)


def save_figure(figure: "Figure", name: str) -> None:
    """Save a figure in the format that the name's ending asks for."""
    from closedbh._plots.style import save

    with replacing(name) as file:
        save(figure, file, _ending(name))
