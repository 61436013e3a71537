import numpy as np
from numpy.typing import NDArray

from isep._kernels.arrays import Floats

MOST_PERIODS: int

def track(
    accents: Floats,
    periods: NDArray[np.int32],
    weights: Floats,
    pulls: Floats,
    costs: Floats,
    origins: NDArray[np.uint8],
    onward: Floats,
) -> float: ...
