"""Finished runs on disk, each a saved `Result` named by a digest of all that determines it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo_opt
from neo_opt.archive import load
from neo_opt.errors import FileFormatError, InputError
from neo_opt.io.atomic import WriteError, check_writable
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_opt.study.digests import digest
from neo_opt.study.runs import Study, SweepRun
from neo_opt.study.tools import as_function

# At these values they stay out of a digest, so that runs saved before they existed are found.
_LATER_CONSTRAINTS = {"loads": (), "shares": (), "max_weighted_jaccard": 1}


class Store:
    """A directory that any sweeps may share: a run is found whatever grid it was made in."""

    def __init__(self, directory: str | os.PathLike[str], study: Study) -> None:
        if not isinstance(directory, str | os.PathLike):
            raise InputError(f"directory must be a path; got a {type(directory).__name__}")
        self._directory = Path(directory).expanduser()
        try:
            self._directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise WriteError(f"{directory}: cannot be a directory: {error.strerror}") from error
        check_writable(self._directory / "run.npz")
        self._problems = study.problems
        self._data = {name: digest(_data(problem)) for name, problem in study.problems.items()}
        self._methods = {
            name: digest([name, as_function(method)]) for name, method in study.methods.items()
        }

    def path(self, run: SweepRun) -> Path:
        problem = self._problems[run.problem]
        asked = {"k": run.k, "alpha": run.alpha, "beta": run.beta}
        values = [getattr(problem, name) if x is None else x for name, x in asked.items()]
        parts = [neo_opt.__version__, self._data[run.problem], self._methods[run.method], run.seed]
        return self._directory / f"{digest(parts + values)}.npz"

    def find(self, run: SweepRun) -> Result | None:
        """The saved result. A damaged file counts as none, and will be replaced."""
        path = self.path(run)
        try:
            saved = load(path) if path.is_file() else None
        except FileFormatError:
            return None
        return saved if isinstance(saved, Result) else None


def _data(problem: Problem) -> Any:
    """All of a problem that the grid leaves alone: its data and its constraints."""
    bare = replace(problem.unconstrained(), k=1, alpha=0, beta=0, alpha_rule=None, beta_rule=None)
    if problem._stated is None:
        return bare
    stated, unset = vars(problem._stated), _LATER_CONSTRAINTS.items()
    unused = {"weights", *(name for name, value in unset if stated[name] == value)}
    return [bare, {name: value for name, value in stated.items() if name not in unused}]
