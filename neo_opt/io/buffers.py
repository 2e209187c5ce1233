"""NumPy's arrays as PyArrow's, whose own conversions would import pandas."""

from typing import Any

import numpy as np
import pyarrow as pa


def wrapped(values: np.ndarray) -> Any:
    kind, buffer = pa.from_numpy_dtype(values.dtype), pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(kind, len(values), [None, buffer])
