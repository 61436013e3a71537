import pytest

from isep._data.document import Document, Fader


def test_gains_follow_the_faders():
    document = Document(faders={"a": Fader(-20), "b": Fader(mute=True), "gone": Fader(solo=True)})
    assert document.gains(["a", "b", "rest"]) == pytest.approx({"a": 0.1, "b": 0, "rest": 1})


def test_a_solo_silences_the_others_and_mute_beats_it():
    document = Document(faders={"a": Fader(20, solo=True), "b": Fader(mute=True, solo=True)})
    assert document.gains(["a", "b", "rest"]) == pytest.approx({"a": 10, "b": 0, "rest": 0})
