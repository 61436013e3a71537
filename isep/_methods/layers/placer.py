"""Finds a stem's layer, and whether the stem has that layer to itself."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Span
from isep._data.guidance import Guidance
from isep._data.layers import DRUMS, OTHER
from isep._data.progress import Progress
from isep._methods.layers.blend import Blend, reach
from isep._methods.layers.choosing import Choice, Chooser
from isep._methods.layers.placement import Agreement, Placement, placed, ramp
from isep._methods.layers.split import Split
from isep._methods.notes.engine import NoteEngine

_TRIAL_S = 8.0  # separated to compare the notes with the layer
_BAND_DRUMS, _MOST_OTHER = 0.06, 0.7  # shares of the power, beyond which `other` is no narrower than the recording


class Placer:
    """`notes` has taken in the guidance before each call."""

    def __init__(self, split: Split, notes: NoteEngine) -> None:
        self._split, self._notes = split, notes
        self._chooser = Chooser(split, notes.salience, notes.setup.analyses)

    def place(
        self, guidance: Guidance, stem: str, within_s: tuple[float, float], progress: Progress
    ) -> Placement | None:
        """None if no layer helps the stem. The taps `within_s` decide, if there are any."""
        chooser, player = self._chooser, self._notes.player(stem)
        played = [(tap.time_s, tap.pitch) for tap in guidance.taps if tap.stem == stem]
        played = played or [(note.onset_s, note.pitch) for note in self._notes.given(stem)]
        times_s = np.array([time_s for time_s, _ in played])
        nearby = (within_s[0] <= times_s) & (times_s <= within_s[1])
        tiles = chooser.tiles(times_s[nearby] if nearby.any() else times_s, progress.part(0, 0.5))
        named = layer if (layer := guidance.layer(stem)) in self._split.names else None
        choice = chooser.choose(player, tiles) if player and not named else Choice(named or DRUMS, 1.0)
        foreign = self._split.given is not None
        is_line = not named and player is not None and not player.chords and any(t.keyed.any() for t in player.takes)
        if not choice.certainty:
            return None
        if choice.layer == DRUMS and player:  # a beat tapped as if it had pitches: its notes are someone else's
            return Placement(DRUMS, 1 - choice.certainty, choice.certainty)
        if choice.layer == OTHER and not named:
            levels = chooser.levels(tiles)
            in_band = levels[DRUMS] > _BAND_DRUMS and levels[OTHER] < _MOST_OTHER
            if not in_band or (is_line and not foreign):
                return None
        agreement = self._agreement(stem, choice.layer, chooser.while_sounding(choice.layer, times_s, tiles), progress)
        if choice.layer == DRUMS:
            pads = {pitch for _, pitch in played}
            whole_kit = (len(pads) > 1 or None in pads) and not self._notes.options["only_tapped"]
            alone = 1.0 if named else whole_kit * ramp(agreement.beside, 0.75, 0.55)
        elif player and player.chords:
            alone = 1.0
        elif choice.layer == OTHER:  # a faint line's notes are rough too, so keys that play one never get it
            alone = 0.0 if is_line else ramp(agreement.roughness, *((0.3, 0.6) if named else (0.6, 1.0)))
        else:
            one_line = ramp(chooser.solo_share(choice.layer, tiles), 0.8, 0.92)
            alone = max(one_line, ramp(agreement.beside, 0.3, 0.15))
        placement = placed(choice.layer, choice.certainty, alone, agreement, foreign=foreign)
        return None if placement.idle and not named else placement

    def _agreement(self, stem: str, layer: str, times_s: np.ndarray, progress: Progress) -> Agreement:
        """Measured where the times are thickest."""
        audio, ends = self._split.audio, np.searchsorted(times_s, times_s + _TRIAL_S)
        first = int(np.argmax(ends - np.arange(len(times_s))))
        span = Span.from_seconds(times_s[first], times_s[ends[first] - 1] + 0.2, audio.rate).clipped(audio.n_samples)
        wide, mix = reach(span, audio), audio.read(*span)
        notes = self._notes.separate(wide, progress.part(0.5, 1))
        own = notes[stem][span.start - wide.start :][: len(mix)] if stem in notes else 0 * mix
        blend = Blend(self._split, span, notes, [layer])
        return Agreement.of(mix, own, self._split.read(span, [layer])[0], blend.left_by(stem, layer))
