import random

import pytest
from pytest import approx

from isep import InputError, Tap, Veto
from isep.live import Host
from tests.support.playing import CC, DRUMS, OFF, ON, note, perform, wait


def times(taps):
    return approx([tap.time_s for tap in taps], abs=0.002)


def lengths(taps):
    return approx({tap.pitch: tap.duration_s for tap in taps}, abs=0.002)


def test_a_key_gives_time_pitch_and_velocity_at_once_and_its_length_on_release(host):
    assert perform(host, (ON, 60, 77)) == (Tap(1.0, 60, None, 77),)
    assert perform(host, 0.25, (OFF, 60, 30)) == (Tap(1.0, 60, 0.25, 77),)


def test_velocity_zero_is_a_release(host):
    assert lengths(perform(host, (ON, 60, 90), 0.3, (ON, 60, 0))) == {60: 0.3}


def test_a_chord_is_a_tap_for_each_key(host):
    taps = perform(host, (ON, 60, 90), (ON, 64, 90), 0.2, (OFF, 64, 0), 0.2, (OFF, 60, 0))
    assert lengths(taps) == {60: 0.4, 64: 0.2}


def test_the_pedal_holds_released_keys_of_its_channel_and_not_those_still_down(host):
    held = (CC, 64, 127), *note(60), *note(62, channel=1), (ON, 64, 90), 0.3, (CC, 64, 0), 0.1, (OFF, 64, 0)
    assert lengths(perform(host, *held)) == {60: 0.5, 62: 0.1, 64: 0.4}


def test_a_key_struck_again_under_the_pedal_ends_its_first_note(host):
    taps = perform(host, (CC, 64, 127), *note(60), 0.2, *note(60), 0.4, (CC, 64, 0))
    assert [tap.duration_s for tap in taps] == approx([0.3, 0.5])


def test_all_notes_off_and_closing_release_every_key(host):
    perform(host, (ON, 60, 90), 0.2, (CC, 123, 0), (ON, 62, 90), 0.3)
    host.close()
    assert lengths(host.session.guidance.taps) == {60: 0.2, 62: 0.3}


@pytest.mark.parametrize(
    ("tapped", "steps", "pitch", "duration_s", "kind"),
    [
        (None, note(38, channel=DRUMS), None, None, "pad"),
        (None, ["space"], None, None, "pad"),
        ("keys", ["space"], None, None, "pad"),
        ("keys", note(38, channel=DRUMS), 38, 0.1, "keys"),
        ("pad", note(60), None, None, "pad"),
        ("drums", note(36, channel=DRUMS), 36, None, "drums"),
    ],
)
def test_what_a_press_means(host, tapped, steps, pitch, duration_s, kind):
    host.tapped = tapped
    (tap,) = perform(host, *steps)
    assert (tap.pitch, tap.duration_s, tap.kind) == (pitch, duration_s, kind)


def test_a_bounce_counts_once_and_keeps_the_whole_length_but_a_fast_repeat_is_two(host):
    assert lengths(perform(host, *note(60, 0.005), 0.01, *note(60, 0.285))) == {60: 0.3}
    assert times(perform(host, 0.2, *note(60, 0.03), 0.03, *note(60))) == [1.0, 1.5, 1.56]


def test_two_fingers_on_two_pads_are_one_tap_but_two_drums(host):
    both = (ON + DRUMS, 36, 90), 0.01, (ON + DRUMS, 38, 90), 0.2
    assert len(perform(host, *both)) == 1
    host.tapped = "drums"
    assert len(perform(host, *both)) == 3


def test_a_held_space_bar_is_one_tap(host):
    assert len(perform(host, *["space", 0.033] * 20)) == 1


def test_a_message_by_both_inputs_counts_once_even_when_one_route_is_slow(host):
    for source, wait_s in ((0, 0.07), (1, 0.0), (0, 0.07), (1, 0.0)):
        host._receive((ON, 60, 90), host.now(), source)
        wait(host, wait_s)
    assert times(host.session.guidance.taps) == [1.0, 1.07]


def test_a_tap_that_is_delivered_late_keeps_its_time_across_a_seek(host):
    struck_s = host.now()
    host.seek(15)
    wait(host, 2)
    host.receive((ON, 60, 90), struck_s)
    assert times(host.session.guidance.taps) == [1.0]


def test_latency_stamps_what_the_headphones_were_playing_even_just_after_a_jump(host):
    host.latency_s, host.loop = 0.25, (0.5, 2.0)
    assert times(perform(host, "space", 1.1, "space", 0.3, "space")) == [0.75, 1.85, 0.65]


