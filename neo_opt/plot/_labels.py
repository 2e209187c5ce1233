"""Names of nodes and numbers of clusters, in places where they hide as little as they can."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text

from neo_opt._types import Floats, Labels
from neo_opt.model.cover import Cover
from neo_opt.plot import _style

_MOST_NUMBERS = 64
_MOST_PLACED = 200  # labels; any more stand above their marks, since no room would be found

# Lengths are in typographic points, and a cost is in points of distance from what is labelled.
_GAPS = (0, 2, 5, 9, 14, 20, 27, 35, 45, 60)
_TURNS = np.pi / 8 * np.array([0, 4, -4, 8, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7, -7])
_DIRECTIONS = np.column_stack([np.sin(_TURNS), np.cos(_TURNS)])
_HIDING_ALL = 20_000  # the cost of hiding every mark, of which each has an equal part


def write(ax: Axes, places: Floats, radii: Floats, cover: Cover, names: Labels | None) -> None:
    """Name the nodes, and number many clusters. Marks with the radius 0 may be written over."""
    style: dict[str, Any] = {"ha": "center", "va": "center", "textcoords": "offset points"}
    style |= {"fontsize": "xx-small" if _style.is_narrow(ax) else "x-small", "zorder": 4}
    labels: list[_Label] = []

    def add(
        words: str, row: int, box: dict[str, Any], colour: str, pad: tuple[float, float]
    ) -> None:
        line = {"arrowstyle": "-", "lw": 0.5, "color": colour, "shrinkA": 0, "shrinkB": radii[row]}
        text = ax.annotate(words, tuple(places[row]), (0, radii[row] + 5), arrowprops=line, **style)
        text.set(bbox=box, in_layout=False, **_style.LITERAL)
        labels.append(_Label(text, text.arrow_patch, radii[row], pad))
        labels[-1].line.set_visible(False)

    for row, name in enumerate(() if names is None else names):
        add(str(name), row, {"pad": 0.3, "fc": "#ffffffa0", "ec": "none"}, "black", (0.5, -0.5))
    for cluster, *others in _copies(cover) if _style.FEW < cover.k <= _MOST_NUMBERS else ():
        colour = _style.colour(cluster)
        box = {"boxstyle": "round,pad=0.15", "fc": "#ffffffe0", "ec": colour}
        words = f"{cluster} ×{1 + len(others)}" if others else str(cluster)
        add(words, _middle(places, cover, cluster), box, colour, (1.2, 1.2))
    if labels:
        ax.add_artist(_Placer(labels[-_MOST_PLACED:], places, radii))


def _copies(cover: Cover) -> list[list[int]]:
    """The clusters that are not empty, with equal ones together."""
    copies = defaultdict(list)
    for cluster, rows in enumerate(cover.indices()):
        if len(rows):
            copies[rows.tobytes()].append(cluster)
    return list(copies.values())


def _middle(places: Floats, cover: Cover, cluster: int) -> int:
    """The member that is nearest to the middle of the least shared ones."""
    rows = cover.matrix[:, [cluster]].nonzero()[0]
    off = places[rows] - np.average(places[rows], axis=0, weights=cover.counts[rows] ** -2.0)
    return rows[np.sum(off**2, axis=1).argmin()]


class _Label(NamedTuple):
    """A text, the line to its mark, the radius of that mark, and the text's margin."""

    text: Annotation
    line: Any
    radius: float
    pad: tuple[float, float]


class _Placer(Artist):
    """Moves the labels just before they are drawn, when the size of the axes is settled."""

    zorder = 0

    def __init__(self, labels: list[_Label], places: Floats, radii: Floats) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._labels, self._places, self._radii = labels, places, radii

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        unit = renderer.points_to_pixels(1)

        def on_paper(places: Any) -> Floats:
            return (ax.transData.transform(places) - ax.bbox.min) / unit

        page = _Page(ax.bbox.size / unit, on_paper(self._places), self._radii)
        for text, line, radius, pad in self._labels:
            if text.axes and text.get_visible():
                half = Text.get_window_extent(text, renderer).size / unit / 2 + pad
                gap, shift = page.take(on_paper(text.xy), radius, half)
                text.xyann = tuple(shift)
                line.set_visible(gap > _GAPS[1])


class _Page:
    """The axes in cells a point wide, with the marks and the labels that they hold."""

    def __init__(self, size: Floats, places: Floats, radii: Floats) -> None:
        self._size, self._taken = size, np.zeros(size.astype(int) + 1, bool)
        edges = [np.arange(length + 1) for length in self._taken.shape]
        self._costs = {
            radius: np.histogramdd(places[radii == radius], edges)[0] * _HIDING_ALL / len(places)
            for radius in np.unique(radii[radii > 0])
        }

    def take(self, anchor: Floats, radius: float, half: Floats) -> tuple[float, Floats]:
        """The cheapest place for a box: its gap from its mark, and its centre from the anchor."""
        # Along each direction, the distance at which the box is clear of its own mark.
        clear = ((half + radius + 1) / np.maximum(abs(_DIRECTIONS), 1e-9)).min(axis=1) * (
            radius > 0
        )
        least, best = np.inf, (0, np.zeros(2))
        for gap in _GAPS:
            for shift in (clear + gap)[:, None] * _DIRECTIONS:
                if gap < least and (cost := gap + self._cost(anchor + shift, half)) < least:
                    least, best = cost, (gap, shift)
        self._taken[_cells(anchor + best[1], half)] = True
        return best

    def _cost(self, centre: Floats, half: Floats) -> float:
        is_out = (centre < half).any() or (centre + half > self._size).any()
        hidden = sum(costs[_cells(centre, half + r)].sum() for r, costs in self._costs.items())
        return float(hidden + _HIDING_ALL * (is_out or self._taken[_cells(centre, half)].any()))


def _cells(centre: Floats, half: Floats) -> tuple[slice, ...]:
    """Those that a box touches."""
    return tuple(map(slice, *np.maximum([centre - half, centre + half + 1], 0).astype(int)))
