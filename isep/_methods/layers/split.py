"""All the layers of one recording, wherever they come from. They sum to it, since `other` is what the rest leave."""

from __future__ import annotations

from collections.abc import Sequence

from isep._data.audio import Audio, Derived, Floats, Span
from isep._data.layers import FURTHER_LAYERS, LAYERS, OTHER, LayerSource
from isep._data.progress import Progress
from isep._methods.analyses import Analyses
from isep._methods.layers.network import NetworkLayers

_REACH_S = 16.0  # how far from a span the network may listen


class Split:
    """Those of vocals, bass and drums that are not `given` are found by the network, in what the given ones leave."""

    def __init__(self, audio: Audio, given: LayerSource | None = None, analyses: Analyses | None = None) -> None:
        self.audio, self.given = audio, given
        names = given.names if given else ()
        self._found = tuple(name for name in LAYERS[:-1] if name not in names)
        self.names = (*LAYERS[:-1], *(name for name in FURTHER_LAYERS if name in names), OTHER)
        left = Derived(audio, lambda span: audio.read(*span) - sum(given.read(span).values())) if given else audio
        analyses = analyses or Analyses()
        self._network = NetworkLayers(left, analyses.of_part(object()) if given else analyses)

    def prepare(self, span: Span, progress: Progress) -> None:
        """Do the slow work for `span` now, where it can be watched and cancelled."""
        share = 0 if self.given is None else 0.8 if self._found else 1
        if self.given:
            wide = span.widened(round(_REACH_S * self.audio.rate) * bool(self._found))
            self.given.prepare(wide.clipped(self.audio.n_samples), progress.part(0, share))
        if self._found:
            self._network.prepare(span, progress.part(share, 1))

    def read(self, span: Span, names: Sequence[str]) -> list[Floats]:
        sounds = self.given.read(span) if self.given else {}
        left = self.audio.read(*span) - sum(sounds.values()) if OTHER in names else None
        groups: dict[str, tuple[str, ...]] = {name: (name,) for name in self._found if name in names}
        if left is not None and (unread := tuple(name for name in self._found if name not in names)):
            groups[""] = unread
        found = dict(zip(groups, self._network.read(span, list(groups.values())), strict=True)) if groups else {}
        if left is not None:
            sounds[OTHER] = left - sum(found.values())
        return [found[name] if name in found else sounds[name] for name in names]

    def audio_of(self, name: str) -> Audio:
        return Derived(self.audio, lambda span: self.read(span, [name])[0])
