"""A set of tracks for a phone: each stem alone, left out and louder, at each speed, all equally loud."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from isep._data.audio import Floats
from isep._data.document import Document
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._data.words import transposed
from isep._dsp.limiter import limited
from isep._dsp.stretch import resampled
from isep._errors import InputError
from isep._io.audio.tags import Tags
from isep._io.audio.writing import AudioFormat
from isep._io.checks import checked_speed
from isep._io.files import AnyPath
from isep._io.names import safe_name
from isep._io.results.folder import OutputFolder
from isep._io.scratch import scratch_file, write_scratch
from isep._session.editing.edits import no_such_stem
from isep._session.rendering import Rendering, check_ready, foreseen_stems
from isep._session.results.export import Export, Exporter
from isep._session.results.mixdown import HeldStems, checked_pans
from isep._session.results.shaping import Shaped, Shaping

USUAL_SPEEDS = (0.6, 0.8, 1.0)
LOUDNESS_LUFS = -16.0

_LOUDER_DB = 9.0
_KINDS = {
    "alone": (1.0, 0.0),
    "without": (0.0, 1.0),
    "louder": (10 ** (_LOUDER_DB / 20), 1.0),
}  # the stem, and the rest
_MP3 = AudioFormat.of("mp3")
_CEILING = 10 ** (-2 / 20)  # an MP3 decodes to higher peaks than it was given
_MOST_GAIN_DB, _NEAR_ENOUGH_DB, _MOST_TRIES = 40.0, 0.2, 4
_FADE_S = 0.02
_BLOCK = 1 << 17


@dataclass(frozen=True)
class PracticeOrder:
    """With no `stems`, each that has any sound gets a set. `title` is the song's."""

    folder: AnyPath
    title: str
    stems: tuple[str, ...]
    speeds: tuple[float, ...]
    pans: Mapping[str, float]
    shaping: Shaping
    overwrite: bool


def speeds_from(speed: float) -> Sequence[float]:
    """A way from the speed at which someone is playing to the full one."""
    return USUAL_SPEEDS if speed == 1 else sorted({round(speed, 2), round((speed + 1) * 10) / 20, 1.0})


def export_practice(exporter: Exporter, document: Document, order: PracticeOrder, progress: Progress) -> Export:
    audio, speeds = exporter.factory.audio, tuple(dict.fromkeys(round(checked_speed(each), 2) for each in order.speeds))
    if not speeds:
        raise InputError("no speed is given: name at least one, as in 60, 80 and 100%")
    checked_pans(order.pans)
    check_ready(document, audio)
    known = foreseen_stems(document)
    _check_stems(order, known or [*order.stems, *order.pans])
    rate = audio.rate if audio.rate in (44100, 48000) else 44100
    seconds = order.shaping.span.n_samples / audio.rate * sum(1 / speed for speed in speeds)
    n_bytes = len(order.stems or known or [REST]) * len(_KINDS) * _MP3.n_bytes(round(seconds * rate), 2)
    with exporter.folder(order.folder, order.overwrite, n_bytes) as out:
        rendering = Rendering(exporter.factory, document, progress.part(0, 0.1))
        _check_stems(order, rendering.stems)
        stems = tuple(dict.fromkeys(order.stems)) or rendering.stems[:-1]
        with closing(HeldStems(exporter.factory, rendering, [*stems, *order.pans], order.shaping.span)) as held:
            held.fill(progress.part(0.1, 0.3))
            if not order.stems:
                stems = tuple(stem for stem in stems if stem in held.sounding) or stems
            beats, split = exporter.aids(document, order.shaping, progress.part(0.3, 0.35))
            tracks = list(product(stems, speeds, _KINDS))
            for index, (stem, speed, kind) in enumerate(tracks):
                own, others = _KINDS[kind]
                gains = dict.fromkeys(rendering.stems, others) | {stem: own}
                shaped = Shaped(held.parts(gains, order.pans, split, True), replace(order.shaping, speed=speed), beats)
                tags = _tags(order, stem, kind, speed, 1 + index % (len(tracks) // len(stems)))
                part = progress.part(0.35, 1).part(index / len(tracks), (index + 1) / len(tracks))
                if not _write(out, shaped, rate, tags, part) and speed == speeds[0]:
                    exporter.warn(f"{stem} {kind} is silent: check that {stem} plays in this span")
    return Export(Path(order.folder), {}, out.files, rendering.findings)


def _check_stems(order: PracticeOrder, known: Sequence[str]) -> None:
    for stem in order.stems:
        if stem not in known or stem == REST:
            raise no_such_stem(stem, [each for each in known if each != REST])
    for stem in order.pans:
        if stem not in known:
            raise no_such_stem(stem, known)


def _tags(order: PracticeOrder, stem: str, kind: str, speed: float, number: int) -> Tags:
    what = f"without {stem}" if kind == "without" else f"{stem} {kind}"
    key = f", {transposed(order.shaping.semitones)}" if order.shaping.semitones else ""
    return Tags(f"{what} {speed:.0%}{key}", order.title, f"{order.title}: {stem}", number)


def _write(out: OutputFolder, shaped: Shaped, rate: int, tags: Tags, progress: Progress) -> bool:
    """Returns whether there was any sound."""
    from isep._dsp.loudness import lufs

    blocks = shaped.blocks(progress.part(0, 0.5), _FADE_S)
    with scratch_file() as file:
        for block in blocks if rate == shaped.rate else resampled(blocks, shaped.rate, rate, 2):
            write_scratch(file, np.ascontiguousarray(block).data)
        n_samples = file.tell() // 8

        def sound(gain_db: float, progress: Progress) -> Iterable[Floats]:
            file.seek(0)
            for _ in progress.over(range(0, n_samples, _BLOCK)):
                yield np.frombuffer(file.read(8 * _BLOCK), np.float32).reshape(-1, 2) * np.float32(10 ** (gain_db / 20))

        def finished(gain_db: float, progress: Progress) -> Iterator[Floats]:
            return limited(sound(gain_db, progress), rate, _CEILING)

        waiting = progress.part(0.5, 0.5)
        loudness = lufs(sound(0, waiting), rate, 2)
        gain_db = min(LOUDNESS_LUFS - loudness, _MOST_GAIN_DB) if math.isfinite(loudness) else 0.0
        for _ in range(_MOST_TRIES if math.isfinite(loudness) else 0):  # the limiter takes some of it back
            short_db = LOUDNESS_LUFS - lufs(finished(gain_db, waiting), rate, 2)
            if short_db < _NEAR_ENOUGH_DB or gain_db >= _MOST_GAIN_DB:
                break
            gain_db = min(gain_db + 1.3 * short_db, _MOST_GAIN_DB)
        name = f"{safe_name(tags.artist[:50], fallback='song', reserved=())} - {tags.title}"
        out.write_blocks(name, finished(gain_db, progress.part(0.5, 1)), rate, 2, n_samples, _MP3, tags)
    return math.isfinite(loudness)
