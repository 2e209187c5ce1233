import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import neo_opt as neo
from neo_opt.plot._style import COLOURS
from tests.plot.vision import differences

NAMES = ["$x$", r"$\nonsense$", "_hidden", "<b>"]
COVER = neo.Cover([[1, 0], [1, 1], [0, 1], [0, 0]], NAMES)
PATH = nx.path_graph(NAMES)
FRAME = pd.DataFrame(np.arange(16.0).reshape(4, 4), NAMES, NAMES)


def test_the_simulation_of_colour_blindness_confuses_matplotlibs_own_green_and_orange():
    assert differences(["tab:green"], ["tab:orange"]) < 8


@pytest.mark.parametrize(("k", "least"), [(2, 70), (16, 15), (32, 11)])
def test_colours_differ_for_every_kind_of_sight(k, least):
    colours = [*COLOURS[:k], "white", "black"]
    assert differences(colours, colours)[np.triu_indices(k, 1)].min() > least
    assert differences(colours[:k], colours[k:]).min() > 11


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: neo.plot.graph(PATH, COVER, ax=ax),
        lambda ax: neo.plot.points(FRAME[NAMES[:2]], COVER, ax=ax),
        lambda ax: neo.plot.coclustering(FRAME, (COVER, COVER), ax=ax),
        lambda ax: neo.plot.coverage(PATH, dict.fromkeys(NAMES, COVER), ax=ax),
    ],
    ids=["graph", "points", "coclustering", "coverage"],
)
def test_labels_stay_text(ax, draw):
    assert draw(ax) is ax
    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    assert ">$x$" in svg.getvalue()
    assert r">$\nonsense$" in svg.getvalue()


def test_without_axes_a_new_figure_is_made_and_no_setting_changes():
    plt.switch_backend("agg")
    before = dict(mpl.rcParams)
    first, second = (neo.plot.points(FRAME, COVER) for _ in range(2))
    assert first.figure is not second.figure
    assert dict(mpl.rcParams) == before
    plt.close("all")


def test_a_figure_is_not_axes(ax):
    with pytest.raises(neo.InputError, match="ax must be one Matplotlib Axes; got a Figure"):
        neo.plot.points(FRAME, COVER, ax=ax.figure)
