"""What all plots share: axes, colours, shapes and legends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from neo_opt.errors import InputError

# The first seven are Okabe and Ito's. Each later one lies as far as it can from those before it,
# for normal sight and for the three kinds of dichromacy at once.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#592c00"),
    *("#37169b", "#900064", "#906fff", "#e9004e", "#a6e99b", "#59e964", "#596437", "#6f007a"),
    *("#ff7a90", "#6f002c", "#6f43c8", "#859bff", "#854e00", "#bc16a6", "#b19b43", "#ffc8ff"),
    *("#90647a", "#b1b16f", "#37597a", "#a6b1d3", "#85bca6", "#9b004e", "#004337", "#bc59d3"),
)

# Past this many clusters colour is not enough, so shapes and numbers are used too.
FEW = 8

# A vector file holds a collection of more items than this as a bitmap.
CROWD = 5000

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a label such as $x$ stays text."""

LETTERS = {"alpha": "α", "beta": "β"}

_NARROW = 3.2  # inches, which the axes of a journal's column stay below
_LEGEND_ROWS = 18
_DASHES = ("-", "--", "-.", ":")


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """These axes, or those of a new figure of this size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes; got a {type(ax).__name__}")
    return ax


def colour(index: int) -> str:
    """The colour of a cluster or of a run."""
    return COLOURS[index % len(COLOURS)]


def shape(cluster: int) -> str:
    """The marker of a point that is in this cluster alone."""
    return "osD^v"[cluster // FEW % 5]


def is_narrow(ax: Axes) -> bool:
    """Whether the axes have no width to spare, as in a journal's column."""
    return ax.bbox.width / ax.figure.dpi < _NARROW


def key(marker: str, colour: str, **more: Any) -> Line2D:
    """A marker for a legend."""
    return Line2D([], [], linestyle="", marker=marker, color=colour, **more)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], *, beside: bool) -> None:
    """A legend of literal names, inside the axes or beside them: on the right, or below."""
    placing: dict[str, Any] = {"loc": "best", "ncols": 1 + (len(entries) - 1) // _LEGEND_ROWS}
    placing["fontsize"] = "x-small" if is_narrow(ax) else "small"
    if beside and is_narrow(ax):
        drop = ScaledTranslation(0, -0.45 * ax.axison, ax.figure.dpi_scale_trans)
        placing |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
        placing |= {"bbox_transform": ax.transAxes + drop, "ncols": _columns(ax, entries)}
        placing |= {"handlelength": 1, "labelspacing": 0.3, "borderpad": 0}
    elif beside:
        placing |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    box = ax.legend(
        [handle for handle, _ in entries],
        [""] * len(entries),  # Matplotlib would drop a name that starts with an underscore
        handletextpad=0.4,
        columnspacing=0.8,
        **placing,
    )
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=name, **LITERAL)


def _columns(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> int:
    """As many as fit under the axes, at about 22 letters to the inch and 4 for each marker."""
    widths, room = [4 + len(name) for _, name in entries], 22 * ax.bbox.width / ax.figure.dpi
    for rows in range(1, len(widths)):
        columns = np.array_split(widths, -(-len(widths) // rows))
        if sum(map(max, columns)) <= room:
            return len(columns)
    return 1


def line(index: int) -> dict[str, Any]:
    """The properties of the line of a run."""
    dashes = _DASHES[index % len(_DASHES)]
    return {"color": colour(index), "linestyle": dashes, "linewidth": 1.6}


def size(lines: int) -> tuple[float, float]:
    """The size of a figure with room for the legend of so many lines."""
    return (6.4 if lines <= FEW else 9.0), 4.2


def finish(ax: Axes, entries: Sequence[tuple[Artist, str]], beside: bool = False) -> Axes:
    """Add the legend. Lines keep their names, so that a later `ax.legend()` finds them."""
    for artist, name in entries:
        artist.set_label(name.replace("$", r"\$"))
    ax.grid(alpha=0.25)
    legend(ax, entries, beside=beside or len(entries) > FEW)
    return ax
