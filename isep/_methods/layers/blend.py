"""One span's notes and layers, shared out among the stems so that no sound is given twice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from isep._data.audio import Audio, Excerpt, Floats, Span
from isep._data.guidance import Seat
from isep._data.layers import OTHER
from isep._dsp.stft import Spectra
from isep._kernels.spectra import product, scaled, share_of
from isep._methods.layers.gates import Gate
from isep._methods.layers.hearing import transform
from isep._methods.layers.placement import Placement
from isep._methods.layers.seats import seated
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
        self._layer_sounds = dict(zip(names, split.read(self._wide, names), strict=True))
        self._layers = {name: self._spectra(sound) for name, sound in self._layer_sounds.items()}

    @cached_property
    def _mix(self) -> Spectra:
        return self._spectra(self._audio.read(*self._wide))

    @cached_property
    def _masks(self) -> dict[str, Floats]:
        """The share of each cell that each stem's notes hold."""
        masks = {stem: share_of(self._spectra(sound), self._mix) for stem, sound in self._sounds.items()}
        total = np.maximum(sum(masks.values()), 1)
        return {stem: np.divide(mask, total, dtype=np.float32) for stem, mask in masks.items()}

    def compared(self, stem: str, layer: str) -> tuple[Floats, Floats, Floats]:
        """The sounds of a stem's notes, of a layer, and of what the notes leave of that."""
        whole = self._inside(self._layer_sounds[layer])
        if stem not in self._sounds:
            return 0 * whole, whole, whole
        return self._inside(self._sounds[stem]), whole, self._sound(scaled(self._layers[layer], 1 - self._masks[stem]))

    def stems(
        self, placements: Mapping[str, Placement], wholes: Mapping[str, Placement], gates: Mapping[str, Gate]
    ) -> dict[str, Floats]:
        """`wholes` are the stems that take what is left of a layer."""
        trusts = {stem: placements[stem].trust if stem in placements else 1.0 for stem in self._sounds}
        stems = {stem: trust * self._inside(self._sounds[stem]) for stem, trust in trusts.items()}
        allowed = {stem: self._allowed(gate) for stem, gate in gates.items()}
        unclaimed = 1 - sum(trusts[stem] * mask for stem, mask in self._masks.items())
        lefts: dict[str, Floats | float] = dict.fromkeys(self._layers, unclaimed)
        sides = np.zeros_like(self._mix) if wholes else None
        for layer, spectra in self._layers.items():
            own = {stem: placement for stem, placement in placements.items() if placement.layer == layer}
            for stem, share, side in self._drawn(spectra, own, unclaimed, allowed):
                drawn, in_stereo = scaled(spectra, share), np.s_[..., : side.shape[2]]
                drawn[in_stereo] += side
                stems[stem] = stems.get(stem, 0) + self._sound(drawn)
                if sides is not None:
                    lefts[layer] = lefts[layer] - share
                    sides[in_stereo] += side
        strays = {} if sides is None else self._strays(trusts, sides)
        for layer in {placement.layer for placement in wholes.values() if placement.layer}:
            leftover = scaled(self._layers[layer], lefts[layer]) - strays[layer]
            own = {stem: placement for stem, placement in wholes.items() if placement.layer == layer}
            for stem in sorted(own, key=lambda stem: own[stem].position is None):
                taken = scaled(_from(leftover, own[stem].position), allowed[stem])
                stems[stem], leftover = self._sound(taken), leftover - taken
        return stems

    def _allowed(self, gate: Gate) -> Floats:
        allowed = gate.mask(self._stft, self._frames)
        if gate.shunned is not None:
            allowed *= np.square(1 - share_of(self._spectra(gate.shunned), self._mix))
        return allowed

    def _drawn(
        self, layer: Spectra, own: Mapping[str, Placement], unclaimed: Floats | float, allowed: Mapping[str, Floats]
    ) -> Iterator[tuple[str, Floats, Spectra]]:
        """Each stem in one layer, its share of that beyond its notes, and what its lower bins gain in stereo."""
        masks = {stem: self._masks.get(stem, np.float32(0)) for stem in own}
        free = unclaimed - sum((1 - own[stem].trust) * mask for stem, mask in masks.items())
        seats = {stem: seated(layer, each.position) for stem, each in own.items() if each.position is not None}
        opened = {stem: allowed[stem] * seats[stem][0] if stem in seats else allowed[stem] for stem in own}
        claimed = np.maximum(sum(np.float32(each.share) * opened[stem] for stem, each in own.items()), 1)
        by_side = self._by_side(layer) if any(each.share for each in own.values()) else layer[..., :0]
        for stem, each in own.items():
            held = masks[stem] * np.maximum(
                each.kept * (opened[stem] if each.layer == OTHER and each.share else 1) - each.trust, 0
            )
            weight = np.float32(each.share) / claimed
            taken, n_low = weight * opened[stem], by_side.shape[2]
            side = scaled(by_side, taken[:, :n_low])
            if stem in seats:
                low, side = side, scaled(seats[stem][1], allowed[stem] * weight)
                side[..., :n_low] += low
            yield stem, held + free * taken, side

    def _by_side(self, layer: Spectra) -> Spectra:
        """What a layer gains from where it sits in stereo, which the network's shares of each side cannot use."""
        if len(layer) != 2 or not self._own_layers:
            return layer[..., :0]
        low = np.s_[..., : round(_PLACED_HZ / self._stft.bin_hz)]
        mix = self._mix[low]
        return stereo.correction(mix * _STEREO_SCALE, share_of(layer[low], mix)) * (1 / _STEREO_SCALE)

    def _strays(self, trusts: Mapping[str, float], added: Spectra) -> dict[str, Spectra]:
        """What stems hold beyond a share of each cell, taken from each layer by its power there."""
        beyond = (
            trusts[stem] * (self._spectra(sound) - scaled(self._mix, self._masks[stem]))
            for stem, sound in self._sounds.items()
        )
        stray = sum(beyond, added)
        powers = {name: product(layer, layer) + np.float32(1e-20) for name, layer in self._layers.items()}
        total = sum(powers.values())
        return {name: scaled(stray, power / total) for name, power in powers.items()}

    def _spectra(self, sound: Floats) -> Spectra:
        return self._stft.forward(Excerpt(self._audio, self._wide, sound / self._scale), self._frames)

    def _sound(self, spectra: Spectra) -> Floats:
        return self._stft.inverse(spectra, self._frames, self._span) * self._scale

    def _inside(self, sound: Floats) -> Floats:
        return Excerpt(self._audio, self._wide, sound).read(*self._span)


def _from(spectra: Spectra, position: Seat | None) -> Spectra:
    if position is None:
        return spectra
    share, added = seated(spectra, position)
    return np.add(scaled(spectra, share), added, dtype=np.complex64)
