"""The key, the click, counting in, markers and the level, as an offline host plays them."""

import numpy as np
import pytest
import soundfile as sf

from isep import InputError, Session
from isep.live import Host
from tests.support.gate import RATE
from tests.support.playing import note, perform, wait
from tests.support.pulse import clicks_in, give_beats, hertz_of, tone


@pytest.fixture
def paused(session):
    give_beats(session)
    with Host(session, offline=True) as host:
        host.refining = False
        yield host


def after_silence(sound):
    return sound[np.argmax(abs(sound[:, 0]) > 0.02) :]


@pytest.mark.parametrize(("speed", "semitones", "cents"), [(1, 12, 0), (1.5, 0, 0), (0.25, -12, 0), (0.7, 2, -30)])
def test_any_speed_and_key_keep_the_level(speed, semitones, cents):
    with Session(tone(440, 8, RATE), RATE) as session, Host(session, offline=True) as host:
        host.refining, host.speed, host.semitones, host.cents = False, speed, semitones, cents
        host.play()
        sound = wait(host, 3)[RATE:]
        assert host.position_s == pytest.approx(3 * speed, abs=0.1)
    assert hertz_of(sound, RATE) == pytest.approx(440 * 2 ** ((semitones + cents / 100) / 12), abs=0.3)
    assert sound.std() == pytest.approx(0.3 / np.sqrt(2), rel=0.05)


def test_the_drums_stay_in_their_key(monkeypatch):
    drum = tone(700, 5, RATE)
    with Session(tone(440, 5, RATE) + drum, RATE) as session:
        monkeypatch.setattr(session, "read_drums", lambda span: np.pad(drum, (0, RATE))[slice(*span), None])
        with Host(session, offline=True) as host:
            host.refining, host.semitones = False, -12
            host.play()
            spectrum = abs(np.fft.rfft(wait(host, 2)[RATE:, 0] * np.hanning(RATE)))
    assert spectrum[[220, 700]] / (RATE / 4) == pytest.approx(0.3, abs=0.02)
    assert spectrum[[350, 440]].max() < 0.02 * spectrum.max()


def test_keys_that_are_played_in_the_new_key_are_recorded_in_the_old(host):
    host.semitones = 2
    assert [tap.pitch for tap in perform(host, *note(62), 0.2, *note(38, channel=9))] == [60, None]


def test_each_pass_is_counted_in_and_a_step_faster_up_to_full_speed(paused, session):
    session.set_fader("rest", mute=True)
    paused.loop, paused.speed, paused.speed_step, paused.count_in, paused.click = (2.25, 4.25), 0.5, 0.3, 1, True
    paused.recording = False
    paused.seek(2.25)
    paused.play()
    times_s, accents = clicks_in(wait(paused, 20.9), RATE)
    assert np.diff(times_s) == pytest.approx([1] * 8 + [0.625] * 8 + [0.5] * 15, abs=0.01)
    assert accents == [True, False, False, False] * 8
    assert paused.speed == 1


def test_nothing_is_recorded_or_heard_of_the_song_during_the_count_in(paused):
    paused.count_in = 1
    paused.seek(2.25)
    paused.play()
    sound = wait(paused, 1.0)
    assert (paused.status().counting_in, paused.position_s) == (True, 2.25)
    assert len(clicks_in(sound, RATE)[0]) == 2
    taps = perform(paused, *note(60), 1.45, *note(62))
    assert [(tap.pitch, tap.time_s) for tap in taps] == [(62, pytest.approx(2.75, abs=0.03))]
    assert paused.status().bar == (2, 2)


def test_a_take_begins_with_its_pre_roll_however_often_it_is_tried(paused):
    paused.pre_roll = 1
    paused.seek(6.25)
    for _ in range(2):
        perform(paused, "play", 0.55)
        assert paused.position_s == pytest.approx(4.75, abs=0.03)
        perform(paused, *note(60), "play", 0.2)
    assert [tap.pitch for tap in perform(paused, "play", 2.3, *note(62))] == [62]
    perform(paused, "play", 0.2, "record", "play", 0.2)
    assert paused.position_s > 6.6


