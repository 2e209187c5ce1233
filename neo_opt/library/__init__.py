"""A library of problems whose optima are proven. No other part of the package reads it."""

from __future__ import annotations

from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path

from neo_opt.errors import InputError
from neo_opt.library import table
from neo_opt.library.sources import FILES, SOURCES, source
from neo_opt.solving.result import Result

__all__ = ["instances"]


def instances(pattern: str = "*", *, data: str | PathLike[str] | None = None) -> dict[str, Result]:
    """Problems with proven optima, against which `sweep` can measure any method.

    They are graphs, points and kernels, with and without overlap, outliers and constraints.
    Nothing is downloaded or solved.

    Parameters
    ----------
    pattern : str
        Takes only the names that match, with ``*`` for any text. A name gives the data and then
        the parameters that are not zero, as in "karate k=2 alpha=0.2".
    data : str or path, optional
        The folder that ``make data`` fills. It adds the graphs that no dependency ships.

    Returns
    -------
    dict of str to Result
        Each has its problem, an optimal cover and the lower bound that was proven. The proof is
        not stored, so it has no certificate; ``solve(result.problem, exact=True)`` makes one.

    Raises
    ------
    NeoError
        If a generator or a bundled data set no longer gives the data whose optimum was proven.

    Notes
    -----
    The graphs florentine, southern-women, karate and lesmis are NetworkX's. They are under the
    normalized cut, unless the name ends in -association, or in -density for modularity density. A
    name that ends in -weighted keeps the edges' weights, or gives points the weights 1 to 4. The
    graphs dolphins, polbooks and football need `data`.

    The points linnerud, iris, wine, breast-cancer and digits are scikit-learn's. Linnerud and wine
    are standardized, and digits-046 has the digits 0, 4 and 6. Any other number after a name counts
    its rows or nodes, and -rbf is the Gaussian kernel of the points.

    The sets cycle, planted and clouds come from `datasets.noisy_cycle`, from the largest component
    of `datasets.overlapping_clusters`, and from `datasets.gaussian`.

    Examples
    --------
    >>> import neo_opt as neo
    >>> result = neo.instances("karate *")["karate k=2 alpha=0.2"]
    >>> round(result.objective, 6), str(result.status)
    (-1.785714, 'optimal')
    """
    if not isinstance(pattern, str):
        raise InputError(f'pattern must be text, such as "karate *"; got {pattern!r}')
    entries = [entry for entry in table.read() if fnmatchcase(entry.name, pattern)]
    entries = [entry for entry in entries if data is not None or entry.source in SOURCES]
    if not entries:
        raise InputError(
            f'no name matches {pattern!r}. Try "karate *"; the data are {", ".join(SOURCES)}, and '
            f"with data= also {', '.join(FILES)}"
        )
    folder = None if data is None else Path(data)
    sources = {name: source(name, folder) for name in {entry.source for entry in entries}}
    return {entry.name: entry.result(sources[entry.source]) for entry in entries}
