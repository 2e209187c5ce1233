"""Short names for the array types in signatures."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = Sequence[Hashable]

Matrix: TypeAlias = Floats | sparse.csr_array
"""Dense or sparse, in double precision."""

Members: TypeAlias = sparse.csr_array
"""Boolean n × k memberships over the n points that a problem clusters."""
