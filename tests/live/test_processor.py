"""The C processor, driven offline through the player and feeder that the host uses."""

import numpy as np
import pytest
import soxr

from isep._data.audio import ArrayAudio, Span
from isep.live._feeder import Feeder, Mix
from isep.live._player import Player, stereo
from isep.live._processor import Processor

RATE = 22050
MIX = {"rest": 1.0}


class Rig:
    def __init__(self, sound, rate=RATE, device_rate=None, n_channels=2, stems=None):
        self.stems, self.levels = stems or {}, MIX
        self.player = Player(rate, len(sound))
        self.player.memory.close()
        self.feeder = Feeder(self.player, ArrayAudio.of(sound, rate), self._read, lambda span: None)
        self.processor = Processor(self.player.deck, device_rate or rate, n_channels)
        self.n_frames = 0
        self.player.play()

    def _read(self, span):
        return {stem: ArrayAudio.of(sound, self.player.rate).read(*span) for stem, sound in self.stems.items()}

    @property
    def now(self):
        return self.n_frames / self.processor.rate

    def play(self, seconds, block=500, feed=True):
        sound = np.empty((round(seconds * self.processor.rate), self.processor.n_channels), np.float32)
        for start in range(0, len(sound), block):
            while feed and start % max(block, 256 // block * block) == 0 and self.feeder.step(Mix(self.levels)):
                pass
            self.processor.process(sound[start : start + block], self.now)
            self.n_frames += len(sound[start : start + block])
        return sound


def noise(seconds, n_channels=2, seed=0):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, (round(seconds * RATE), n_channels)).astype(np.float32)


def sine(hz, seconds, rate=RATE):
    return 0.4 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def delay(rig):
    return 3 * rig.player.deck.hop


def roughness(sound):
    """The largest second difference: tiny for low sines that fade, and of the sound's own size for a click."""
    return abs(np.diff(sound, 2, axis=0)).max()


@pytest.mark.parametrize("block", [1, 37, 512, 9000])
def test_plays_the_recording_itself_from_first_sample_to_last_at_any_block_size(block):
    sound = noise(0.7)
    rig = Rig(sound)
    heard = rig.play(1.0, block)
    expected = np.pad(sound, ((delay(rig), len(heard) - len(sound) - delay(rig)), (0, 0)))
    np.testing.assert_allclose(heard, expected, atol=1e-6)
    assert rig.player.has_ended(rig.now)
    assert rig.player.n_dropouts == 0


def test_a_mono_device_hears_both_sides_and_a_mono_recording_fills_both():
    sound = noise(0.3)
    rig = Rig(sound, n_channels=1)
    np.testing.assert_allclose(rig.play(0.4)[delay(rig) :][: len(sound), 0], sound.mean(1), atol=1e-6)
    rig = Rig(sound[:, 0])
    np.testing.assert_allclose(rig.play(0.4)[delay(rig) :][: len(sound)], sound[:, [0, 0]], atol=1e-6)


@pytest.mark.parametrize("n_channels", [3, 4, 6, 8])
def test_every_channel_of_a_surround_recording_is_heard(n_channels):
    assert stereo(np.eye(n_channels, dtype=np.float32)).max(1).min() > 0.2


