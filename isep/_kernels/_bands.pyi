import numpy as np
from numpy.typing import NDArray

from isep._kernels.arrays import Floats

N_TRAITS: int

def band_traits(left: Floats, right: Floats, edges: NDArray[np.int32], quiet: float, traits: Floats) -> None: ...