def test_the_export_as_heard_is_what_was_heard(paused, session, tmp_path):
    session.tap(2.5, stem="bass")
    session.refine(polish=True)
    session.set_fader("bass", gain_db=-3, pan=-0.5)
    session.set_fader("rest", gain_db=-9, pan=1)
    paused.loop, paused.count_in, paused.click, paused.recording = (2.25, 4.25), 1, True, False
    paused.seek(2.25)
    paused.play()
    heard = after_silence(wait(paused, 4.5))
    session.export_mix(tmp_path / "mix.wav", **paused.as_heard())
    written = after_silence(sf.read(tmp_path / "mix.wav")[0])
    errors = abs(heard[: len(written)] - written).max(1)
    assert len(written) == pytest.approx(4 * RATE, abs=2)
    assert errors[: 2 * RATE - 5].max() < 1e-3
    assert errors[2 * RATE + 400 : -400].max() < 1e-3  # the monitor fades where it jumps


def test_a_raised_stem_is_limited_and_the_meter_says_so(host, session):
    assert not host.status().limiting
    assert host.status().peaks == pytest.approx((0.5, 0.5), abs=0.02)
    session.set_fader("rest", gain_db=12)
    assert 0.9 < abs(wait(host, 1)).max() <= 1 + 1e-6
    assert host.status().limiting


def test_the_band_guides_a_take_of_a_stem_that_is_alone_and_empty(host):
    host.monitor = "solo"
    assert wait(host, 1)[RATE // 2 :].std() > 0.05
    assert host.status().guided
    host.recording = False
    assert not wait(host, 1)[RATE // 2 :].any()


def test_loops_snap_to_bars_unless_they_are_exact(paused):
    for start, end, loop in (
        ("loop-start", "loop-end", (2.25, 6.25)),
        ("loop-start-exactly", "loop-end-exactly", (2.5, 6)),
    ):
        for action, time_s in ((start, 2.5), (end, 6.0)):
            paused.seek(time_s)
            paused.perform(action)
        assert paused.loop == loop


def test_markers_are_made_visited_and_removed_from_a_pad(paused, session):
    paused.seek(1.3)
    paused.perform("mark")
    paused.loop = (4.25, 6.25)
    perform(paused, "mark", "loop-off", "restart", "next-marker")
    assert (paused.position_s, paused.loop) == (1.25, None)
    paused.perform("next-marker")
    assert (paused.position_s, paused.loop) == (4.25, (4.25, 6.25))
    paused.perform("unmark")
    assert [marker.name for marker in session.markers] == ["Marker 1"]


def test_tapping_the_beat_is_one_step_of_undo(host, session):
    perform(host, *["tap-beat", 0.4] * 6)
    assert np.diff(session.document.beat_hints.taps_s) == pytest.approx([0.4] * 5, abs=0.01)
    assert "150 beats" in host.status().message
    session.undo()
    assert session.document.beat_hints.taps_s == ()


def test_the_old_speed_knob_keeps_its_range_and_the_new_one_has_all(host):
    for knob, fastest in (("speed", 1), ("any-speed", 1.5)):
        for fraction, speed in ((0, 0.25), (1, fastest)):
            host.perform(knob, fraction)
            assert host.speed == speed


@pytest.mark.parametrize(
    ("setting", "value"),
    [("semitones", 13), ("semitones", 0.5), ("cents", 200), ("count_in", -1), ("click", "no"), ("speed_step", 2)],
)
def test_a_bad_setting_is_refused_by_name(host, setting, value):
    with pytest.raises(InputError, match=setting.replace("_", "-")):
        setattr(host, setting, value)
    assert wait(host, 0.1).any()
