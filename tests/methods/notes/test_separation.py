import numpy as np

from isep._data.audio import ArrayAudio, Span
from isep._data.progress import QUIET
from isep._dsp.metrics import si_sdr
from isep._dsp.pitch import hz
from isep._methods.notes.separating import separation, stereo
from isep._methods.notes.table import FoundNotes, table

RATE = 16000


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def test_stereo_position_helps_only_where_it_differs():
    rng = np.random.default_rng(0)
    levels = rng.gamma(0.5, 1, (2, 400, 48))
    mask, sounds = (levels[0] / levels.sum(0)).astype(np.float32), noise(rng, 2, 400, 48) * np.sqrt(levels)
    own, beside, behind = (
        np.multiply.outer(pan, sounds[which]) for pan, which in (([1, 0.2], 0), ([0.3, 1j], 1), ([1, 0.2], 1))
    )
    plain = mask * (own + beside)
    assert np.linalg.norm(plain + stereo.correction(own + beside, mask) - own) < 0.6 * np.linalg.norm(plain - own)
    assert np.linalg.norm(stereo.correction(own + behind, mask)) < 1e-3 * np.linalg.norm(own)


def separated(stems, keys, rate=RATE):
    audio = ArrayAudio.of(sum(stems), rate)
    work = separation.Separation(audio, Span(0, audio.n_samples))
    owners = list(range(len(keys)))
    notes = table([0] * len(keys), offset_s=audio.n_samples / rate, key=keys, owner=owners)
    return work.stems(work.fit(FoundNotes(notes, {}, len(keys) > 1, 0)), owners, len(keys) > 1)


def voice(hertz, vibrato_hz, n_partials=12, rate=RATE):
    times = np.arange(2 * rate) / rate
    turns = np.cumsum(hertz * (1 + 0.006 * np.sin(2 * np.pi * vibrato_hz * times))) / rate
    return sum(np.sin(2 * np.pi * number * turns + number) / number for number in range(1, n_partials + 1))[:, None]


def test_waveforms_part_two_voices_a_fifth_apart_better_than_masks(monkeypatch):
    stems = [voice(220, 5), voice(330, 6.3)]
    with_tones = si_sdr(separated(stems, [57, 64])[0], stems[0])
    monkeypatch.setattr(separation, "_TONES_TRUST", 0)
    assert with_tones > si_sdr(separated(stems, [57, 64])[0], stems[0]) + 1


def test_a_bright_note_keeps_its_top_octave():
    bright = voice(880, 5, 20, 44100)
    own, true = (abs(np.fft.rfft(x[:, 0]))[20000:] for x in (separated([bright], [81], 44100)[0], bright))
    assert np.linalg.norm(own) > 0.8 * np.linalg.norm(true)


def test_a_crowd_of_stems_is_refined_only_low_down_and_still_has_all_its_partials(monkeypatch):
    keys, times = np.arange(48, 84, 3), np.arange(3 * RATE) / RATE
    sounds = [sum(np.sin(2 * np.pi * h * hz(key) * times) / h for h in range(1, 9)) for key in keys]
    starts = [index % 3 for index in range(len(keys))]
    sounds = [0.05 * sound * (times // 1 == start) for sound, start in zip(sounds, starts, strict=True)]
    notes = table(starts, offset_s=np.add(starts, 1), key=keys, owner=range(len(keys)))
    audio, found = ArrayAudio.of(sum(sounds), RATE), FoundNotes(notes, dict(enumerate("abcdefghijkl")), True, 0)
    stems = separation.separate_notes(audio, Span(0, len(times)), found, QUIET)
    monkeypatch.setattr(separation, "_WHOLLY_REFINED", len(keys))
    wholly = separation.separate_notes(audio, Span(0, len(times)), found, QUIET)
    for sound, name in zip(sounds, stems, strict=True):
        assert si_sdr(stems[name][:, 0], sound) > max(si_sdr(wholly[name][:, 0], sound) - 1, 6)
    above = np.fft.rfftfreq(len(times), 1 / RATE) > 5600
    high, own = (np.fft.rfft(sound)[above] for sound in (stems["l"][:, 0], sounds[-1]))
    assert np.linalg.norm(high - own) < 0.4 * np.linalg.norm(own)
