import numpy as np
from numpy.typing import NDArray

from isep._kernels.arrays import Floats

BIN_STEP: int

def draw(
    data: Floats,
    n_bins: int,
    onsets: NDArray[np.uint8],
    templates: Floats,
    activations: Floats,
    masks: NDArray[np.uint8],
    priors: tuple[float, ...],
    least: float,
    key: int,
    block_frames: int,
) -> None:
    """Draws the masks, or with no `block_frames` the templates and activations."""
