"""``neo-opt cocluster``."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import Any

import neo_opt as neo
from neo_opt.cli import inputs, outputs
from neo_opt.cli.command import (
    Commands,
    Report,
    add_seed,
    add_time_limit,
    command,
    given,
    number_or_word,
)

_BUDGETS = {
    "alpha_rows": "the overlap of row clusters",
    "beta_rows": "the share of rows that may be in none",
    "alpha_cols": "the overlap of column clusters",
    "beta_cols": "the share of columns that may be in none",
}


def add(commands: Commands) -> None:
    parser = command(commands, "cocluster", cocluster)
    inputs.add_input(parser, ("points", "triples"))
    option = parser.add_argument
    option("-k", type=int, required=True, help="the number of row clusters")
    option("-l", type=int, required=True, help="the number of column clusters")
    for name, meaning in _BUDGETS.items():
        flag, metavar = "--" + name.replace("_", "-"), name.partition("_")[0].upper()
        option(flag, type=number_or_word, metavar=metavar, help=f"{meaning}, or auto (default: 0)")
    option("--restarts", type=int, metavar="N", help="the number of starts (default: by size)")
    option(
        "--out-columns",
        action="append",
        default=[],
        metavar="FILE",
        help="write the column clusters, as --out does those of the rows",
    )
    add_seed(parser)
    add_time_limit(parser)
    outputs.add_outputs(parser)


def cocluster(arguments: Namespace) -> Report:
    """Cluster the rows and columns of a matrix, or of (row, column, value) triples."""
    outputs.check_outputs(arguments)
    read = inputs.read_input(arguments, expect_triples=True)
    table = read.data
    both = neo.cocluster(
        table.values,
        row_labels=table.labels,
        column_labels=table.features,
        **given(arguments, "k", "l", *_BUDGETS, "restarts", "seed", "time_limit"),
    )

    def data() -> dict[str, Any]:
        return {
            **{name: getattr(both, name) for name in ("objective", "lower_bound", *_BUDGETS)},
            "status": str(both.status),
            "seed": arguments.seed,
            **read.facts(),
            "means": both.means.tolist(),
            "rows": outputs.cover_facts(both.rows),
            "columns": outputs.cover_facts(both.columns),
        }

    def draw(axes: Any) -> None:
        neo.plot.coclustering(table.values, both, ax=axes)

    writes = outputs.writes(arguments, both, both.rows, draw)
    writes += [partial(outputs.write, path, both, both.columns) for path in arguments.out_columns]
    covers = [
        f"Rows: {outputs.cover_text(both.rows)}",
        f"Columns: {outputs.cover_text(both.columns)}",
    ]
    return Report([read.description, repr(both), *covers], data, writes)
