import numpy as np
import pytest

from isep._data.audio import ArrayAudio
from isep._dsp import tiles
from isep._dsp.tiles import Tile


def tone(pitch, rate, seconds=1.5):
    return np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.arange(int(seconds * rate)) / rate)


@pytest.mark.parametrize(("pitch", "rate"), [(28, 8000), (45.3, 44100), (69, 22050), (100.6, 96000)])
def test_a_tone_is_a_thin_line_at_its_pitch(pitch, rate):
    column = tiles.draw(ArrayAudio.of(tone(pitch, rate), rate), Tile(0, 0))[:, 150]
    assert column.max() > 200
    assert np.abs(tiles.ROW_PITCHES[column > 100] - pitch).max() < 0.35


@pytest.mark.parametrize("level", [2, 7])
def test_a_note_is_drawn_where_it_sounds_at_any_zoom(level):
    rate, tile = 8000, Tile(level, 1)
    samples = np.zeros(int(tile.end_s * rate))
    note = tone(84, rate, 20 * tile.column_s)
    start = round((tile.start_s + 100 * tile.column_s) * rate)
    samples[start : start + len(note)] = note
    lit = np.flatnonzero(tiles.draw(ArrayAudio.of(samples, rate), tile)[np.abs(tiles.ROW_PITCHES - 84).argmin()] > 250)
    assert (lit[0], lit[-1]) == pytest.approx((100, 119), abs=1)


def test_gain_polarity_and_offset_leave_the_picture_alone():
    sound = tone(60, 8000, 3)
    plain = tiles.draw(ArrayAudio.of(sound, 8000), Tile(0, 1)).astype(int)
    odd = tiles.draw(ArrayAudio.of(1e-4 * np.stack([sound + 0.5, -sound], axis=1), 8000), Tile(0, 1))
    assert np.abs(plain - odd).max() <= 1


@pytest.mark.parametrize("samples", [np.zeros(4000), np.array([0.5, -0.5, 0.1])])
def test_silence_and_what_lies_past_the_end_are_black(samples):
    assert not tiles.draw(ArrayAudio.of(samples, 8000), Tile(3, 0))[:, 10:].any()


def test_few_tiles_cover_any_view():
    random = np.random.default_rng(0)
    for start_s, length_s in zip(random.uniform(0, 2000, 50), 10 ** random.uniform(-0.5, 3.5, 50), strict=True):
        found = tiles.covering(start_s, start_s + length_s, length_s / 1000)
        assert found[0].start_s <= start_s < start_s + length_s <= found[-1].end_s
        assert len(found) <= 7
        assert all(tile.coarser().start_s <= tile.start_s < tile.end_s <= tile.coarser().end_s for tile in found)
