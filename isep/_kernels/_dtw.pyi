import numpy as np
from numpy.typing import NDArray

def warp(
    rows: NDArray[np.float32],
    columns: NDArray[np.float32],
    first: NDArray[np.int64],
    width: int,
    step_costs: NDArray[np.float32],
    path: NDArray[np.int64],
    enter_costs: NDArray[np.float32] | None = None,
    leave_costs: NDArray[np.float32] | None = None,
    outside_costs: NDArray[np.float32] | None = None,
) -> float: ...
