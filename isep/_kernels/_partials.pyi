from isep._kernels.arrays import Floats
from isep._kernels.partials import Indices, Rows

N_PARTIALS: int

def spread(rows: Rows, weights: Floats, moment: bool, out: Floats) -> None: ...
def update(rows: Rows, spectra: Floats, gains: Floats, data: Floats, ratios: Floats, pulls: Floats) -> None: ...
def shape_notes(amplitudes: Floats, bounds: Indices, timbres: Floats, freedom: Floats, growth: Floats) -> None: ...
def score_combs(
    data: Floats,
    frames: Indices,
    f0: Floats,
    stretch: Floats,
    ratios: Floats,
    stretches: Floats,
    n_partials: int,
    scores: Floats,
) -> None: ...
def best_contours(scores: Floats, bounds: Indices, step_cost: float, path: Indices) -> None: ...