@pytest.mark.parametrize("rates", [(44100, 48000), (48000, 44100), (8000, 96000), (192000, 44100), (22050, 8000)])
def test_resampling_agrees_with_soxr(rates):
    rate, device_rate = rates
    sound = sum(sine(share * min(rates) / 2, 0.4, rate) / 2 for share in (0.03, 0.41, 0.8))
    rig = Rig(sound, rate, device_rate)
    heard = rig.play(0.4)[:, 0]
    expected = soxr.resample(np.pad(sound, (delay(rig), 0)), rate, device_rate, "VHQ")
    middle = slice(device_rate // 8, device_rate // 3)
    assert abs(heard[middle] - expected[middle]).max() < 2e-4


def test_what_the_device_cannot_carry_does_not_alias():
    assert abs(Rig(sine(30000, 0.3, 96000), 96000, 48000).play(0.25)[6000:]).max() < 1e-4


@pytest.mark.parametrize("speed", [0.25, 0.5, 0.9])
def test_slow_playback_keeps_pitch_level_and_sides(speed):
    rig = Rig(np.stack([sine(440, 1.0), sine(1234, 1.0) / 2], 1))
    rig.player.update(speed=speed)
    heard = rig.play(1.0)[RATE // 5 :]
    power = abs(np.fft.rfft(heard * np.hanning(len(heard))[:, None], axis=0)) ** 2
    frequencies = np.fft.rfftfreq(len(heard), 1 / RATE)
    for side, (hz, peak) in enumerate([(440, 0.4), (1234, 0.2)]):
        assert power[abs(frequencies - hz) < 4, side].sum() > 0.999 * power[:, side].sum()
        assert heard[:, side].std() == pytest.approx(peak / np.sqrt(2), rel=0.02)
    assert rig.player.moment(rig.now).position_s == pytest.approx(speed, abs=0.04)


def newer_stem(rig):
    rig.stems["lead"] = -rig.stems["lead"]
    rig.feeder.invalidate(None)


CHANGES = {
    "gain": lambda rig: setattr(rig, "levels", {"lead": 0.0, "rest": 1.0}),
    "newer stem": newer_stem,
    "stem removed": lambda rig: setattr(rig, "levels", MIX),
    "seek": lambda rig: rig.player.seek(12345),
    "pause": lambda rig: rig.player.update(playing=False),
    "loop": lambda rig: rig.player.update(loop=Span(5000, 9999)),
    "speed": lambda rig: rig.player.update(speed=0.5),
    "audition": lambda rig: rig.player.audition(sine(130, 1.0)[:, None].astype(np.float32)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_change_clicks(change):
    def heard(act):
        rig = Rig(sine(100, 2.0) + sine(157, 2.0), stems={"lead": sine(157, 2.0)})
        rig.levels = {"lead": 1.0, "rest": 0.2}
        before = rig.play(0.31)
        act(rig)
        return np.vstack([before, rig.play(0.4)])[RATE // 5 :]

    changed = heard(CHANGES[change])
    assert abs(changed - heard(lambda rig: None)).max() > 0.1
    assert roughness(changed) < (0.02 if change == "audition" else 0.004)  # that clip starts at a corner of its own


@pytest.mark.parametrize("n_stems", [1, 6, 7, 20])
def test_any_number_of_stems_is_mixed_at_its_levels(n_stems):
    stems = {f"s{index}": noise(0.6, seed=index + 1) / n_stems for index in range(n_stems)}
    rest = noise(0.6)
    rig = Rig(rest + sum(stems.values()), stems=stems)
    for seed in range(2):
        rig.levels = dict(zip([*stems, "rest"], np.random.default_rng(seed).random(n_stems + 1), strict=True))
        expected = rig.levels["rest"] * rest + sum(rig.levels[stem] * sound for stem, sound in stems.items())
        start, heard = rig.n_frames - delay(rig), rig.play(0.25)
        np.testing.assert_allclose(heard[2000:], expected[start + 2000 : start + len(heard)], atol=1e-5)


def test_a_stalled_host_costs_nothing_for_seconds_then_one_counted_dropout_without_a_click():
    rig = Rig(sine(100, 12.0))
    rig.play(0.1)
    assert abs(rig.play(6.0, feed=False)[-500:]).max() > 0.39
    assert rig.player.n_dropouts == 0
    starved = rig.play(2.0, feed=False)
    stood_s = rig.player.moment(rig.now).position_s
    resumed = rig.play(0.5)
    assert not starved[-500:].any()
    assert rig.player.n_dropouts == 1
    assert roughness(np.vstack([starved, resumed])) < 0.002
    assert rig.player.moment(rig.now).position_s == pytest.approx(stood_s + 0.5, abs=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_the_position_heard_is_true_through_loops_seeks_and_pauses(seed):
    """The recording is a ramp, so each sample heard says where it came from."""
    random, seconds = np.random.default_rng(seed), 30
    rig = Rig(np.arange(seconds * RATE) / (seconds * RATE), device_rate=int(random.choice([16000, RATE, 48000])))
    rig.player.repeats = 100
    heard = []
    for _ in range(14):
        start = int(random.integers((seconds - 1) * RATE))
        rig.player.update(playing=random.random() < 0.8, loop=Span(start, start + 5000) if start % 2 else None)
        if random.random() < 0.6:
            rig.player.seek(start)
        heard.append(rig.play(random.uniform(0.2, 0.7), block=int(random.integers(300, 2000)))[:, 0])
    heard, n_checked = np.concatenate(heard), 0
    for frame in random.integers(len(heard), size=300):
        time_s = frame / rig.processor.rate
        moments = [rig.player.moment(time_s + offset_s) for offset_s in (0, -0.035, 0.035)]
        if len({(moment.run, moment.playing) for moment in moments}) == 1:  # not within a crossfade
            assert heard[frame] * seconds == pytest.approx(moments[0].position_s * moments[0].playing, abs=0.002)
            n_checked += 1
    assert n_checked > 150
    assert rig.player.n_dropouts == 0


def test_while_the_device_stalls_the_position_stands_where_the_sound_stopped():
    rig = Rig(np.arange(2 * RATE) / (2 * RATE))
    stopped_s, during_s = 2 * rig.play(0.5)[-1, 0], rig.now + 0.1
    at_once_s = rig.player.moment(during_s).position_s
    rig.n_frames += RATE // 5
    resumed_s = 2 * rig.play(0.5)[-1, 0]
    assert [at_once_s, rig.player.moment(during_s).position_s] == pytest.approx([stopped_s] * 2, abs=0.012)
    assert rig.player.moment(rig.now).position_s == pytest.approx(resumed_s, abs=0.001)


def test_repeats_follow_one_another_and_then_it_ends():
    sound = noise(0.25)
    rig = Rig(sound)
    rig.player.repeats = 2
    heard = rig.play(1.2)
    assert (heard**2).sum() == pytest.approx(3 * (sound**2).sum(), rel=1e-4)
    assert rig.player.has_ended(rig.now)


def test_a_key_sounds_its_pitch_while_it_is_held():
    rig = Rig(np.zeros(RATE * 2))
    rig.player.update(tones=bytes(range(128)))
    rig.player.deck.press(69, 100)
    held = rig.play(0.5)[:, 0]
    rig.player.deck.press(69, 0)
    released = rig.play(0.5)[:, 0]
    assert abs(np.fft.rfft(held)).argmax() / 0.5 == 440
    assert 0.05 < abs(held[-500:]).max() < 0.2
    assert not released[-500:].any()
    assert roughness(np.concatenate([held, released])) < 0.01


def test_a_clip_plays_once_and_the_music_keeps_its_place():
    rig = Rig(np.zeros(RATE * 2))
    rig.play(0.5)
    head, clip = rig.player.head, noise(0.2)
    rig.player.audition(clip)
    heard = rig.play(0.6)
    start = np.flatnonzero(abs(heard[:, 0]) > 1e-6)[0]
    np.testing.assert_allclose(heard[start:], np.pad(clip, ((0, len(heard) - start - len(clip)), (0, 0))), atol=1e-6)
    assert 0 <= rig.player.head - head <= rig.player.deck.hop


BLOCK_S, LATENCY_S = 512 / RATE, 0.04
DEVICE_CLOCKS = {
    "true": lambda now_s, heard_s: (now_s + 7, heard_s + 7),
    "stuck at zero": lambda now_s, heard_s: (0.0, 0.0),
    "frozen": lambda now_s, heard_s: (5.0, 5.3),
    "without latency": lambda now_s, heard_s: (now_s, now_s),
    "nonsense": lambda now_s, heard_s: (now_s, now_s + 1e6),
    "not a number": lambda now_s, heard_s: (np.nan, np.nan),
}


@pytest.mark.parametrize("clock", DEVICE_CLOCKS)
def test_blocks_are_timed_despite_a_wrong_clock_late_callbacks_drift_and_a_dropout(clock):
    processor, random = Rig(noise(0.1)).processor, np.random.default_rng(0)
    processor.set_latency(LATENCY_S)
    errors = []
    for block in range(2000):
        due_s = 100 + block * BLOCK_S * 1.0005 + 0.3 * (block >= 1000)
        now_s, heard_s = due_s + random.exponential(0.004), due_s + LATENCY_S + BLOCK_S
        errors.append(processor.heard_at(512, now_s, *DEVICE_CLOCKS[clock](now_s, heard_s)) - heard_s)
    assert abs(np.array(errors[25:1000] + errors[1025:])).max() < 0.003
