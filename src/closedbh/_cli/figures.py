"""Save a figure under the name that the user gave."""

from pathlib import PurePath
from typing import TYPE_CHECKING

from closedbh._base.files import check_writable, replacing
from closedbh._base.optional import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def check_figure(name: str) -> None:
    """Fail before the work, not after it."""
    require("matplotlib", "plot", "Drawing")
    check_writable(name)
    if _format(name) not in _FORMATS:
        raise ValueError(f"cannot draw {name}: its ending must be one of {', '.join(_FORMATS)}")


def _format(name: str) -> str:
    return PurePath(name).suffix.lower()[1:]


def save_figure(figure: "Figure", name: str) -> None:
    with replacing(name) as file:
        figure.savefig(file, format=_format(name), dpi=130)
