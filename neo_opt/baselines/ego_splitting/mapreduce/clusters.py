"""Step 5: one round turns the parts of the personas into clusters of their nodes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd

from neo_opt._types import Ints
from neo_opt.baselines.ego_splitting.framework import Settings
from neo_opt.baselines.ego_splitting.mapreduce.rounds import (
    Columns,
    Rounds,
    Sharded,
    addressed,
    each,
    joined,
    shuffle,
    starts,
)


def table(
    rounds: Rounds, names: Sharded, parts: Sharded, bounds: Ints, settings: Settings
) -> dd.DataFrame:
    """A row for each node of each cluster that is large enough."""
    found = rounds.persist(each(_members, shuffle(each(partial(addressed, bounds), parts, names))))
    least = settings.least(max(rounds.gather(lambda members: members[0].max(initial=0), found)))
    firsts = starts(rounds.gather(lambda members: np.sum(members[0] >= least), found))[:-1]
    frames = rounds.persist(each(partial(_frame, least), found, firsts))
    meta = rounds.gather(partial(pd.DataFrame.head, n=0), frames)[0]
    return dd.from_delayed(frames, meta, verify_meta=False)


def _members(received: Sequence[Columns]) -> Columns:
    """The sizes of the shard's clusters, and their nodes end to end."""
    parts, names = joined(received)
    order = np.argsort(parts, kind="stable")  # stable, so a node's personas stay side by side
    parts, names = parts[order], names[order]
    is_new = np.diff(parts, prepend=-1) > 0
    is_new[1:] |= names[1:] != names[:-1]
    return np.unique(parts[is_new], return_counts=True)[1], names[is_new]


def _frame(least: int, members: Columns, first: int) -> pd.DataFrame:
    sizes, names = members
    large = sizes >= least
    nodes = pd.Series(names[np.repeat(large, sizes)], dtype=names.dtype)
    clusters = np.repeat(first + np.arange(large.sum()), sizes[large])
    return pd.DataFrame({"node": nodes, "cluster": clusters})
