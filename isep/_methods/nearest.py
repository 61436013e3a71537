"""What to learn from after an edit, at a cost that does not grow with the recording."""

from __future__ import annotations

import numpy as np


def nearest(places: np.ndarray, within: tuple[float, float], least: int) -> np.ndarray:
    """The places `within` two ends, and the nearest others until there are `least`, in their order."""
    if len(places) <= least:
        return places
    distances = np.maximum(np.maximum(within[0] - places, places - within[1]), 0)
    chosen: np.ndarray = places[distances <= np.partition(distances, least - 1)[least - 1]]
    return chosen
