"""The paper's loop: find the predominant event, separate its partials, subtract them, and look again."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._dsp.pitch import hz
from isep._dsp.stft import Spectra
from isep._kernels.harmonics import smooth
from isep._kernels.peaks import Peaks, resolve_peaks
from isep._methods.events.multipitch import estimate_pitches
from isep._methods.events.tracks import PitchRun, TrackTable
from isep._methods.sinusoids.contours import Contour, Timeline, common_rows, on_partial
from isep._methods.sinusoids.residual import HOPS_PER_WINDOW, Residual, ToneGrid

N_PARTIALS = 30
_BINS_BETWEEN_PARTIALS = 7.0  # a note's window is the shortest that keeps its own partials this far apart
_WINDOWS = (4, 6, 8, 12, 16)  # in frames; the first is the paper's
_REMNANT = 0.12  # an event this much weaker than a note, and on one of its partials, is what that note left behind
_MASKED = 0.04  # and so is one this much weaker at any pitch, such as the sidebands of vibrato
_SAME_NOTE = 0.5  # semitones; the paper's whole one would take in the next note of a scale
_NEW_NOTE_RISE = 2.5  # in salience, after the note has faded
_LONGEST_GAP, _LONGEST_EXTENSION = 4, 1000  # frames
_REACH_BINS, _REACH = 0.5, 0.008  # how far a partial may lie from its place: outright, and in proportion
_ALONE = 6.0  # less spares more notes above a low one, and leaves more of an uneven timbre behind
_N_FREE = 5  # the lowest partials may tower, as a bassoon's do
_BLOCK = 256  # frames analysed at once


def peel(residual: Residual, max_events: int, progress: Progress) -> list[Contour]:
    """The events in order of extraction, until there are `max_events` (if not 0) or only noise is left."""
    grid = residual.grid
    table = TrackTable(grid)
    for first in progress.part(0, 0.2).over(range(0, grid.n_frames, _BLOCK)):
        _analyse(residual, table, range(first, min(first + _BLOCK, grid.n_frames)))
    table.relink(range(grid.n_frames))
    contours: list[Contour] = []
    timeline = Timeline()
    expected, done = max(int(np.sum(~np.isnan(table.pitches))), 1), 0
    while (not max_events or len(contours) < max_events) and (track := table.predominant()):
        progress.part(0.2, 1)(max(1 - np.exp(-2 * done / expected), len(contours) / max_events if max_events else 0))
        track = _extended(track, table)
        contour, spectra, n_hops = _separate(residual, track)
        if not _is_remnant(contour, timeline):
            contours.append(contour)
            timeline.add(contour)
        table.spend(track)
        changed = residual.subtract(spectra, contour.frames, n_hops)
        _analyse(residual, table, changed)
        table.relink(changed)
        done += len(track.frames)
    return contours


def _analyse(residual: Residual, table: TrackTable, frames: range) -> None:
    left, taken = np.abs(residual.spectra(frames)), np.abs(residual.taken_spectra(frames))
    table.store(frames, *estimate_pitches(left, taken, residual.grid.bin_hz(HOPS_PER_WINDOW)))


def _extended(track: PitchRun, table: TrackTable) -> PitchRun:
    """The track with the estimates beside it that lie near its pitch, as long as they do not rise into a new note."""
    before = _continuation(track, table, 0, range(track.first - 1, -1, -1))[::-1]
    after = _continuation(track, table, -1, range(track.frames.stop, len(table.pitches)))
    whole = np.vstack([before, np.column_stack([track.pitches, track.salience]), after])
    return PitchRun(track.first - len(before), whole[:, 0], whole[:, 1])


def _continuation(track: PitchRun, table: TrackTable, end: int, frames: range) -> Floats:
    """(n_frames, 2): pitch and salience from one `end` of the track outwards."""
    centre, faded = float(np.median(track.pitches)), 0.4 * float(track.salience.max())
    found, n_missed, lowest = [(float(track.pitches[end]), float(track.salience[end]))], 0, 0
    for frame in frames[:_LONGEST_EXTENSION]:
        estimates = zip(table.pitches[frame].tolist(), table.salience[frame].tolist(), strict=True)
        estimate = next((pair for pair in estimates if abs(pair[0] - centre) <= _SAME_NOTE), None)
        if estimate is None:
            if (n_missed := n_missed + 1) > _LONGEST_GAP:
                break
        elif found[lowest][1] < min(faded, estimate[1] / _NEW_NOTE_RISE):
            del found[lowest + 1 :]
            break
        else:
            found += [found[-1]] * n_missed + [estimate]
            n_missed, lowest = 0, len(found) - 1 if estimate[1] < found[lowest][1] else lowest
    return np.array(found[1:], np.float32).reshape(-1, 2)


def window_for(f0_hz: Floats, grid: ToneGrid) -> int:
    """The length in frames of the window through which a note's partials are separated."""
    spacing_hz = float(np.median(f0_hz)) / _BINS_BETWEEN_PARTIALS
    return next((n_hops for n_hops in _WINDOWS if spacing_hz >= grid.bin_hz(n_hops)), _WINDOWS[-1])


