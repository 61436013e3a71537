"""`isep live` up to the moment that it opens devices, and its screen. tests/live/test_jack.py has the rest."""

import errno
from unittest.mock import patch

import pytest
import soundfile as sf

from isep import Session
from isep._cli.live_screen import KEYS, MORE_KEYS, Scene, Screen
from isep.live import Host
from isep.live._actions import ACTIONS
from tests.support.cli import run_isep
from tests.support.gate import RATE, gate, noise  # noqa: F401
from tests.support.playing import note, perform
from tests.support.projects import saved
from tests.support.pulse import give_beats

pytestmark = pytest.mark.usefixtures("gate")


@pytest.fixture(autouse=True)
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ISEP_CONFIG_DIR", str(tmp_path / "config"))
    monkeypatch.setattr(Host, "_run", lambda host: None)  # which opens the devices
    sf.write("song.wav", noise(10), RATE)


def refusal(*words):
    status, out, complaint = run_isep("live", *words)
    assert (status, out, complaint.count("\n")) == (2, "", 1)
    return complaint


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["none.wav"], "none.wav"),
        (["none.isep"], "none.isep"),
        (["song.wav", "--latency", "-5"], "0 to 1000 ms"),
        (["song.wav", "--speed", "2"], "0.25 to 1"),
        (["song.wav", "--passes", "0"], "--passes"),
        (["song.wav", "--midi-api", "usb"], "alsa, jack"),
        (["song.wav", "--method", "score-nmf"], "cannot use taps"),
        (["song.wav", "--stem", "rest"], "rest"),
        (["song.wav", "--range", "high"], "high"),
        (["song.wav", "-o", "song.wav"], "song.wav"),
        (["song.wav", "--project", "song.wav"], "song.wav"),
        (["song.wav", "--audio", "song.wav"], "--audio"),
    ],
)
def test_bad_input_is_refused_before_anyone_taps_and_leaves_nothing(tmp_path, words, cause):
    assert cause in refusal(*words)
    assert [path.name for path in tmp_path.iterdir()] == ["song.wav"]


def test_the_project_of_another_or_a_changed_recording_is_not_taken_up(tmp_path):
    with Session("song.wav") as session:
        session.tap(1.0)
        session.save("song.isep")
    saved = (tmp_path / "song.isep").read_bytes()
    sf.write("other.wav", noise(3), RATE)
    assert "the project of" in refusal("other.wav", "--project", "song.isep")
    sf.write("song.wav", noise(4), RATE)
    assert "has changed" in refusal("song.wav")
    assert (tmp_path / "song.isep").read_bytes() == saved


@pytest.fixture
def one_tap(monkeypatch):
    """Stands for the performance. It gives the speed and the loop of each."""
    played = []

    def perform(host, *_):
        played.append((host.speed, host.loop))
        host.session.tap(1.0)

    monkeypatch.setattr("isep._cli.live._perform", perform)
    return played


def test_a_method_that_ignores_taps_says_so(one_tap):
    status, _, said = run_isep("live", "song.wav", "--method", "pitches")
    assert status == 0 and "the method pitches does not use taps" in said


def test_a_take_that_cannot_be_saved_ends_with_status_1_and_the_cause(one_tap):
    with patch("isep._io.projects.project.write_file", side_effect=OSError(errno.ENOSPC, "")):
        status, _, said = run_isep("live", "song.wav")
    assert status == 1 and "the disk is full" in said and "in its journal" in said
    assert len(saved("song.isep").guidance.taps) == 1


def test_a_terminal_takes_up_the_loop_and_speed_but_counted_passes_do_not(one_tap, monkeypatch):
    with Session("song.wav") as session, Host(session, offline=True) as host:
        host.loop, host.speed = (2.0, 4.0), 0.5
        session.save("song.isep")
    monkeypatch.setattr("isep._cli.live._on_terminal", lambda: True)
    for words in (["--passes", 1], [], ["--speed", 0.8]):
        run_isep("live", "song.wav", *words)
    assert one_tap == [(1, None), (0.5, (2, 4)), (0.8, (2, 4))]


@pytest.fixture
def host():
    with Session("song.wav") as session, Host(session, offline=True) as offline:
        offline.refining = False
        perform(offline, "play", 1.048, *note(60), 1.9, "not-playing", 2.0, "not-playing", "louder", "solo", "play")
        session.refine()
        yield offline


def test_the_screen_shows_the_state_of_the_take(host):
    host.loop = (2.0, 8.0)
    lines = [line.plain for line in Screen(host).draw(Scene("song.wav", ""), 77, 24)]
    assert "paused  0:05.0 / 0:10.0  loop 0:02.0-0:08.0" in lines[1]
    assert lines[4].endswith("────────━━━━━━━━━━━━●━━━━━━━━━━━━───────")
    assert lines[5].split() == ["►", "target", "+3", "dB", "1", "1", "····█▒▒·····××××××××│···················"]
    assert lines[6].split()[:2] == ["rest", "silent"]
    assert lines[7].split()[0] == "C4"


@pytest.mark.parametrize("size", [(80, 24), (200, 60), (40, 10), (1, 1)])
@pytest.mark.parametrize("chosen", [None, len(ACTIONS) - 1])
def test_the_screen_fits_any_terminal_with_any_names(host, size, chosen):
    for number in range(20):
        host.stem = f"[b]吉他 with a long name {number}"
    scene = Scene("\x1b[31m" + "long " * 50, "song.isep", "trouble " * 50, chosen=chosen)
    lines = Screen(host).draw(scene, *size)
    assert len(lines) == size[1]
    assert max(line.cell_len for line in lines) <= size[0]
    text = "\n".join(line.plain for line in Screen(host).draw(scene, *size, only_ascii=True))
    assert text.isascii()
    assert "\x1b" not in text
    if size[0] >= 80:
        assert ("> position knob" if chosen else "> [b]") in text
        assert ("L back" if chosen else "q quit") in text


def test_the_keys_on_screen_are_the_keys_that_work():
    names = {"←": "left", "→": "right", "↑": "up", "↓": "down"}
    shown = {names.get(key, key) for keys, _ in (*KEYS, *MORE_KEYS) for key in keys.split()}
    working = {action.keys[0] for action in ACTIONS if action.keys} | {"space", "q", "L", "N", "M", "?"}
    assert shown == working - {"m"}  # which steps through 1, 2 and 3


def test_the_screen_shows_the_bar_and_all_that_is_set_for_playing_along(host):
    give_beats(host.session)
    perform(host, "click", "key-down", "count-in")
    lines = [line.plain for line in Screen(host).draw(Scene("song.wav", "", more_keys=True), 80, 24)]
    assert "bar 3.2" in lines[1]
    assert "click  count-in 1  key -1  4/4 at 120" in lines[2]
    assert "E practice set" in "\n".join(lines[-5:])
