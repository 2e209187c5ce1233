"""Timing, memory and tables for the benchmarks."""

import resource
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

Answer = TypeVar("Answer")


def timed(
    function: Callable[[], Answer], repeats: int = 1, *, cpu: bool = False
) -> tuple[Answer, float]:
    """The function's answer and its best time in seconds: on the wall, or summed over threads."""
    clock = time.process_time if cpu else time.perf_counter
    times = []
    for _ in range(repeats):
        began = clock()
        answer = function()
        times.append(clock() - began)
    return answer, min(times)


def allocated(function: Callable[[], Answer]) -> tuple[Answer, float]:
    """The function's answer, and the most megabytes that it held at once."""
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def show(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Print rows as a Markdown table, ready for the manual."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[_cell(row.get(column, "")) for column in columns] for row in rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or else all."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"no part {unknown.pop()!r}; there are {', '.join(named)}")
    for name in sys.argv[1:] or named:
        named[name]()


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
