import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._kernels.coherence import MARGIN, N_FEATURES, Cells
from isep._methods.notes.separating import cues, stereo
from isep._methods.notes.separating.separation import Separation
from isep._methods.notes.table import FoundNotes, table
from tests.support.players import HOLLOW, RATE, play

LINE = [(0.2 + 0.5 * index, 0.6 + 0.5 * index, 57 + index % 2) for index in range(7)]


def fitted(mix):
    audio = ArrayAudio.of(mix, RATE)
    onsets, offsets, keys = np.transpose(LINE)
    work = Separation(audio, Span(0, audio.n_samples))
    return work, work.fit(FoundNotes(table(onsets, offset_s=offsets, key=keys, owner=0), {}, False, 0))


def told(mix, frames=slice(None)):
    work, fit = fitted(mix)
    of_cells, of_frames = cues.RefinerCues(fit, 0, work.fitted).describe(Cells(work.fitted[:, frames]), frames)
    of_cells = of_cells[..., MARGIN:-MARGIN]
    return np.hstack([of_cells, np.repeat(of_frames[..., None], of_cells.shape[2], axis=2)])


def test_a_sound_on_one_partial_of_one_note_is_not_expected_of_it():
    times = np.arange(4 * RATE) / RATE
    line = play(LINE, 4)
    whistle = abs(line).max() * np.sin(2 * np.pi * 4 * 220 * times) * ((times > 2.2) & (times < 2.6))
    _, fit = fitted(line + whistle)

    def fourth_partial(rows, note):
        amplitudes = rows.amplitudes[(rows.note == note) & fit.held].sum(0)
        return amplitudes[3] / amplitudes[0]

    assert fourth_partial(fit.rows, 4) > 2.5 * fourth_partial(fit.rows, 2)
    assert fourth_partial(fit.expected[0], 4) < 1.3 * fourth_partial(fit.rows, 2)


def test_a_cell_is_near_whoever_is_louder_in_it():
    rng = np.random.default_rng(0)
    mine = rng.random((300, 48)) < 0.5
    sound = rng.standard_normal((300, 96)).view(complex)
    spectra = np.where(mine, np.multiply.outer([1, 0.2], sound), np.multiply.outer([0.3, 1j], sound))
    nearness, apart = stereo.nearness(spectra.astype(np.complex64), np.where(mine, 0.9, 0.1).astype(np.float32))
    assert (nearness[mine] > 0.8).all() and (nearness[~mine] < -0.8).all() and (apart > 1).all()
    _, together = stereo.nearness(np.multiply.outer([1, 0.2], sound).astype(np.complex64), mine.astype(np.float32))
    assert (together < 1e-3).all()


def test_the_sound_between_the_notes_is_that_of_the_others():
    mask = np.zeros((160, 3), np.float32)
    mask[np.arange(160) % 20 < 10] = 1
    np.testing.assert_allclose(cues._between_notes(np.float32([1, 2, 0.5]) + 30 * mask, mask), [[1, 2, 0.5]] * 160, 0.1)


@pytest.mark.parametrize("pan", [[1], [1, 0.3], [1, 0], [1, -1]])
def test_cues_are_bounded_and_the_same_at_any_level(pan):
    mix = np.outer(play(LINE, 5) + play([(0, 3, 45)], 5, HOLLOW), pan)
    loud, soft = told(mix), told(mix / 64)
    assert abs(loud).max() < 8
    assert np.mean(abs(loud - soft)) < 1e-3


def test_a_chunk_is_told_what_the_whole_is():
    mix = np.outer(play(LINE, 4), [1, 0.3]) + np.outer(play([(0, 3, 45)], 4, HOLLOW), [0.2, 1])
    whole, chunk = told(mix)[80:140, N_FEATURES:], told(mix, slice(60, 160))[20:80, N_FEATURES:]
    np.testing.assert_allclose(chunk, whole, atol=0.02)


def test_a_chord_after_the_last_note_is_not_taken_for_its_tail():
    chord = play([(4.0, 4.3, key) for key in (57, 61, 64)], 5)
    work, fit = fitted(np.outer(play(LINE, 5) + 3 * chord, [1, 0.5]))
    after = work.stems(fit, [0], False)[0][4 * RATE :, 0]
    assert np.sum(after**2) < 1e-4 * np.sum((3 * chord) ** 2)
