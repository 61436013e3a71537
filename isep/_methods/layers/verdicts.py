"""How well a stem has come out, judged without the truth. `scripts/verdicts` fits the weights to generated music."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Audio, Floats, Span
from isep._data.findings import Doubt, Quality, Verdict
from isep._data.layers import DRUMS, OTHER
from isep._data.words import rough_clock
from isep._methods.layers.placement import Placement, ramp

# Decibels of SDR for each of a stem's `signs`.
_WEIGHTS = {
    "constant": 4.06,
    "sharpness": 0.46,
    "level": 0.15,
    "unheard keys": -0.5,
    "no rhythm": -1.09,
    "unsure player": 0.28,
    "shared layer": -4.17,
    "shared side": -1.64,
    "pad": -1.44,
    "given layer": 3.27,
    "drums": 1.26,
    "doubt": -2.41,
}
FAIR_DB, GOOD_DB = 2.5, 6.0  # the first lies midway between a stem that is of no use, at 1 dB, and a useful one, at 4
_ENOUGH = 0.5  # of the recording, which must have been separated
_KEYS_HEARD, _RHYTHM = (0.5, 0.2), (8, 0)  # from taps that follow somebody to taps that do not
_SILENT = 1e-5  # of the recording's power
_DOUBTFUL = 0.03  # of the recording's length, in the weights of a stem's doubts


@dataclass(frozen=True)
class Clues:
    """What a stem's taps showed.

    `keys_heard` is the share of its keys that sound, and `rhythm` the log odds against chance that its pad follows a
    layer. `certainty` is that they mean this player. It `has_sides` if it takes both of a layer whose sides differ.
    """

    on_pad: bool = False
    keys_heard: float | None = None
    rhythm: float | None = None
    certainty: float = 1.0
    in_band: bool = False
    has_sides: bool = False


class Overlaps:
    """By stem and second, the stem's product with the recording and with itself. Threads may share one.

    A soft mask expects to be wrong by as much as the stem and what it leaves have in common, and these sums give that.
    """

    def __init__(self, audio: Audio) -> None:
        self._audio, self._step = audio, max(min(audio.rate, audio.n_samples), 1)
        self._seconds: dict[int, dict[str, tuple[float, float]]] = {}

    def add(self, span: Span, sounds: Mapping[str, Floats]) -> None:
        step, scale = self._step, np.float32(self._audio.rms or 1)
        seconds = range(-(-span.start // step), span.stop // step)
        if not seconds:
            return
        inside = slice(seconds.start * step - span.start, seconds.stop * step - span.start)
        mix = self._audio.read(seconds.start * step, seconds.stop * step).reshape(len(seconds), -1) / scale
        sums = {}
        for stem, sound in sounds.items():
            own = sound[inside].reshape(mix.shape) / scale
            sums[stem] = np.array([np.einsum("sn,sn->s", own, other) for other in (mix, own)]).T / mix.shape[1]
        for index, second in enumerate(seconds):
            self._seconds[second] = {stem: tuple(each[index].tolist()) for stem, each in sums.items()}

    def means(self, stem: str) -> tuple[float, float] | None:
        """Over the recording, whose power is 1. None until enough of it has been separated."""
        seconds = [each.get(stem, (0.0, 0.0)) for _, each in sorted(self._seconds.copy().items())]
        if len(seconds) < max(_ENOUGH * (self._audio.n_samples // self._step), 1):
            return None
        with_mix, own = np.mean(seconds, 0).tolist()
        return with_mix, own


@dataclass(frozen=True)
class Appraisal:
    """All that a stem is judged by. `doubts` are its own, the weightiest first."""

    stem: str
    means: tuple[float, float]
    clues: Clues
    placement: Placement | None
    doubts: Sequence[Doubt]
    duration_s: float
    built_in_layers: bool

    @property
    def signs(self) -> dict[str, float]:
        (with_mix, own), clues, placement = self.means, self.clues, self.placement
        with_mix, layer = max(with_mix, _SILENT), placement and placement.layer
        shared = placement.share if placement and layer == OTHER and not placement.whole else 0.0
        seated = placement is not None and placement.position is not None
        return {
            "constant": 1.0,
            "sharpness": 10 * math.log10(with_mix / max(with_mix - own, 0.02 * with_mix)),
            "level": 10 * math.log10(max(own, 1e-3)),
            "unheard keys": 0.0 if clues.keys_heard is None or clues.on_pad else ramp(clues.keys_heard, *_KEYS_HEARD),
            "no rhythm": 0.0 if clues.rhythm is None else ramp(clues.rhythm, *_RHYTHM),
            "unsure player": 1 - clues.certainty,
            "shared layer": shared * (not seated),
            "shared side": shared * seated,
            "pad": float(clues.on_pad),
            "given layer": float(bool(placement and placement.share) and not self.built_in_layers),
            "drums": float(layer == DRUMS),
            "doubt": min(sum(doubt.weight for doubt in self.doubts) / self.duration_s, 0.5),
        }

    @property
    def expected_db(self) -> float:
        return sum(_WEIGHTS[name] * value for name, value in self.signs.items())

    def verdict(self) -> Verdict:
        signs, expected_db = self.signs, self.expected_db
        if self.clues.keys_heard is not None and max(signs["unheard keys"], signs["no rhythm"]) > 0.6:
            advice = "Tap again along with one instrument, slowed down if that helps"
            return Verdict(self.stem, "poor", "its taps follow nobody that isep can hear", advice)
        if self.means[1] < _SILENT:
            return Verdict(self.stem, "poor", "next to nothing was found for it")
        quality: Quality = "poor" if expected_db < FAIR_DB else "fair" if expected_db < GOOD_DB else "good"
        if quality == "good":
            return Verdict(self.stem, quality, "it stands clear of the other sound")
        return Verdict(self.stem, quality, *self._trouble(signs))

    def _trouble(self, signs: Mapping[str, float]) -> tuple[str, str | None]:
        clues, use_keys = self.clues, "Tap its notes on keys, or try another reading"
        if signs["unsure player"] > 0.2:
            return "several players share the tapped rhythm", use_keys
        if clues.has_sides:
            return "other players may be with it in its layer", "If it sits on one side, give its position"
        if signs["no rhythm"] > 0.6:
            return "the tapped rhythm hardly shows in the music", use_keys
        if signs["doubt"] > _DOUBTFUL and not (self.placement and self.placement.by_layer):
            start, end = (rough_clock(time_s) for time_s in (self.doubts[0].start_s, self.doubts[0].end_s))
            return "in places it is hard to tell from another player", f"Tap along from {start} to {end}"
        if self.built_in_layers and (clues.in_band or (self.placement and self.placement.layer)):
            return "the band's sound blurs into it", "Try Demucs's layers"
        return "it overlaps the other sound", "Tap its notes on keys" if clues.on_pad else None
