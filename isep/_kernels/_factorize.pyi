import numpy as np
from numpy.typing import NDArray

from isep._kernels.arrays import Floats

def factorize(
    v: Floats, w: Floats, h: Floats, fixed: NDArray[np.uint8], penalty: Floats, n_iter: int, beta: int, least: float
) -> None: ...
def update_terms(
    v: Floats, w: Floats, h: Floats, of_templates: bool, terms: Floats, beta: int, least: float
) -> None: ...
