from isep._kernels.arrays import Floats

N_KEYS: int
FORGETTING: float

def posteriors(weights: Floats, leaps: Floats | None, out: Floats) -> None: ...
