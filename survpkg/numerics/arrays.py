"""Names for the array types, and a zero for the counters of compiled code."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Numba gives a plain 0 a type of its own, so a function that is passed a counter which starts at 0 is
# compiled twice. This zero has the type of any other integer.
ZERO = cast(int, np.int64(0))
