"""A method whose stems can be worked out by hand, for testing what drives methods."""

from dataclasses import replace

import numpy as np
import pytest

from isep._data.findings import Findings
from isep._data.guidance import Note
from isep._data.progress import QUIET
from isep._data.settings import Parameter
from isep._methods import METHODS
from isep._methods.base import Method

RATE = 8000
OPEN_S = 0.5


def gated(mix, taps, stem, share, start=0):
    """`share` of the mix for a while after each of the stem's taps, and silence elsewhere."""
    sound = np.zeros_like(mix)
    for tap in taps:
        if tap.stem == stem:
            window = slice(*(max(0, round(time_s * RATE) - start) for time_s in (tap.time_s, tap.time_s + OPEN_S)))
            sound[window] = np.float32(share) * mix[window]
    return sound


def share_after_study(taps):
    return 1 / (1 + len(taps))


class Gate(Method):
    """Its share is what it knows of the whole recording: a study sets it, and an amendment holds it still."""

    spec = replace(
        METHODS["notes"],
        home=f"{__name__}:Gate",
        accepts=("notes",),
        options=(Parameter("steps", 4, "How often a study reports", bounds=(1, 100)),),
    )
    span_s = 4.0
    share = 1.0
    calls = None  # a list of what was asked of any instance
    hook = None  # called with the name of each call, and at each step of a study

    def study(self, guidance, progress=QUIET):
        self._log("study", guidance)
        for _ in progress.over(range(self.options["steps"])):
            self._log("studying", None)
        self.taps, self.share = guidance.taps, share_after_study(guidance.taps)

    def amend(self, guidance, span, progress=QUIET):
        self._log("amend", span.seconds(RATE))
        self.taps = guidance.taps

    def stems(self):
        return tuple(sorted({tap.stem for tap in self.taps}))

    def separate(self, span, progress=QUIET):
        self._log("separate", span.seconds(RATE))
        progress(0.5)
        mix = self.audio.read(*span)
        sounds = {stem: gated(mix, self.taps, stem, self.share, span.start) for stem in self.stems()}
        return {stem: sound for stem, sound in sounds.items() if sound.any()}

    def findings(self):
        return Findings(tuple(Note(t.time_s, t.time_s + OPEN_S, t.pitch or 60, t.stem) for t in self.taps))

    def _log(self, name, detail):
        Gate.calls.append((name, detail))
        if Gate.hook:
            Gate.hook(name)


@pytest.fixture
def gate(monkeypatch):
    """Puts `Gate` in the place of the default method."""
    monkeypatch.setitem(METHODS, "notes", Gate.spec)
    monkeypatch.setattr(Gate, "calls", [])
    monkeypatch.setattr(Gate, "hook", None)
    return Gate


def noise(duration_s, n_channels=2):
    return np.random.default_rng(0).uniform(-0.5, 0.5, (round(duration_s * RATE), n_channels)).astype(np.float32)
