"""What all subcommands share: parsing, printing, errors and exit codes."""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

import neo_opt
from neo_opt.cli import cocluster, communities, export, pagerank, score, solve, sweep, verify
from neo_opt.cli.command import Report
from neo_opt.errors import InputWarning, NeoError

COMMANDS = (solve, sweep, communities, export, pagerank, cocluster, score, verify)

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        arguments = parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    _cache_compilations()
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        _say("interrupted before there was a result")
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("NEO_OPT_DEBUG"):
            raise
        _say(f"error: {_explained(error)}")
        return _FAILED


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="neo-opt", description=neo_opt.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"neo-opt {neo_opt.__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        module.add(commands)
    return top


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say(f"error: {message} (see {self.prog} --help)")
        raise SystemExit(_MISUSED)


def _run(arguments: argparse.Namespace) -> int:
    """Files are written first, but one that fails does not cost the user the printed result."""
    warned: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        warned.append(_in_flags(str(message)))
        _say(f"warning: {warned[-1]}")

    failures = []
    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show
        report: Report = arguments.run(arguments)
        for write in report.writes:
            try:
                write()
            except NeoError as error:
                failures.append(str(error))
    if arguments.json:
        text = json.dumps(_strict(report.data() | {"warnings": warned}), allow_nan=False)
    else:
        text = "\n".join(report.text)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    if failure := report.failure or "; ".join(failures):
        _say(f"error: {failure}")
    return _FAILED if failure else 0


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN, so these are null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _explained(error: Exception) -> str:
    if isinstance(error, NeoError | OSError):
        return _in_flags(str(error))
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    return (
        f"unexpected {type(error).__name__}: {error}. This is a bug in neo-opt; set "
        "NEO_OPT_DEBUG=1 to see where"
    )


def _in_flags(message: str) -> str:
    """A message names an option as ``name=... (--name)``. Keep only the flag."""
    return re.sub(r"\w+=(?:\.\.\.|\w+|'[^']*') \((--[^)]+)\)", r"\1", message)


def _say(message: str) -> None:
    print(f"neo-opt: {' '.join(message.splitlines())}", file=sys.stderr)


def _cache_compilations() -> None:
    """Let JAX keep what it compiles between runs. It reads these variables when it is imported."""
    home = Path(os.path.expanduser("~"))
    usual = {"darwin": home / "Library" / "Caches", "win32": home / "AppData" / "Local"}
    root = Path(os.environ.get("XDG_CACHE_HOME") or usual.get(sys.platform, home / ".cache"))
    nearest = next(
        folder for folder in (root / "neo-opt", root, *root.parents) if os.path.exists(folder)
    )
    if root.is_absolute() and os.access(nearest, os.W_OK):
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(root / "neo-opt" / "jax"))
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
