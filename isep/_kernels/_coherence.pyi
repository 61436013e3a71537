from collections.abc import Sequence

from isep._kernels.arrays import Floats
from isep._kernels.coherence import Cells

N_VIEWS: int
N_FEATURES: int
MARGIN: int

def describe(cells: Cells, planes: Sequence[Floats], levels: Floats, features: Floats) -> None: ...
def blend(cells: Cells, outputs: Floats, first: int, stem: Floats, mask: Floats) -> None: ...
