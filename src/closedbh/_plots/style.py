"""The colours, axes and legends that all plots share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

from closedbh._core.base.optional import require
from closedbh._core.base.text import printable, without_middle
from closedbh._core.procedures.base import Procedure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#999999"
RED = "#B3261E"
_COLOURS = {"bh": BLUE, "by": "#56B4E9", "su": "#E69F00", "ebh": BLUE}
_IMPROVEMENTS_OF_BH: dict[str, dict[str, Any]] = {
    "mabh": {"color": "#009E73", "linestyle": ":"},
    "envelope-bh": {"color": "#CC79A7", "linestyle": "-."},
}

_LONGEST_TITLE = 60  # characters
_DPI = 300  # Journals ask for this.
_EDITABLE_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
_LEGEND_MARGIN = 1.3  # The layout may still shrink the axes after a legend is measured.
_MOST_HEADROOM = 0.6  # of the axes' height


def line_style(procedure: Procedure) -> dict[str, Any]:
    """Return a procedure's colour and dashes. A classical method is dashed."""
    if procedure.name in _IMPROVEMENTS_OF_BH:
        return _IMPROVEMENTS_OF_BH[procedure.name]
    colour = _COLOURS[procedure.baseline]
    if procedure.is_classical:
        return {"color": colour, "linestyle": "--"}
    return {"color": ORANGE if colour == BLUE else colour, "linestyle": "-"}


def legend_label(procedure: Procedure) -> str:
    """Return a procedure's name, with a mark if it is this project's own."""
    if procedure.caveat:
        return f"{procedure.label} (not peer reviewed)"
    return procedure.label


def as_plain_text(text: str, longest: int = _LONGEST_TITLE) -> str:
    """Return a user's text without control characters. If it is long, its middle is left out."""
    return without_middle(printable(str(text)), longest)


def prepare(ax: "Axes | None", title: str | None) -> "Axes":
    """Return the axes to draw on, which are new ones if none are given."""
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot", "Drawing").subplots(layout="constrained")
    if title is not None:
        ax.set_title(as_plain_text(title), parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def status_line(status: str) -> str | None:
    """Return what a figure has to say of a run whose verdict is not "holds"."""
    lines = {
        "void": "Void: this run has no FDR guarantee. Do not publish it.",
        "doubtful": "Doubtful: the FDR guarantee of this run is in doubt.",
    }
    return lines.get(status)


def legend_above_data(ax: "Axes", *, n_columns: int = 1, **options: Any) -> None:
    """Add a legend, and extend the y axis so that nothing that is drawn reaches it."""
    legend = ax.legend(
        frameon=False, loc="upper left", ncols=n_columns, fontsize="small", **options
    )
    share = legend.get_window_extent().height / ax.get_window_extent().height
    headroom = min(share * _LEGEND_MARGIN + 0.03, _MOST_HEADROOM)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - headroom))


@contextmanager
def without_font_warnings() -> Iterator[None]:
    """Let a letter that the font lacks be drawn as a box, without a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        yield


def settle_layout(figure: Any) -> None:
    """Give the axes their final size, so that text can be fitted into them."""
    with without_font_warnings():
        figure.draw_without_rendering()


def save(figure: "Figure", file: IO[bytes], format_name: str) -> None:
    """Write a figure. In a vector format, its text stays text."""
    from matplotlib import rc_context

    more: dict[str, Any] = {}
    if format_name in ("tif", "tiff"):
        more["pil_kwargs"] = {"compression": "tiff_lzw"}
    elif format_name == "pdf":  # Without a date, the same run gives the same bytes.
        more["metadata"] = {"CreationDate": None}
    with without_font_warnings(), rc_context(_EDITABLE_TEXT):
        figure.savefig(file, format=format_name, dpi=_DPI, **more)
