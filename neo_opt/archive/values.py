"""Python values as strict JSON. Whatever JSON has no type for is an object ``{tag: content}``."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from typing import Any
from uuid import UUID

import numpy as np
from scipy import sparse

from neo_opt.archive import records
from neo_opt.errors import InputError, warn
from neo_solvers import Status, Trace

# A subclass comes before its base, since the first match is used.
_AS_TEXT: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "complex": (complex, repr, complex),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, str, Fraction),
    "uuid": (UUID, str, UUID),
    "path": (PurePath, str, Path),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "status": (Status, str, Status),
}
_COLLECTIONS: dict[str, type] = {"tuple": tuple, "frozenset": frozenset, "set": set}
# The arguments from which pandas makes each of its labels again.
_PANDAS: dict[str, Callable[[Any], list[Any]]] = {
    "Timestamp": lambda x: [x.isoformat()],
    "Timedelta": lambda x: [x.isoformat()],
    "Period": lambda x: [x.start_time.isoformat(), x.freqstr],
    "Interval": lambda x: [x.left, x.right, x.closed],
}


class Encoder:
    """Turns values into JSON, and collects the `arrays` that it refers to by name."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self.version = 1  # the oldest format that holds all that was encoded
        self._names: dict[int, str] = {}
        self.unknown = 0
        self.has_warned = False

    def encode(self, value: Any, name: str = "") -> Any:
        """`name` says where the value stands in the whole, and so names its arrays."""
        if isinstance(value, np.datetime64 | np.timedelta64):
            return {"numpy_time": [value.dtype.str, int(value.astype(np.int64))]}
        if isinstance(value, np.generic):
            value = value.item()
        is_finite = isinstance(value, float) and math.isfinite(value)
        if value is None or is_finite or isinstance(value, int | str):
            return value
        if isinstance(value, list):
            return self._each(value, name)
        if isinstance(value, range):
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return self.encode(value.tolist(), name)
            # The parts of a proof share arrays with each other, and with its certificate.
            first = self._names.setdefault(id(value), name)
            name = (
                first
                if "proof" in name.split(".") and self.arrays.get(f"{first}.npy") is value
                else name
            )
            self.arrays[f"{name}.npy"] = value
            return {"array": f"{name}.npy"}
        if sparse.issparse(value):
            matrix = sparse.csr_array(value)
            parts = {part: getattr(matrix, part) for part in ("data", "indices", "indptr")}
            return {"csr": self._fields({"shape": list(matrix.shape), **parts}, name)}
        if isinstance(value, Trace):
            return {"trace": [self._fields(record, name) for record in value.records]}
        if isinstance(value, Mapping):
            if all(isinstance(key, str) and key.isidentifier() for key in value):
                return {"dict": self._fields(value, name)}
            return {"dict": self._each([list(pair) for pair in value.items()], name)}
        if type(value).__module__.startswith("pandas") and type(value).__name__ in _PANDAS:
            kind = type(value).__name__
            return {"pandas": [kind, *self._each(_PANDAS[kind](value), name)]}
        if isinstance(value, datetime.timedelta):
            return {"timedelta": [value.days, value.seconds, value.microseconds]}
        for tag, collection in _COLLECTIONS.items():
            if isinstance(value, collection):
                return {tag: self._each(value, name)}
        for tag, (known, spell, _) in _AS_TEXT.items():
            if isinstance(value, known):
                return {tag: spell(value)}
        if record := records.kind_of(value):
            return {record: self._record(record, value, name)}
        self.unknown += 1
        return repr(value)

    def _record(self, kind: str, value: Any, name: str) -> dict[str, Any]:
        fields = records.fields_of(kind, value)
        self.version = max(self.version, records.least_version(kind, fields))
        before = self.unknown
        encoded = self._fields(fields, name)
        if "labels" in fields and self.unknown > before:
            self._check_spelled(self._each(fields["labels"], name))
        return encoded

    def _check_spelled(self, labels: list[Any]) -> None:
        """Labels of a class of the user's own cannot be built again without running its code."""
        if len(set(map(repr, labels))) < len(labels):
            raise InputError("labels of your own class are saved as their repr, and two share one")
        if not self.has_warned:
            warn("labels of your own class were saved as their repr, and will load as text")
        self.has_warned = True

    def _each(self, values: Any, name: str) -> list[Any]:
        return [
            x if type(x) in (int, str) else self.encode(x, f"{name}.{i}")
            for i, x in enumerate(values)
        ]

    def _fields(self, fields: Mapping[str, Any], name: str) -> dict[str, Any]:
        prefix = f"{name}." if name else ""
        return {key: self.encode(value, prefix + key) for key, value in fields.items()}


class Decoder:
    """Turns JSON into values again. It builds only the types that are listed here."""

    def __init__(self, array: Callable[[str], np.ndarray]) -> None:
        self.array = array

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(x) if isinstance(x, list | dict) else x for x in value]
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        if tag in _AS_TEXT:
            return _AS_TEXT[tag][2](content)
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](self.decode(content))
        if tag in records.KINDS:
            return records.from_fields(tag, self._fields(records.known_fields(tag, content)))
        match tag:
            case "array":
                return self.array(content)
            case "csr":
                return _csr(**self._fields(content))
            case "dict" if isinstance(content, dict):
                return self._fields(content)
            case "dict":
                return dict(self.decode(content))
            case "range":
                return range(*content)
            case "trace":
                return Trace(tuple(map(self._fields, content)))
            case "timedelta":
                return datetime.timedelta(*content)
            case "numpy_time":
                return np.int64(content[1]).astype(content[0])
            case "pandas" if content[0] in _PANDAS:
                import pandas as pd

                return getattr(pd, content[0])(*self.decode(content[1:]))
        raise ValueError(f"the tag {tag!r} is unknown")

    def _fields(self, fields: dict[str, Any]) -> dict[str, Any]:
        return {key: self.decode(value) for key, value in fields.items()}


def _csr(shape: list[int], data: Any, indices: Any, indptr: Any) -> sparse.csr_array:
    matrix = sparse.csr_array((data, indices, indptr), shape=tuple(shape))
    matrix.check_format(full_check=True)  # SciPy trusts indices, and would crash on wrong ones
    matrix.sum_duplicates()
    return matrix
