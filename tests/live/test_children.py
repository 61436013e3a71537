"""The decisions of the device processes, on names and timings that this machine's devices cannot supply."""

import numpy as np
import pytest

from isep.live._children import audio, keyboard
from isep.live._children.link import Problem
from isep.live._children.midi import Finder, Stamper

THROUGH, OURS = "Midi Through:Midi Through Port-0 14:0", "isep:isep 128:0"
KEYS, KEYS_DAW = "Launchkey:Launchkey MIDI 1 20:0", "Launchkey:Launchkey MIDI 2 20:1"
PADS = "LPD8:LPD8 MIDI 1 24:0"


@pytest.mark.parametrize(
    ("wanted", "api", "names", "chosen"),
    [
        (None, "alsa", [THROUGH, OURS], None),
        (None, "alsa", [THROUGH, OURS, PADS], PADS),
        (None, "alsa", [THROUGH, KEYS, KEYS_DAW], KEYS),
        (None, "alsa", [KEYS, PADS], None),
        (None, "jack", ["system:midi_capture_1", "system:midi_capture_2"], None),
        (None, "winmm", ["Launchkey 0", "MIDIIN2 (Launchkey) 1"], "Launchkey 0"),
        ("lpd", "alsa", [KEYS, PADS], PADS),
        ("midi 2", "alsa", [KEYS, KEYS_DAW], KEYS_DAW),
        ("24:0", "alsa", [KEYS, PADS], PADS),
        ("through", "alsa", [THROUGH, PADS], THROUGH),
        ("LPD8:LPD8 MIDI 1 99:0", "alsa", [KEYS, PADS], PADS),
        ("Pads", "coremidi", ["Pads 2", "Pads"], "Pads"),
        ("organ", "alsa", [PADS], None),
    ],
)
def test_which_controller_is_chosen(wanted, api, names, chosen):
    assert Finder(wanted, api).choose(names) == chosen


def test_a_controller_is_found_again_among_others_under_a_new_number():
    finder = Finder(None, "alsa")
    assert [finder.choose([PADS]), finder.choose([])] == [PADS, None]
    assert finder.choose([KEYS, "LPD8:LPD8 MIDI 1 28:0"]) == "LPD8:LPD8 MIDI 1 28:0"


@pytest.mark.parametrize("deltas_are", ["true", "drifting", "reset"])
def test_stamps_survive_a_stalled_poller_and_wrong_deltas(deltas_are):
    true_s = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.2, 500))
    deltas_s = np.diff(true_s, prepend=0) * {"true": 1, "drifting": 1.001, "reset": 0.1}[deltas_are]
    stamper, errors_s = Stamper(0.0), []
    for index, (time_s, delta_s) in enumerate(zip(true_s, deltas_s, strict=True)):
        stalled = index % 5 == 4 and deltas_are != "reset"
        stamper.empty_s = time_s - (0.05 if stalled else 0.001)
        errors_s.append(stamper.stamp(delta_s, time_s + (0.08 if stalled else 0.001)) - time_s)
    assert max(map(abs, errors_s)) < 0.0015


OUTPUTS = {
    index: {"name": name, "api": api, "default": index == 3}
    for index, (name, api) in enumerate([("HDMI 1", "ALSA"), ("HDMI", "ALSA"), ("system", "JACK"), ("default", "ALSA")])
}


def test_which_output_is_chosen():
    assert [audio.choose(OUTPUTS, wanted) for wanted in (None, "hdmi", "MI 1", "jack", "alsa")] == [3, 1, 0, 2, 3]
    with pytest.raises(Problem, match="no audio output is called 'usb': choose from 'HDMI 1', 'HDMI'"):
        audio.choose(OUTPUTS, "usb")


def test_key_names():
    typed = " q\x1b[A\x1bOD\x1b[15~\x1b[1;5Pé\x7f\r\x1b"
    assert keyboard.names(typed) == ["space", "q", "up", "left", "é", "bksp", "enter", "esc"]
