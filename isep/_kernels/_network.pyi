from typing import Any

from isep._kernels.arrays import Floats

UNIT_MULTIPLE: int
POSITION_MULTIPLE: int

def run(
    stages: tuple[tuple[Any, ...], ...],
    planes: Floats,
    first_position: int,
    biases: Floats | None,
    margin: int,
    out: Floats,
) -> None: ...
