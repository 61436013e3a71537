import numpy as np
from numpy.typing import NDArray

from isep._kernels.arrays import Floats

def run_layer(
    inputs: Floats,
    origin: int,
    frame_step: int,
    position_step: int,
    offsets: NDArray[np.int32],
    weights: Floats,
    bias: Floats,
    rectify: bool,
    base: Floats | None,
    out: Floats,
) -> None: ...
def convolve(inputs: Floats, weights: Floats, bias: Floats, rectify: bool, out: Floats) -> None: ...
