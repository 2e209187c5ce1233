"""Summaries as aligned text for a terminal and as a table for Jupyter."""

from collections.abc import Iterable
from html import escape

Rows = Iterable[tuple[str, object]]
"""Pairs of a name and a value. A value of None leaves its row out."""


def text(title: str, rows: Rows) -> str:
    """The title, and under it a line a row."""
    cells = _cells(rows)
    width = max((len(name) for name, _ in cells), default=0)
    return "\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in cells)])


def html(title: str, rows: Rows) -> str:
    """The same as a table, in which no label can turn into markup or mathematics."""
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>"
        for name, value in _cells(rows)
    )
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<thead><tr><th colspan="2" {left}>{escape(title)}</th></tr></thead>'
        f"<tbody>{body}</tbody></table>"
    )


def _cells(rows: Rows) -> list[tuple[str, str]]:
    return [(name, _cell(value)) for name, value in rows if value is not None]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return f"{value:,}" if type(value) is int else str(value)
