"""A cover drawn at given places: dots, pies for overlap, and crosses for outliers."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from scipy.spatial import ConvexHull, QhullError

from neo_opt._types import Bools, Floats, Members
from neo_opt.model.cover import Cover
from neo_opt.plot import _style
from neo_opt.plot._style import key

_DOT, _STRIPE = 1.5, 3.5  # their widths in a crowd, in typographic points, if the axes have room
_ROOM = 300
_MOST_OUTLINES = 500
_PIE = 1.35  # times as wide as a dot
_RING = 1.8  # likewise, around a point outside the cores of a pool
_GREY = "#777777"


def draw_cover(
    ax: Axes,
    places: Floats,
    cover: Cover,
    diameter: float,
    loose: Bools,
    edgeless: Bools | bool = False,
) -> Floats:
    """Mark each point by its clusters, with dots of this diameter in typographic points.

    Returns the radius of each point's mark.
    """
    (x, y), counts, members = places.T, cover.counts, cover.matrix
    isolated = (counts == 0) & edgeless
    outliers = (counts == 0) & ~isolated
    alone, several = counts == 1, counts > 1
    common: dict[str, Any] = {"rasterized": cover.n > _style.CROWD, "zorder": 2}
    rim = min(diameter / 14, 0.6)
    only = members[alone].indices
    shapes = np.array([_style.shape(cluster) for cluster in range(cover.k)])[only]
    for shape in np.unique(shapes):
        ax.scatter(
            x[alone][shapes == shape],
            y[alone][shapes == shape],
            s=diameter**2 * (0.7 if shape in "sD" else 1),
            c=_colours(only[shapes == shape]),
            marker=str(shape),
            edgecolors="white",
            linewidths=rim,
            gid="members",
            **common,
        )
    pies = _pies(ax, places[several], members[several], _PIE * diameter)
    pies.set(linewidth=rim, gid="overlaps", **common)
    ax.add_collection(pies, autolim=False)
    size = max(diameter, 4) if outliers.mean() < 0.1 else diameter
    ax.scatter(
        x[outliers],
        y[outliers],
        s=0.8 * size**2,
        c="black",
        marker="x",
        linewidths=min(size / 5, 1.5),
        gid="outliers",
        **common,
    )
    if isolated.any():
        rings = ax.scatter(x[isolated], y[isolated], s=0.6 * size**2, gid="isolated", **common)
        rings.set(facecolor="none", edgecolor=_GREY, linewidth=min(size / 8, 1))
    ax.update_datalim(places)
    ax.autoscale_view()
    if entries := _legend_entries(cover, outliers, isolated) + _ring(ax, places, loose, diameter):
        _style.legend(ax, entries, beside=True)
    return np.select([loose, several], [_RING, _PIE], 1) * diameter / 2


def draw_crowd(ax: Axes, places: Floats, cover: Cover, loose: Bools) -> None:
    """Mark points too many for pies. Where clusters overlap, their colours make stripes."""
    members, rows = cover.matrix, np.flatnonzero(cover.counts)
    spans, scale = np.ptp(places, axis=0), min(side_in_points(ax) / _ROOM, 1)
    dot, stripe = _DOT * scale, _STRIPE * scale
    on_paper = (places[rows] - places.min(axis=0)) / np.where(spans, spans, 1) * side_in_points(ax)
    turns = (on_paper[:, 0] - on_paper[:, 1]) // stripe % cover.counts[rows]
    colours = members.indices[members.indptr[rows] + turns.astype(int)] % len(_style.COLOURS)
    # Dots of one colour are drawn fastest. So that no colour hides the others, a random point of
    # each place is drawn last.
    order = np.random.default_rng(0).permutation(len(rows))
    layers = colours.copy()
    tops = np.unique(on_paper[order] // dot @ (1, 1e6), return_index=True)[1]
    layers[order[tops]] += len(_style.COLOURS)
    common: dict[str, Any] = {"rasterized": True, "zorder": 2}
    for layer in np.unique(layers):
        (x, y), colour = places[rows[layers == layer]].T, _style.colour(layer)
        ax.scatter(x, y, s=dot**2, c=colour, linewidths=0, gid="members", **common)
    x, y = places[cover.counts == 0].T
    size = scale * np.clip(80 / np.sqrt(len(x) + 1), _DOT, 4)
    ink = "black" if len(x) < 500 else _GREY  # a black mass would pass for a dark cluster
    ax.scatter(x, y, size**2, ink, marker="x", lw=size / 6, gid="outliers", **common)
    clusters = cover.indices() if cover.k <= _MOST_OUTLINES else []
    hulls = [hull for rows in clusters if (hull := _outline(places, rows)) is not None]
    if len(hulls) >= 0.75 * cover.k:  # a few outlines would pass for emphasis
        style: dict[str, Any] = {
            "facecolors": "none",
            "edgecolors": "#222222",
            "linewidths": scale / 2,
        }
        ax.add_collection(PolyCollection(hulls, gid="outlines", zorder=3, **style))

    word, named = "cluster " * (cover.k <= _style.FEW), cover.k * (cover.k <= len(_style.COLOURS))
    entries: list[tuple[Artist, str]] = [
        (Patch(color=_style.colour(c)), f"{word}{c}") for c in range(named)
    ]
    if (cover.counts > 1).any():
        entries.append((Patch(fc="#cccccc", ec="#555555", hatch="////"), "overlap"))
    if (cover.counts == 0).any():
        entries.append((key("x", ink), "outlier"))
    if entries := entries + _ring(ax, places, loose, dot):
        _style.legend(ax, entries, beside=True)


def _ring(ax: Axes, places: Floats, loose: Bools, diameter: float) -> list[tuple[Artist, str]]:
    """Ring the points outside the cores of a pool. Returns their entry in the legend, if any."""
    if not loose.any():
        return []
    size = max(_RING * diameter, 5)
    rings = ax.scatter(places[loose, 0], places[loose, 1], s=size**2, zorder=3, gid="loose")
    rings.set(facecolor="none", edgecolor="black", linewidth=min(size / 10, 1.2))
    rings.set_rasterized(bool(loose.sum() > _style.CROWD))
    return [(key("o", "black", fillstyle="none", markersize=8), "in no core: varies")]


def _outline(places: Floats, rows: np.ndarray) -> Floats | None:
    """The convex hull of these points, unless it is flat or holds more than a few others."""
    try:
        hull = places[rows[ConvexHull(places[rows]).vertices]]
    except (QhullError, ValueError):
        return None
    (x, y), (left, bottom), (right, top) = places.T, hull.min(axis=0), hull.max(axis=0)
    is_near = (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
    is_near[rows] = False
    return hull if Path(hull).contains_points(places[is_near]).sum() <= len(rows) / 50 else None


def side_in_points(ax: Axes) -> float:
    """The shorter side of the axes."""
    return min(ax.bbox.size) * 72 / ax.figure.dpi


def _colours(clusters: np.ndarray) -> Floats:
    return to_rgba_array(_style.COLOURS)[clusters % len(_style.COLOURS)]


def _pies(ax: Axes, places: Floats, members: Members, diameter: float) -> PathCollection:
    """A wedge a membership, and a dark ring around each point's wedges."""
    counts = np.diff(members.indptr)
    paths = [path for count in counts.tolist() for path in _pie(count)]
    faces = np.insert(_colours(members.indices), members.indptr[1:], 0, axis=0)
    edges = np.insert(np.zeros((members.nnz, 4)), members.indptr[1:], (0, 0, 0, 0.8), axis=0)
    return PathCollection(
        paths,
        sizes=[diameter**2 / 4],
        offsets=np.repeat(places, counts + 1, axis=0),
        offset_transform=ax.transData,
        transform=IdentityTransform(),
        facecolors=faces,
        edgecolors=edges,
    )


@cache
def _pie(count: int) -> list[Path]:
    angles = 90 + np.linspace(0, 360, count + 1)
    return [*map(Path.wedge, angles[:-1], angles[1:]), Path.unit_circle()]


def _legend_entries(cover: Cover, outliers: Bools, isolated: Bools) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    if cover.k <= len(_style.COLOURS):
        word = "cluster " if cover.k <= _style.FEW else ""
        entries = [(key(_style.shape(c), _style.colour(c)), f"{word}{c}") for c in range(cover.k)]
    if (cover.counts > 1).any():
        entries.append((key("o", "#555555", fillstyle="left"), "overlap"))
    if outliers.any():
        entries.append((key("x", "black"), "outlier"))
    if isolated.any():
        entries.append((key("o", _GREY, fillstyle="none"), "isolated"))
    return entries
