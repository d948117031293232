"""The types that every subject shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
