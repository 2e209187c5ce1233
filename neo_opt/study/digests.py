"""Digests of problems and methods that stay the same from one Python process to the next.

They identify saved runs. They err towards differing, since repeating a run only costs time, while
reusing a stale one gives wrong figures.
"""

from __future__ import annotations

import dis
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import is_not
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import joblib
from scipy import sparse

from neo_opt.archive import records
from neo_opt.errors import warn
from neo_opt.method import Bound, Search
from neo_opt.searches.chain import Chain


def digest(value: Any) -> str:
    """Forty hexadecimal digits."""
    try:
        return joblib.hash(_content(value, ()), "sha1")
    except Exception as error:  # pickling, on which the hash rests, can raise anything
        warn(f"these runs are saved, but a later sweep cannot recognise them: {error!r:.200}")
        return uuid4().hex


def _content(value: Any, within: tuple[FunctionType, ...]) -> Any:
    """A value in a form to hash, without caches, addresses or line numbers."""
    if isinstance(value, FunctionType):
        return _function(value, within)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        return [matrix.shape, matrix.data, matrix.indices, matrix.indptr]
    if isinstance(value, partial):
        value = [value.func, list(value.args), value.keywords]
    elif isinstance(value, CodeType):
        value = [value.co_code, list(value.co_consts), list(value.co_names)]
    elif isinstance(value, Chain):
        value = ["Chain", *value.searches]
    elif isinstance(value, Search | Bound):
        value = [type(value).__qualname__, vars(value), *_own_functions(type(value))]
    elif kind := records.kind_of(value):
        value = records.fields_of(kind, value)
    if isinstance(value, dict):
        return {key: _content(item, within) for key, item in value.items()}
    if isinstance(value, list) or type(value) is tuple:
        items = [_content(item, within) for item in value]
        if isinstance(value, list):
            return items
        if any(map(is_not, items, value)):  # a copy would change how pickle sees a repeated tuple
            return tuple(items)
    return value


def _function(function: FunctionType, within: tuple[FunctionType, ...]) -> Any:
    """Its code and the variables that it reads. What it takes from other modules goes by name."""
    module, names = str(function.__module__), function.__globals__
    is_imported = bool(within) and names is not within[0].__globals__
    if module.startswith("neo_opt."):
        return function.__qualname__
    if function in within or (is_imported and not function.__closure__):
        return [module, function.__qualname__]
    read = [names.get(name) for name in _globals_read(function.__code__)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable is not set
            read.append(cell.cell_contents)
    defaults = [*(function.__defaults__ or ()), function.__kwdefaults__]
    return _content([function.__code__, defaults, read], (*within, function))


def _own_functions(cls: type) -> Iterator[Any]:
    """The code and the constants of a user's class, which pickle would know only by its name."""
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] not in ("neo_opt", "abc", "builtins"):
            for name, member in vars(base).items():
                if not name.startswith(("__", "_abc_")):
                    yield getattr(member, "fget", getattr(member, "__func__", member))


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner)
