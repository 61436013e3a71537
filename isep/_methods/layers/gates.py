"""Where a stem may draw on its layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import Veto
from isep._dsp.pitch import hz
from isep._dsp.stft import Stft

_WANDER = 2 ** (0.6 / 12) - 1  # of a vetoed note's partials, each way
_EARLY_S, _TAIL_S = 0.04, 0.12  # around a note, where its layer still belongs to it


@dataclass(frozen=True)
class Gate:
    """With `only_s`, it is open just while notes with those starts and ends sound.

    A veto of one note takes out its partials if the layer is `pitched`, and otherwise everything. `shunned` is the
    sound of other players, which it closes on.
    """

    vetoes: Sequence[Veto]
    only_s: Sequence[tuple[float, float]] | None
    pitched: bool
    shunned: Floats | None = None

    def mask(self, stft: Stft, frames: range) -> Floats:
        """By frame and bin."""
        times_s, hertz = np.array(frames) * stft.hop_s, np.arange(stft.n_bins) * stft.bin_hz
        allowed = np.full((len(frames), stft.n_bins), self.only_s is None, np.float32)

        def during(start_s: float, end_s: float) -> slice:
            return slice(*np.searchsorted(times_s, (start_s, end_s)))

        for onset_s, offset_s in self.only_s or ():
            allowed[during(onset_s - _EARLY_S, offset_s + _TAIL_S)] = 1
        half_s = stft.size / stft.rate / 2
        for veto in self.vetoes:
            if veto.pitch is None or not self.pitched:
                allowed[during(veto.start_s - half_s, veto.end_s + half_s)] = 0
            elif veto.end_s >= times_s[0] and veto.start_s <= times_s[-1]:
                partials = np.maximum(np.round(hertz / hz(veto.pitch)), 1) * hz(veto.pitch)
                near = abs(hertz - partials) < _WANDER * partials + 2 * stft.bin_hz
                allowed[during(veto.start_s - half_s / 2, veto.end_s + half_s / 2), near] = 0
        return allowed
