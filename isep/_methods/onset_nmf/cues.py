"""From guidance to the paper's onsets, which need a pitch each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from isep._data.audio import Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Tap
from isep._data.progress import Progress
from isep._errors import InputError
from isep._methods.base import Setup
from isep._methods.notes.engine import NoteEngine
from isep._methods.onset_nmf.sampling import GuidedPitch, OnsetMatrix

PAD_PITCHES = 2  # a take of no stated kind with this few pitches may be a pad, which sends a note number too


class Cue(NamedTuple):
    """A voice is known to sound from `start_s`, and for a placed note until `end_s`."""

    voice: GuidedPitch
    start_s: float
    end_s: float


class Cues:
    """Keyed taps and placed notes count as they are. A stem with pad taps has its notes found by the note engine."""

    def __init__(self, setup: Setup) -> None:
        self._setup = replace(setup, options={"only_tapped": True})
        self._engine: NoteEngine | None = None
        self.findings = Findings()

    def read(self, guidance: Guidance, edited: Span | None, progress: Progress) -> list[Cue]:
        if drums := next((tap.stem for tap in guidance.taps if tap.kind == "drums"), None):
            raise InputError(f"onset-nmf models pitches, and {drums!r} is tapped as drums: use the default method")
        decoded = _stems_with_pads(guidance.taps)
        self.findings = self._decode(guidance, edited, progress) if decoded else Findings()
        cues = [
            Cue(GuidedPitch(n.stem, n.pitch), n.onset_s, n.onset_s) for n in self.findings.notes if n.stem in decoded
        ]
        cues += [Cue(GuidedPitch(n.stem, n.pitch), n.onset_s, n.offset_s) for n in guidance.notes if not n.drum]
        for tap in guidance.taps:
            low, high = guidance.key_range(tap.stem) or (0, 127)
            if tap.stem not in decoded and tap.pitch is not None and low <= tap.pitch <= high:
                cues.append(Cue(GuidedPitch(tap.stem, tap.pitch), tap.time_s, tap.time_s))
        return cues

    def _decode(self, guidance: Guidance, edited: Span | None, progress: Progress) -> Findings:
        self._engine = self._engine or NoteEngine(self._setup)
        if edited is None:
            self._engine.study(guidance, progress)
        else:
            self._engine.amend(guidance, edited, progress)
        return self._engine.findings()


def _stems_with_pads(taps: Iterable[Tap]) -> set[str]:
    stems, unsure = set(), defaultdict(set)
    for tap in taps:
        if tap.pitch is None or tap.kind == "pad":
            stems.add(tap.stem)
        elif tap.kind is None:
            unsure[tap.stem, tap.take].add(tap.pitch)
    return stems | {stem for (stem, _), pitches in unsure.items() if len(pitches) <= PAD_PITCHES}


def onset_matrix(cues: Sequence[Cue], frames: range, hop_s: float, width_s: float) -> OnsetMatrix:
    """Equation 12, with a row for each voice that has a cue within `frames`, from the lowest pitch up."""
    rows: dict[GuidedPitch, np.ndarray] = defaultdict(lambda: np.zeros(len(frames), bool))
    for voice, start_s, end_s in cues:
        first = round(start_s / hop_s) - frames.start
        last = max(first + round(width_s / hop_s), round(end_s / hop_s) - frames.start)
        if last >= 0 and first < len(frames):
            rows[voice][max(first, 0) : last + 1] = True
    voices = tuple(sorted(rows))
    return OnsetMatrix(voices, np.array([rows[voice] for voice in voices], bool).reshape(len(voices), len(frames)))