def partials(spectra: Spectra, f0_bins: Floats) -> Peaks:
    """The note's component of each of its harmonics that the spectra hold."""
    n_partials = int(np.clip((spectra.shape[1] - 1) // np.median(f0_bins), 1, N_PARTIALS))
    ideal = f0_bins[:, None] * np.arange(1, n_partials + 1, dtype=np.float32)
    reach = np.minimum(_REACH_BINS + _REACH * ideal, 2)
    peaks = resolve_peaks(spectra, ideal, reach)
    foreign = _standing_alone(np.abs(peaks.amplitudes))
    return resolve_peaks(spectra, ideal, np.where(foreign, -1, reach)) if foreign.any() else peaks


def _standing_alone(heights: Floats) -> NDArray[np.bool_]:
    """Upper partials that tower over the two on each side. They are another note's, lying on a low note's series."""
    level = smooth(heights, 1, 9)
    padded = np.pad(level, ((0, 0), (2, 2)))
    beside = np.maximum.reduce([padded[:, shift : shift + level.shape[1]] for shift in (0, 1, 3, 4)])
    return (
        (level > _ALONE * beside) & (level > 0.1 * level.max(1, keepdims=True)) & (np.arange(level.shape[1]) >= _N_FREE)
    )


def _separate(residual: Residual, track: PitchRun) -> tuple[Contour, Spectra, int]:
    """The event's contour, its spectrogram and the window of that. A first pass sharpens the contour."""
    f0_hz = hz(track.pitches).astype(np.float32)
    n_hops = window_for(f0_hz, residual.grid)
    bin_hz, spectra = residual.grid.bin_hz(n_hops), residual.spectra(track.frames, n_hops)
    peaks = partials(spectra, f0_hz / bin_hz)
    numbers = np.arange(1, peaks.frequencies.shape[1] + 1, dtype=np.float32)
    trust, implied_hz = np.sqrt(np.abs(peaks.amplitudes)) * np.minimum(numbers, 8), peaks.frequencies * bin_hz / numbers
    for _ in range(3):
        weights = trust / (1 + ((implied_hz / f0_hz[:, None] - 1) / 0.004) ** 2)
        f0_hz = ((weights * implied_hz).sum(1) + 1e-6 * f0_hz) / (weights.sum(1) + 1e-6)
    peaks = partials(spectra, f0_hz / bin_hz)
    gain = 4 * np.linalg.norm(peaks.amplitudes, axis=1) + 1e-6
    return Contour(track.first, f0_hz, gain), peaks.spectra, n_hops


def _is_remnant(contour: Contour, timeline: Timeline) -> bool:
    explained = np.zeros(len(contour.gain), bool)
    for other in timeline.during(contour.frames):
        mine, theirs = common_rows(contour.frames, other.frames)
        harmonic = on_partial(contour.f0_hz[mine] / other.f0_hz[theirs])
        explained[mine] |= contour.gain[mine] < np.where(
            harmonic, _REMNANT * other.gain.max(), _MASKED * other.gain[theirs]
        )
    return bool(explained @ contour.gain > 0.7 * contour.gain.sum())
