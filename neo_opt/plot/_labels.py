"""Names of nodes and numbers of clusters, in places where they hide as little as they can."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text

from neo_opt._types import Floats, Labels
from neo_opt.model.cover import Cover
from neo_opt.plot import _style
from neo_opt.plot._marks import PIE

_MOST_NUMBERS = 64
_MOST_PLACED = 300  # past this many labels there is no room to be found

# Lengths are in typographic points, and a cost is in points of distance from what is labelled.
_GAPS = (0, 2, 5, 9, 14, 20, 27, 35, 45, 60)
_TURNS = np.pi / 8 * np.array([0, 4, -4, 8, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7, -7])
_DIRECTIONS = np.column_stack([np.sin(_TURNS), np.cos(_TURNS)])
_HIDING_ALL = 20_000  # the cost of hiding every mark, of which each has an equal part


def write(ax: Axes, places: Floats, cover: Cover, diameter: float, names: Labels | None) -> None:
    """Name the nodes, and number many clusters. Marks of the diameter 0 may be written over."""
    size = "xx-small" if _style.is_narrow(ax) else "x-small"
    texts: list[Annotation] = []
    diameter *= PIE if (cover.counts > 1).any() else 1

    def annotate(text: str, place: Floats, box: dict[str, Any], line: dict[str, Any]) -> None:
        style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size, "bbox": box}
        style |= {"textcoords": "offset points", "in_layout": False, "zorder": 4, **_style.LITERAL}
        line = {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": diameter / 2, **line}
        texts.append(ax.annotate(text, tuple(place), (0, diameter), arrowprops=line, **style))

    for name, place in zip(() if names is None else names, places, strict=False):
        annotate(str(name), place, {"pad": 0.3, "fc": "#ffffffa0", "ec": "none"}, {})
    for cluster, *others in _copies(cover) if _style.FEW < cover.k <= _MOST_NUMBERS else ():
        box = {"boxstyle": "round,pad=0.15", "fc": "#ffffffe0", "ec": _style.colour(cluster)}
        text = f"{cluster} ×{1 + len(others)}" if others else str(cluster)
        annotate(text, _middle(places, cover, cluster), box, {"color": _style.colour(cluster)})
    if 0 < len(texts) <= _MOST_PLACED:
        ax.add_artist(_Placer(texts, places, diameter))
    else:
        for text in texts:
            text.arrow_patch = None


def _copies(cover: Cover) -> list[list[int]]:
    """The clusters that are not empty, with equal ones together."""
    copies = defaultdict(list)
    for cluster, rows in enumerate(cover.indices()):
        if len(rows):
            copies[rows.tobytes()].append(cluster)
    return list(copies.values())


def _middle(places: Floats, cover: Cover, cluster: int) -> Floats:
    """The place of the member that is nearest to the middle of the least shared ones."""
    rows = cover.matrix[:, [cluster]].nonzero()[0]
    off = places[rows] - np.average(places[rows], axis=0, weights=cover.counts[rows] ** -2.0)
    return places[rows[np.sum(off**2, axis=1).argmin()]]


class _Placer(Artist):
    """Moves the labels just before they are drawn, since only then is the size of the axes known."""

    zorder = 0

    def __init__(self, texts: list[Annotation], places: Floats, diameter: float) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._texts, self._places, self._diameter = texts, places, diameter

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        unit = renderer.points_to_pixels(1)

        def on_paper(places: Any) -> Floats:
            return (ax.transData.transform(places) - ax.bbox.min) / unit

        page, reach = (ax.bbox.size / unit).astype(int) + 1, self._diameter / 2
        edges = [np.arange(length + 1) for length in page]
        marks = np.histogram2d(*on_paper(self._places).T, bins=edges)[0]  # type: ignore[call-overload]
        marks *= bool(reach) * _HIDING_ALL / len(self._places)
        taken = np.zeros(page, bool)
        for text in self._texts:
            if not (text.axes and text.get_visible() and text.arrow_patch):
                continue
            anchor, half = on_paper(text.xy), Text.get_window_extent(text, renderer).size / unit / 2
            half += 1.2 if text.get_bbox_patch().get_edgecolor()[3] else (0.5, -0.5)  # type: ignore[union-attr]
            # Along each direction, the nearest place at which the label is clear of its own mark.
            clear = ((half + reach + 1) / np.maximum(abs(_DIRECTIONS), 1e-9)).min(axis=1)
            best = np.inf, 0, anchor
            for gap in _GAPS:
                if gap >= best[0]:
                    break
                lengths = clear + gap if reach else np.full_like(clear, gap)
                for centre in anchor + lengths[:, None] * _DIRECTIONS:
                    is_out = (centre < half).any() or (centre + half > page).any()
                    cost = gap + marks[_cells(centre, half + reach)].sum()
                    cost += _HIDING_ALL * (is_out + taken[_cells(centre, half)].any())
                    best = min(best, (cost, gap, centre), key=lambda option: option[0])
            _, gap, centre = best
            taken[_cells(centre, half)] = True
            text.xyann = tuple(centre - anchor)
            text.arrow_patch.set_visible(gap > _GAPS[1])


def _cells(centre: Floats, half: Floats) -> tuple[slice, ...]:
    """The cells of the page, each a point wide, that a box touches."""
    return tuple(
        slice(max(int(c - h), 0), max(int(c + h) + 1, 0)) for c, h in zip(centre, half, strict=True)
    )
