"""One span's notes and layers, shared out among the stems so that no sound is given twice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from isep._data.audio import Audio, Excerpt, Floats, Span
from isep._dsp.stft import Spectra
from isep._methods.layers.gates import Gate
from isep._methods.layers.hearing import transform
from isep._methods.layers.placement import Placement
from isep._methods.layers.split import Split
from isep._methods.notes.separating import stereo

_PLACED_HZ = 4000  # up to which a layer's position is used
_STEREO_SCALE = 100  # brings cells near 1, as that filter expects


def reach(span: Span, audio: Audio) -> Span:
    """The notes' sound must be known this far."""
    return span.widened(transform(audio.rate).size).clipped(audio.n_samples)


class Blend:
    """`notes` is each stem's sound within `reach`, as the note engine has it."""

    def __init__(self, split: Split, span: Span, notes: Mapping[str, Floats], names: Sequence[str]) -> None:
        audio, self._span = split.audio, span
        self._wide, self._stft = reach(span, audio), transform(audio.rate)
        self._audio, self._frames = audio, self._stft.frames(span)
        self._scale = np.float32(audio.rms or 1)
        self._sounds, self._own_layers = notes, split.given is None
        self._layers = dict(zip(names, map(self._spectra, split.read(self._wide, names)), strict=True))
        self._notes = {stem: self._spectra(sound) for stem, sound in notes.items()}

    @cached_property
    def _mix(self) -> Spectra:
        return self._spectra(self._audio.read(*self._wide))

    @cached_property
    def _masks(self) -> dict[str, Floats]:
        """The share of each cell that each stem's notes hold."""
        power = _product(self._mix, self._mix) + np.float32(1e-20)
        masks = {stem: np.clip(_product(notes, self._mix) / power, 0, 1) for stem, notes in self._notes.items()}
        total = np.maximum(sum(masks.values()), 1)
        return {stem: mask / total for stem, mask in masks.items()}

    def left_by(self, stem: str, layer: str) -> Floats:
        """The sound of a layer that a stem's notes leave."""
        return self._sound(self._layers[layer] * (1 - self._masks.get(stem, np.float32(0))))

    def stems(
        self, placements: Mapping[str, Placement], wholes: Mapping[str, str], gates: Mapping[str, Gate]
    ) -> dict[str, Floats]:
        """`wholes` are the stems that take what is left of a layer."""
        trusts = {stem: placements[stem].trust if stem in placements else 1.0 for stem in self._notes}
        unclaimed = 1 - sum(trusts[stem] * mask for stem, mask in self._masks.items())
        stems = {stem: trust * self._inside(self._sounds[stem]) for stem, trust in trusts.items()}
        allowed = {stem: gate.mask(self._stft, self._frames) for stem, gate in gates.items()}
        sides = {stem: self._by_side(placement) * allowed[stem] for stem, placement in placements.items()}
        strays = self._strays(trusts, sum(sides.values())) if wholes else {}
        for layer, spectra in self._layers.items():
            own = {stem: placement for stem, placement in placements.items() if placement.layer == layer}
            held = {stem: (1 - trusts[stem]) * self._masks[stem] for stem in own if stem in trusts}
            free, shares = unclaimed - sum(held.values()), max(sum(each.share for each in own.values()), 1)
            left = free
            for stem, placement in own.items():
                taken = free * allowed[stem] * np.float32(placement.share / shares)
                stems[stem] = stems.get(stem, 0) + self._sound(spectra * (taken + held.get(stem, 0)) + sides[stem])
                left = left - taken
            leftover = np.asarray(spectra * left - strays[layer], np.complex64) if layer in wholes.values() else spectra
            for stem in (stem for stem in wholes if wholes[stem] == layer):
                stems[stem], leftover = self._sound(leftover * allowed[stem]), leftover * (1 - allowed[stem])
        return stems

    def _by_side(self, placement: Placement) -> Spectra:
        """What a stem gains from where its layer sits in stereo, which the network's shares of each side cannot use."""
        added = np.zeros_like(self._mix)
        if len(added) == 2 and self._own_layers:
            low = np.s_[..., : round(_PLACED_HZ / self._stft.bin_hz)]
            mix, layer = self._mix[low], self._layers[placement.layer][low]
            mask = np.clip(_product(layer, mix) / (_product(mix, mix) + np.float32(1e-20)), 0, 1)
            added[low] = stereo.correction(mix * _STEREO_SCALE, mask) * (placement.share / _STEREO_SCALE)
        return added

    def _strays(self, trusts: Mapping[str, float], added: Spectra | int) -> dict[str, Spectra]:
        """What stems hold beyond a share of each cell, taken from each layer by its power there."""
        beyond = (trusts[stem] * (notes - self._mix * self._masks[stem]) for stem, notes in self._notes.items())
        stray = sum(beyond, added)
        powers = {name: _product(layer, layer) + np.float32(1e-20) for name, layer in self._layers.items()}
        total = sum(powers.values())
        return {name: np.asarray(stray * (power / total), np.complex64) for name, power in powers.items()}

    def _spectra(self, sound: Floats) -> Spectra:
        return self._stft.forward(Excerpt(self._audio, self._wide, sound / self._scale), self._frames)

    def _sound(self, spectra: Spectra) -> Floats:
        return self._stft.inverse(spectra, self._frames, self._span) * self._scale

    def _inside(self, sound: Floats) -> Floats:
        return Excerpt(self._audio, self._wide, sound).read(*self._span)


def _product(one: Spectra, other: Spectra) -> Floats:
    return (one.real * other.real + one.imag * other.imag).sum(0)
