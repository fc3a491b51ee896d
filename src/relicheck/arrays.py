"""Type aliases for NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
# For compiled loops, where an unsigned index spares the check for a negative one.
UnsignedIndices = NDArray[np.uint32]
Flags = NDArray[np.bool_]
# Real or complex: a fitted phase-type law may have complex rates.
Numbers = NDArray[np.inexact[Any]]
