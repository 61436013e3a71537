"""Sound on two sides."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats


def stereo(sound: Floats) -> Floats:
    """Any channels as two."""
    n_channels = sound.shape[1]
    if n_channels <= 2:
        return np.broadcast_to(sound, (len(sound), 2))
    if n_channels == 6:  # left, right, centre, bass, left and right surround
        weights = np.array([[1, 0], [0, 1], [0.7, 0.7], [0.5, 0.5], [0.7, 0], [0, 0.7]])
    else:  # the layout is unknown, so every channel is heard on both sides
        weights = np.vstack([np.eye(2), np.full((n_channels - 2, 2), 0.7)])
    return sound @ (weights / np.linalg.norm(weights, axis=0)).astype(np.float32)


def pan_matrix(pan: float) -> Floats:
    """Stereo times this is panned: the far side moves over, so none is lost, and a centred sound keeps its power."""
    moved, kept = np.sin(abs(pan) * np.pi / 2), np.sin((1 - abs(pan)) * np.pi / 2)
    leftward = np.array([[1, 0], [moved, kept]]) / np.sqrt(((1 + moved) ** 2 + kept**2) / 2)
    return (leftward if pan <= 0 else leftward[::-1, ::-1]).astype(np.float32)