def test_each_lap_seek_speed_and_stem_is_a_take_but_a_pause_is_not(host):
    host.loop = (0.5, 2.0)
    steps = "space", "play", 0.3, "play", 0.2, "space", 1.2, "space", "restart", 0.1, "space", "slower", 0.1, "space"
    taps = perform(host, *steps, "add-stem", 0.1, "space", "next-stem", 0.1, "space")
    assert [(tap.stem, tap.take, tap.speed) for tap in taps] == [
        *[("target", take, 1.0) for take in (0, 0, 1, 2)],
        ("target", 3, 0.9),
        ("stem 2", 0, 0.9),
        ("target", 4, 0.9),
    ]


def test_slow_playback_gives_times_and_lengths_in_the_recording(host):
    host.speed = 0.5
    (tap,) = perform(host, 1.0, *note(60, 0.6))
    assert (tap.time_s, tap.duration_s) == (approx(1.5, abs=0.03), approx(0.3, abs=0.002))


def test_a_key_held_over_the_end_of_a_loop_ends_there(host):
    host.loop = (0.2, 1.5)
    assert lengths(perform(host, *note(60, 0.9))) == {60: 0.5}


def test_nothing_is_recorded_while_paused_or_rehearsing(host):
    assert perform(host, "record", *note(60), "record", "play", 0.1, *note(62), "space") == ()


def test_taps_while_the_output_has_stalled_are_refused_and_not_heaped_on_one_time(host):
    froze_s = host.now()
    for after_s in (0.0, 0.5, 1.0, 1.5):
        host.receive((ON, 60, 90), froze_s + after_s)
    assert times(host.session.guidance.taps) == [1.0]
    assert "stalled" in host.status().message


def test_undoing_a_tap_then_a_pass_leaves_other_passes_and_stems(host):
    perform(host, *note(60), "restart", 0.2, *note(61), (ON, 62, 90), 0.1, *note(63), (OFF, 62, 0))
    host.session.tap(3.0, 70, stem="other", take=9)
    assert [tap.pitch for tap in perform(host, "undo-tap")] == [60, 61, 62, 70]
    assert [tap.pitch for tap in perform(host, "undo-pass")] == [60, 70]
    assert [tap.pitch for tap in perform(host, "undo")] == [60, 61, 62, 70]


def test_a_tap_undone_while_its_key_is_down_stays_undone(host):
    assert perform(host, (ON, 60, 90), 0.1, "undo-tap", (OFF, 60, 0)) == ()
    perform(host, "undo-tap")
    assert host.status().message == "target has no taps."


def test_a_pass_is_one_step_of_the_sessions_undo(host):
    assert [tap.pitch for tap in perform(host, *note(60), "restart", 0.2, *note(61), *note(62), "undo")] == [60]


def test_not_this_note_means_the_note_heard_a_moment_ago(host):
    perform(host, *note(60), 0.4, *note(62))
    host.session.refine()
    perform(host, "not-this-note", "not-this-note", 5.0, "not-this-note")
    assert host.session.guidance.vetoes == (Veto(1.0, 1.5, 60),)
    assert host.status().message == "target has no note here."


def test_not_playing_here_lasts_until_it_is_said_again_or_the_loop_turns(host):
    perform(host, "not-playing", 0.5)
    assert host.status().vetoing
    host.loop = (0.0, 3.0)
    perform(host, "not-playing", 0.5, "not-playing", 1.5)
    assert host.session.guidance.vetoes == (Veto(1.0, 1.5), Veto(2.0, 3.0))
    assert not host.status().vetoing


def test_a_new_host_carries_on_with_the_last_stem_and_a_new_take(session):
    session.tap(1.0, stem="bass", take=4)
    with Host(session, offline=True) as host:
        tap = perform(host, "play", 0.5, "space")[-1]
    assert (tap.stem, tap.take) == ("bass", 5)


def test_the_stem_being_tapped_follows_a_rename_and_survives_a_removal(host):
    perform(host, "space", "add-stem")
    host.session.rename_stem("stem 2", "sax")
    assert host.stem == "sax"
    host.session.remove_stem("sax")
    assert host.stem == "target"
    with pytest.raises(InputError):
        host.stem = "rest"


@pytest.mark.parametrize("seed", range(5))
def test_any_bytes_and_actions_leave_taps_that_lie_in_the_recording(host, seed):
    from isep.live._actions import ACTIONS

    chance = random.Random(seed)
    for _ in range(400):
        status = chance.choice([ON, ON, OFF, CC, 0xC0, 0xE0, 0xF0, 0, 0x190]) + chance.choice([0, DRUMS])
        host.receive([status, chance.choice([20, 60, 61, 64, 123, 200]), chance.randrange(130)][: chance.randrange(12)])
        if chance.random() < 0.3:
            action = chance.choice([action for action in ACTIONS if action.name not in ("calibrate", "record")])
            host.perform(action.name, chance.random())
            host.play()
        wait(host, chance.random() / 20)
    taps = perform(host, "restart", 0.1, "space")
    assert taps
    assert all(0 <= tap.time_s <= tap.time_s + (tap.duration_s or 0) <= 20.02 for tap in taps)
