"""The sound of notes, events and pitch tracks on their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.progress import Progress
from isep._data.sound_edits import SoundEdit
from isep._errors import Cancelled
from isep._session.session import Session
from isep._studio.state.marks import Mark
from isep._studio.state.tracks import Tracks

_LONGEST_S = 12.0
_TRACK_S = 3.0  # of a pitch track: a few of its notes
_LEAD_S, _TAIL_S = 0.03, 0.08
_FADE_S = 0.01


def sound_of(
    session: Session, marks: Sequence[Mark], time_s: float, tracks: Tracks | None, progress: Progress
) -> Floats:
    """From the first of them on. A pitch track begins with the note that it holds at `time_s`, or its next."""
    rate = session.rate
    entries_s = [tracks.entry_s(round(m.pitch or 0), time_s) for m in marks if tracks and m.kind == "track"]
    start_s = min([*entries_s, *(mark.start_s for mark in marks if mark.kind != "track")]) - _LEAD_S
    end_s = max(start_s + _TRACK_S if mark.kind == "track" else mark.end_s + _TAIL_S for mark in marks)
    span = Span.from_seconds(start_s, min(end_s, start_s + _LONGEST_S), rate)
    sound = np.zeros((span.n_samples, session.audio.n_channels), np.float32)
    within = [mark for mark in marks if mark.start_s * rate < span.stop]
    for mark in progress.over([mark for mark in within if mark.kind in ("event", "track")]):
        if mark.kind == "event":
            _add(sound, span, *session.event_sound(mark.item.number, cancelled=progress.cancelled))
        else:
            sound += _pitch_sound(session, round(mark.pitch or 0), span)
    notes = [mark for mark in within if mark.kind not in ("event", "track")]
    if notes:
        for stem, whole in session.read_preview(span).items():
            sound += whole * _gate([mark for mark in notes if mark.stem == stem], span, rate)
    sound *= _ramps(np.arange(span.n_samples) / rate, 0, span.n_samples / rate)[:, None]
    return sound


def edited_sound(session: Session, edit: SoundEdit) -> Floats:
    """Its stem as edited, for as long as the note now lasts."""
    start_s, end_s = edit.new_times_s[0] - _LEAD_S, min(edit.new_times_s[1] + _TAIL_S, edit.new_times_s[0] + _LONGEST_S)
    span = Span.from_seconds(start_s, end_s, session.rate)
    sound: Floats = session.read_stem(edit.stem, span) + session.read_edits(span).get(edit.stem, 0)
    return sound * _ramps(np.arange(*span) / session.rate, start_s, end_s)[:, None]


def _pitch_sound(session: Session, key: int, span: Span) -> Floats:
    from isep._methods.pitches.tracks import PitchTracks

    method = session.method_for_preview
    if not isinstance(method, PitchTracks):  # another has been chosen since the click
        raise Cancelled
    return method.sound_of(key, span)


def _gate(notes: Sequence[Mark], span: Span, rate: int) -> Floats:
    """A note is heard as its stem for as long as it lasts."""
    times_s, gate = np.arange(*span) / rate, np.zeros(span.n_samples, np.float32)
    for note in notes:
        np.maximum(gate, _ramps(times_s, note.start_s - _LEAD_S, note.end_s + _TAIL_S), out=gate)
    return gate[:, None]


def _ramps(times_s: np.ndarray, start_s: float, end_s: float) -> Floats:
    ramps: Floats = np.clip(np.minimum(times_s - start_s, end_s - times_s) / _FADE_S, 0, 1).astype(np.float32)
    return ramps


def _add(sound: Floats, span: Span, start: int, samples: Floats) -> None:
    first, stop = max(start, span.start), min(start + len(samples), span.stop)
    if stop > first:
        sound[first - span.start : stop - span.start] += samples[first - start : stop - start]
