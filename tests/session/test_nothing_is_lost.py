"""Random lives of a project, through the public API, against a model made of plain lists."""

import random
import shutil
from collections import Counter
from contextlib import nullcontext, suppress
from itertools import count
from typing import NamedTuple

import pytest
import soundfile

from isep import InputError, Note, Session, Tap
from tests.support.gate import RATE, noise
from tests.support.projects import until

STEMS = ("target", "sax", "bass", "horn")


class State(NamedTuple):
    """Each of `items` is (is a tap, eighths of a second, pitch, stem), and they are kept in order."""

    items: tuple = ()
    stems: tuple = ()
    gains: tuple = ()

    def having(self, items):
        stems = tuple(dict.fromkeys([*self.stems, *(item[3] for item in items)]))
        return self._replace(items=tuple(sorted(items)), stems=stems)


def row(item):
    is_tap = isinstance(item, Tap)
    return is_tap, round(8 * (item.time_s if is_tap else item.onset_s)), item.pitch, item.stem


def state_of(session):
    items = tuple(sorted(map(row, (*session.guidance.taps, *session.guidance.notes))))
    gains = tuple(sorted((stem, fader.gain_db) for stem, fader in session.faders.items() if fader.gain_db))
    return State(items, session.stems, gains)


def stored(path):
    with suppress(InputError), Session.open(path, warn=lambda line: None) as session:
        return state_of(session)


class Life:
    """`past` ends with the present state, and `on_disk` is the project's. A kill leaves the files as they are."""

    def __init__(self, root, seed):
        self.rng, self.folders = random.Random(seed), (root / str(number) for number in count())
        self.folder = next(self.folders)
        self.folder.mkdir()
        soundfile.write(self.folder / "song.wav", noise(4), RATE)
        with Session(self.folder / "song.wav") as session:
            session.save(self.project)
        self.on_disk = State()
        self.open()

    @property
    def project(self):
        return self.folder / "song.isep"

    @property
    def state(self):
        return self.past[-1]

    def open(self):
        self.session = Session.open(self.project, warn=lambda line: None)
        self.past, self.future, self.autosaving = [self.on_disk], [], self.rng.random() < 0.7
        if self.autosaving:
            self.session.autosave(self.project)

    def become(self, state):
        if state != self.state:
            self.past, self.future = [*self.past, state], []

    def some(self):
        """A few notes and taps, as the session's objects and as the model's rows, and the other rows."""
        there = [*self.session.guidance.taps, *self.session.guidance.notes]
        chosen = self.rng.sample(there, min(len(there), self.rng.randint(1, 3)))
        rows = [row(item) for item in chosen]
        return chosen, rows, list((Counter(self.state.items) - Counter(rows)).elements())

    def add(self):
        """From so few values that many are equal."""
        time_s, pitch, stem = self.rng.randrange(3) / 8, self.rng.choice([60, 62]), self.rng.choice(STEMS)
        item = self.rng.choice([Tap(time_s, pitch, stem=stem), Note(time_s, time_s + 1, pitch, stem)])
        self.session.add(item)
        self.become(self.state.having([*self.state.items, row(item)]))

    def delete(self):
        chosen, _, others = self.some()
        self.session.delete_notes(chosen)
        self.become(self.state.having(others))

    def move(self):
        chosen, rows, others = self.some()
        eighths, keys = self.rng.randrange(2), self.rng.choice([-1, 2])
        self.session.move_notes(chosen, by_s=eighths / 8, semitones=keys)
        self.become(self.state.having([*others, *((k, t + eighths, p + keys, stem) for k, t, p, stem in rows)]))

    def assign(self):
        (chosen, rows, others), stem = self.some(), self.rng.choice(STEMS)
        self.session.assign(chosen, stem)
        self.become(self.state.having([*others, *((*each[:3], stem) for each in rows)]))

    def set_fader(self):
        stem, gain_db = self.rng.choice([*self.state.stems, "rest"]), self.rng.choice([-6, 3])
        self.session.set_fader(stem, gain_db=gain_db)
        self.become(self.state._replace(gains=tuple(sorted((dict(self.state.gains) | {stem: gain_db}).items()))))

    def rename_or_remove_stem(self):
        old, new = self.rng.choice(STEMS), self.rng.choice([*STEMS, None])
        refused = old not in self.state.stems or (new != old and new in self.state.stems)
        with pytest.raises(InputError) if refused else nullcontext():
            self.session.rename_stem(old, new) if new else self.session.remove_stem(old)
        if not refused:
            names = {stem: name for stem in (*STEMS, "rest") if (name := new if stem == old else stem)}
            items, stems, gains = self.state
            self.become(
                State(
                    tuple(sorted((*item[:3], names[item[3]]) for item in items if item[3] in names)),
                    tuple(names[stem] for stem in stems if stem in names),
                    tuple(sorted((names[stem], gain_db) for stem, gain_db in gains if stem in names)),
                )
            )

    def fail_within_a_step(self):
        past, future = self.past, self.future
        with pytest.raises(InputError), self.session.step():
            self.add()
            self.delete()
            self.session.tap(1, 999)
        self.past, self.future = past, future

    def undo(self):
        assert self.session.undo() == (len(self.past) > 1)
        if len(self.past) > 1:
            self.past, self.future = self.past[:-1], [*self.future, self.state]

    def redo(self):
        assert self.session.redo() == bool(self.future)
        if self.future:
            self.past, self.future = [*self.past, self.future[-1]], self.future[:-1]

    def save(self):
        self.session.save(self.project)
        self.on_disk = self.state
        assert stored(self.project) == self.state

    def let_a_stranger_save(self):
        """It is refused, or else the work can still be opened from some file."""
        with Session(self.folder / "song.wav", warn=lambda line: None) as stranger:
            stranger.tap(3, 40)
            with pytest.raises(InputError, match="another isep") if self.autosaving else nullcontext():
                stranger.save(self.project)
        if not self.autosaving:
            kept = [stored(path) for path in self.folder.glob("*.isep")]
            assert any(set(self.on_disk.items) <= set(state.items) for state in kept)
            self.on_disk = state_of(stranger)

    def close_and_reopen(self):
        self.session.close()
        self.on_disk = self.state if self.autosaving else self.on_disk
        self.open()

    def kill_and_reopen(self):
        """The journal may lag, so the files are copied until they hold all the edits, as they soon must."""
        self.on_disk = self.state if self.autosaving else self.on_disk
        copy = next(self.folders)

        def copied():
            shutil.rmtree(copy, ignore_errors=True)
            with suppress(shutil.Error):  # a temporary file went meanwhile
                shutil.copytree(self.folder, copy, ignore=shutil.ignore_patterns("*.lock"))
            return stored(copy / "song.isep") == self.on_disk

        until(copied)
        self.session.close()
        self.folder = copy
        self.open()


MOVES = {
    Life.add: 8,
    Life.delete: 2,
    Life.move: 3,
    Life.assign: 2,
    Life.set_fader: 2,
    Life.rename_or_remove_stem: 2,
    Life.fail_within_a_step: 1,
    Life.undo: 5,
    Life.redo: 3,
    Life.save: 1,
    Life.let_a_stranger_save: 1,
    Life.close_and_reopen: 0.5,
    Life.kill_and_reopen: 1,
}


@pytest.mark.parametrize("seed", range(6))
def test_a_project_holds_just_what_the_model_does(tmp_path, seed):
    life = Life(tmp_path, seed)
    try:
        for move in life.rng.choices(list(MOVES), list(MOVES.values()), k=200):
            move(life)
            assert state_of(life.session) == life.state, move.__name__
    finally:
        life.session.close()
