"""Trading a cleaner stem against a cleaner rest, by weighting the odds that each cell is the stem's."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from isep._data.audio import Audio, Excerpt, Floats, Span
from isep._kernels.spectra import share_of
from isep._methods.layers.blend import reach
from isep._methods.layers.hearing import transform

_MOST_ODDS = 5.0


def favoured(audio: Audio, span: Span, sounds: Mapping[str, Floats], favours: Mapping[str, float]) -> dict[str, Floats]:
    """`sounds` cover the span's `reach`. What one stem takes or gives up, the others and the rest share."""
    stft, wide, scale = transform(audio.rate), reach(span, audio), np.float32(audio.rms or 1)
    frames = stft.frames(span)
    mix = stft.forward(audio, frames) / scale
    spectra = {stem: stft.forward(Excerpt(audio, wide, sound / scale), frames) for stem, sound in sounds.items()}
    shares = {stem: share_of(each, mix) for stem, each in spectra.items()}
    weighted = {stem: share * np.float32(_MOST_ODDS ** favours.get(stem, 0.0)) for stem, share in shares.items()}
    total = 1 + sum(weighted[stem] - shares[stem] for stem in shares) / np.maximum(sum(shares.values()), 1)
    made = {}
    for stem, old in shares.items():
        new = weighted[stem] / total
        kept = np.minimum((new + np.float32(1e-6)) / (old + np.float32(1e-6)), 1)
        made[stem] = stft.inverse(spectra[stem] * kept + mix * np.maximum(new - old, 0), frames, span) * scale
    return made
