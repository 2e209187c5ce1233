"""A digest of all that goes into a kernel's machine code.

Numba copies callees and global constants into that code, but its own cache watches only the file
of the kernel. This digest follows the names that a kernel uses, into any file of its package.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted


def fingerprint(kernel: Any, *more: object) -> str:
    """Changes with the code of the kernel or of what it uses, but not with comments or layout."""
    versions = sys.implementation.cache_tag, numba.__version__, np.__version__
    parts = _Reader(kernel.py_func.__module__).parts((versions, kernel, more))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


class _Reader:
    """Spells out values as text that is the same in every process."""

    def __init__(self, module: str) -> None:
        self._package = module.partition(".")[0]
        self._seen: set[FunctionType] = set()

    def parts(self, value: Any) -> Iterator[str]:
        if is_jitted(value):
            yield from self.parts(sorted(value.targetoptions.items()))
            yield from self._function(value.py_func)
        elif isinstance(value, tuple | list):
            yield f"{getattr(value, '_fields', '')}{len(value)}"
            for item in value:
                yield from self.parts(item)
        elif isinstance(value, set | frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, CodeType):
            yield from self.parts(
                (value.co_code, value.co_names, value.co_varnames, value.co_consts)
            )
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}{value.tobytes().hex()}"
        elif isinstance(value, numba.types.BaseTuple):  # its name leaves out the fields
            yield from self.parts(
                [getattr(value, part, None) for part in ("instance_class", "types")]
            )
        elif isinstance(value, numba.types.Type):
            yield str(value)
        elif isinstance(value, EnumMeta):
            yield repr(value.__members__)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif callable(value):
            yield from self._callable(value)
        else:
            yield repr(value)

    def _callable(self, value: Any) -> Iterator[str]:
        module = getattr(value, "__module__", None) or ""
        yield f"{module}.{getattr(value, '__name__', '')}{getattr(value, '_fields', '')}"
        if self._is_ours(module) and not isinstance(value, type):
            # Numba compiles a plain function by an overload, which stands somewhere in its file.
            for other in map(inspect.unwrap, filter(callable, vars(sys.modules[module]).values())):
                if isinstance(other, FunctionType) and other.__module__ == module:
                    yield from self._function(other)

    def _function(self, function: Any) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        if function in self._seen:
            return
        self._seen.add(function)
        code, cells = function.__code__, function.__closure__ or ()
        used = list(self._globals(function.__globals__, sorted(_names(code))))
        closure = [cell.cell_contents for cell in cells]
        yield from self.parts((code, function.__defaults__, closure, used))

    def _globals(self, namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
        for name in filter(namespace.__contains__, names):
            yield (value := namespace[name])
            if isinstance(value, ModuleType) and self._is_ours(value.__name__):
                yield from self._globals(vars(value), [other for other in names if other != name])

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] == self._package


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code reads, in its inner functions too."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
