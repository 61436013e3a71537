"""A few seconds of two synthetic players, with their true notes, at any rate."""

import numpy as np

from isep._data.guidance import Note, Part, Score, Tap

_TUNES = {"lead": (0.5, [69, 72, 76, 74, 71, 67]), "bass": (0.75, [45, 48, 43, 50])}  # seconds a note, and keys


def duet(rate, n_samples, n_channels=1):
    """The true stems, and the score. Both players are heard at the first sample and at the last."""
    stems, notes = {}, []
    for place, (stem, (length_s, keys)) in enumerate(_TUNES.items()):
        index, since_s = np.divmod(np.arange(n_samples) / rate, length_s)
        hertz = 440 * 2 ** ((np.take(keys, index.astype(int), mode="wrap") - 69) / 12)
        sound = sum(np.cos(2 * np.pi * k * hertz * since_s + k) * (k * hertz < 0.45 * rate) / k for k in range(1, 33))
        envelope = np.exp(-1.5 * since_s) * np.minimum(1, (length_s - since_s) / 0.03)
        pan = np.linspace(1, 0.5, n_channels)[:: 1 - 2 * place]
        stems[stem] = (0.15 * np.outer(sound * envelope, pan)).astype(np.float32)
        notes += [Note(k * length_s, (k + 1) * length_s, keys[k % len(keys)], stem) for k in range(int(index[-1]) + 1)]
    return stems, Score(tuple(Part(stem, channel) for channel, stem in enumerate(stems)), tuple(notes), aligned=True)


def lead_taps(score):
    return [Tap(note.onset_s, note.pitch, stem="lead") for note in score.notes if note.stem == "lead"]
