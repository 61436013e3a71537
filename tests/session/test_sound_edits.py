"""Changing one note of a synthetic piece, against the same piece played that way."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf
from scipy.signal import butter, hilbert, sosfiltfilt

from isep import InputError, Note, Session
from isep._data.audio import Span
from isep._data.findings import Findings
from isep._data.sound_edits import SoundEdit
from isep._dsp.pitch import hz, midi_pitch
from isep._session.retouching.matching import followed
from isep.live import Host
from tests.support.cli import run_isep
from tests.support.measures import sdr

RATE, DURATION_S = 16000, 5.0
TIMES_S = np.arange(round(RATE * DURATION_S)) / RATE
SUNG = [Note(0.3, 1.1, 62, "voice"), Note(1.8, 3.0, 57, "voice"), Note(4.3, 4.9, 64, "voice")]
CHORD = [Note(1.7, 3.2, key, "piano") for key in (48, 65, 71)]
FLAT = -0.3  # semitones, by which the long note is sung


def vowel(hertz):
    return 0.08 + np.exp(-(((hertz - 700) / 250) ** 2)) + 0.7 * np.exp(-(((hertz - 2000) / 300) ** 2))


def sung(note, semitones=0.0):
    ages_s = TIMES_S - note.onset_s
    f0_hz = hz(note.pitch + semitones + FLAT * (note.pitch == 57) + 0.25 * np.sin(2 * np.pi * 5.5 * ages_s))
    phases = 2 * np.pi * np.cumsum(f0_hz) / RATE
    envelope = np.clip(np.minimum(ages_s, note.offset_s - TIMES_S) / 0.04, 0, 1)
    return 0.05 * envelope * sum(vowel(k * f0_hz) * np.sin(k * phases + k * k) for k in range(1, 20))


def struck(note):
    ages_s = np.maximum(TIMES_S - note.onset_s, 0)
    envelope = np.minimum(ages_s / 0.002, 1) * np.clip((note.offset_s - TIMES_S) / 0.05, 0, 1)
    partials = (
        np.exp(-(1 + k / 2) * ages_s) * np.sin(2 * np.pi * k * hz(note.pitch) * ages_s) / k for k in range(1, 9)
    )
    return 0.1 * envelope * sum(partials)


MIX = (sum(map(sung, SUNG)) + sum(map(struck, CHORD))).astype(np.float32)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edits")
    sf.write(folder / "song.wav", MIX, RATE, "FLOAT")
    with Session(folder / "song.wav") as session:
        session.configure(layers="none")
        session.add(*SUNG, *CHORD)
        session.refine(polish=True)
        yield session


@pytest.fixture
def song(opened):
    yield opened
    opened.restore_sound()


def added(session):
    """To the mix, by the edits."""
    session.refine()
    return sum(session.read_edits(Span(0, len(MIX))).values())[:, 0]


def new_sound(session, note, **changes):
    session.edit_sound(note, mute=True)
    removed = added(session)
    session.edit_sound(note, mute=False, **changes)
    return added(session) - removed


def pitches_of(sound, key, start_s, end_s):
    """By its third partial."""
    band = butter(3, 3 * hz(key + np.array([-1.5, 1.5])), "band", fs=RATE, output="sos")
    hertz = np.diff(np.unwrap(np.angle(hilbert(sosfiltfilt(band, sound))))) * RATE / 2 / np.pi
    return midi_pitch(hertz[round(start_s * RATE) : round(end_s * RATE)] / 3)


def extent_s(sound):
    loud = np.flatnonzero(abs(sound) > 0.15 * abs(sound).max())
    return loud[0] / RATE, loud[-1] / RATE


@pytest.mark.parametrize(("note", "true"), [(SUNG[1], sung(SUNG[1])), (CHORD[1], struck(CHORD[1]))])
def test_muting_takes_one_note_out_and_leaves_the_rest_sample_for_sample(song, tmp_path, note, true):
    song.edit_sound(note, mute=True)
    stems = song.export(tmp_path).stems
    mix = sf.read(tmp_path / "mix.wav", dtype="float32")[0]
    assert sdr(MIX - mix, true) > 12
    for untouched in (slice(round(1.4 * RATE)), slice(round(4.25 * RATE), None)):
        np.testing.assert_array_equal(mix[untouched], MIX[untouched])
    np.testing.assert_allclose(mix - MIX, added(song), atol=1e-6)
    np.testing.assert_allclose(sum(sf.read(path)[0] for path in stems.values()), MIX, atol=1e-6)


@pytest.mark.parametrize("semitones", [4, -5, 0.2])
def test_a_retuned_voice_keeps_its_vibrato_its_length_and_its_vowel(song, semitones):
    made, true = new_sound(song, SUNG[1], semitones=semitones), sung(SUNG[1], semitones)
    ours, theirs = (pitches_of(each, 57 + FLAT + semitones, 2.0, 2.8) for each in (made, true))
    assert np.sqrt(np.mean(np.square(ours - theirs))) < 0.08
    assert extent_s(made) == pytest.approx(extent_s(true), abs=0.04)
    spectra = (np.square(abs(np.fft.rfft(each))) for each in (made, true))
    edges = (hz(57 + FLAT + semitones) * (np.arange(12) + 0.5) * DURATION_S).astype(int)
    shares = [np.sqrt(sums / sums.sum()) for sums in (np.add.reduceat(each, edges) for each in spectra)]
    assert shares[0] @ shares[1] > 0.95


def test_a_retuned_note_leaves_no_ghost(song):
    song.edit_sound(SUNG[1], semitones=3)
    old = sung(SUNG[1])
    assert abs((MIX + added(song)) @ old / (old @ old)) < 0.1


@pytest.mark.parametrize("percent", [50, 100])
def test_correcting_pulls_the_pitch_to_its_key_and_keeps_the_vibrato(song, percent):
    pitches, key = pitches_of(new_sound(song, SUNG[1], correct=percent), 57, 2.0, 2.727), 57 + song.tuning_cents / 100
    assert pitches.mean() == pytest.approx(np.interp(percent, [0, 100], [57 + FLAT, key]), abs=0.04)
    assert pitches.std() == pytest.approx(0.25 / np.sqrt(2), rel=0.2)


def test_the_pitch_curve_is_the_one_that_was_sung(song):
    times_s, pitches = song.pitch_curve(SUNG[1])[5:-5].T
    assert abs(pitches - (57 + FLAT + 0.25 * np.sin(2 * np.pi * 5.5 * (times_s - 1.8)))).max() < 0.15


@pytest.mark.parametrize("length", [0.5, 1.8])
def test_a_note_is_moved_and_lengthened_with_no_click(song, length):
    made = new_sound(song, SUNG[0], shift_s=0.2, length=length, gain_db=-6)
    assert extent_s(made) == pytest.approx((0.5, 0.5 + 0.8 * length), abs=0.04)
    assert made[round(0.6 * RATE) : round(0.8 * RATE)].std() == pytest.approx(
        sung(SUNG[0])[8000:16000].std() / 2, rel=0.1
    )
    assert abs(sosfiltfilt(butter(6, 7000, "high", fs=RATE, output="sos"), made)).max() < 0.01 * abs(made).max()


@pytest.mark.parametrize("changes", [{"semitones": 3}, {"semitones": -4}, {"length": 2}])
def test_an_attack_stays_sharp(tmp_path, changes):
    note = replace(CHORD[1], offset_s=2.5)
    with Session(struck(note), RATE) as session:
        session.configure(layers="none")
        session.add(note)
        session.edit_sound(note, **changes)
        session.export_mix(tmp_path / "mix.wav", {})
    level = abs(sf.read(tmp_path / "mix.wav")[0])
    assert level[: round(1.697 * RATE)].max() < 0.1 * level.max()
    assert level[: round(1.71 * RATE)].max() > 0.8 * level.max()


def test_one_drum_is_muted_where_two_strike_together():
    rng, ages_s = np.random.default_rng(0), TIMES_S[: RATE // 4]
    kit = {
        36: np.sin(2 * np.pi * 70 * ages_s) * np.exp(-25 * ages_s),
        42: np.diff(rng.normal(0, 0.1, len(ages_s) + 2), 2) * np.exp(-50 * ages_s),
    }
    hits = [
        Note(0.5 + n / 4, 0.6 + n / 4, key, "kit", drum=True)
        for n in range(12)
        for key in ((42,), (36, 42), (36,))[n % 3]
    ]
    sounds = {
        hit: np.roll(np.pad(kit[hit.pitch], (0, len(MIX) - len(ages_s))), round(hit.onset_s * RATE)) for hit in hits
    }
    with Session(0.3 * sum(sounds.values()), RATE) as session:
        session.configure(layers="none")
        session.add(*hits)
        session.refine(polish=True)
        hat = min((n for n in session.findings.notes if n.pitch == 42), key=lambda n: abs(n.onset_s - 1.5))
        session.edit_sound(hat, mute=True)
        assert sdr(-added(session), 0.3 * sounds[Note(1.5, 1.6, 42, "kit", drum=True)]) > 8


def test_an_event_can_be_edited():
    with Session(sum(map(sung, SUNG)), RATE, method="events") as session:
        session.refine(polish=True)
        session.edit_sound(next(event for event in session.findings.events if round(event.pitch) == 57), mute=True)
        assert sdr(-added(session), sung(SUNG[1])) > 15


def test_edits_are_heard_live_with_a_switch_to_compare_and_go_with_undo(song):
    def heard(host):
        host.seek(2.0)
        return host.process(RATE // 2)[RATE // 4 :, 0].std()

    with Host(song, offline=True) as host:
        host.refining, host.recording, host.stem, host.monitor = False, False, "voice", "solo"
        host.play()
        played = heard(host)
        song.edit_sound(SUNG[1], gain_db=-12)
        song.refine()
        assert heard(host) / played == pytest.approx(0.25, abs=0.03)
        host.perform("compare")
        assert (heard(host), host.as_heard()["edits"]) == (pytest.approx(played, rel=0.01), False)
        host.perform("compare")
        song.undo()
        song.refine()
        assert heard(host) == pytest.approx(played, rel=0.01)


def test_edits_are_no_guidance_and_outlast_it_a_new_name_and_saving(song, tmp_path):
    before = song.guidance
    song.edit_sound(SUNG[1], semitones=2)
    song.edit_sound(SUNG[1], gain_db=3)
    assert song.guidance is before and song.refined
    song.save(tmp_path / "song.isep")
    with Session.open(tmp_path / "song.isep") as again:
        again.move_notes([SUNG[1]], by_s=0.02)
        again.tap(4.3, 64, stem="voice")
        again.rename_stem("voice", "lead")
        again.refine()
        assert again.sound_edits == (SoundEdit(1.82, 3.02, 57, "lead", semitones=2, gain_db=3),)
        assert len(again.findings.notes) == len(SUNG + CHORD)  # none is both placed and followed
        again.restore_sound(again.sound_edits)
        assert again.document.sound_edits == ()


def test_saving_over_other_edits_or_markers_keeps_a_backup(song, tmp_path):
    for number, work in enumerate((lambda it: it.edit_sound(SUNG[0], mute=True), lambda it: it.add_marker(1.0)), 1):
        with (
            Session(song.path, warn=lambda remark: None) as theirs,
            Session(song.path, warn=lambda remark: None) as ours,
        ):
            for session in (theirs, ours):
                session.add(*SUNG)
            work(theirs)
            theirs.save(tmp_path / "song.isep")
            ours.save(tmp_path / "song.isep")
        assert (tmp_path / f"song-backup-{number}.isep").exists()


def test_an_edit_follows_its_note_to_another_stem_but_not_into_a_longer_one():
    edits = [SoundEdit(1, 2, 60, "a", mute=True), SoundEdit(3, 3.5, 60, "a", mute=True)]
    found = Findings((Note(1.02, 2.03, 60, "b"), Note(2.5, 4.5, 60, "a")))
    assert followed(edits, found) == [SoundEdit(1.02, 2.03, 60, "b", mute=True), edits[1]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"semitones": 30}, "semitones"),
        ({"length": 0}, "length"),
        ({"gain_db": float("inf")}, "gain"),
        ({"correct": 120}, "correct"),
        ({"shift_s": -9}, "outside the recording"),
        ({"mute": "yes"}, "mute"),
    ],
)
def test_a_bad_value_is_refused_by_name(song, changes, cause):
    with pytest.raises(InputError, match=cause):
        song.edit_sound(SUNG, **changes)
    assert song.sound_edits == ()


@pytest.mark.parametrize("seed", range(8))
def test_any_edit_of_any_note_gives_finite_sound(song, seed):
    rng = np.random.default_rng(seed)
    onset_s = rng.choice([0, 4.99, rng.uniform(0, 5)])
    note = Note(onset_s, onset_s + rng.choice([0.001, 0.05, 2]), int(rng.choice([0, 57, 127])), "voice")
    song.edit_sound(note, semitones=rng.choice([-24, 24, 0]), length=rng.choice([0.1, 8]), correct=100)
    assert abs(added(song)).max() < 1


def test_a_table_of_edits_as_a_spreadsheet_saves_it(song, tmp_path):
    (tmp_path / "e.csv").write_text(
        "Stem;Time;Pitch;Semitones;Shift (ms);Gain;Correct\r\nVoice;0:02,5;A3;-1,5;40;-3 dB;50%\r\n;4,5;;;;mute;\r\n"
    )
    song.load_edits(tmp_path / "e.csv")
    assert song.sound_edits == (
        SoundEdit(1.8, 3, 57, "voice", -1.5, 0.04, 1, -3, 50),
        SoundEdit(4.3, 4.9, 64, "voice", mute=True),
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("voice,2.5,60,1,0,0", "line 3: voice has no C4 at 2.5 s: the nearest is voice's A3 (57) from 1.80 to 3.00 s"),
        ("flute,2.5,60,1,0,0", "line 3: there are no notes of flute: choose one of"),
        ("piano,2.5,,1,0,0", "line 3: at 2.5 s it may be"),
        ("voice,2.5,57,99,0,0", "line 3: a note's semitones cannot be 99"),
    ],
)
def test_a_row_that_names_no_note_is_refused_with_the_nearest(song, tmp_path, row, cause):
    song.save(tmp_path / "song.isep")
    (tmp_path / "e.csv").write_text(f"stem,time,pitch,semitones,shift,gain\nvoice,0.5,62,1,0,0\n{row}\n")
    status, _, complaint = run_isep(
        "render", tmp_path / "song.isep", "--edits", tmp_path / "e.csv", "-o", tmp_path / "out"
    )
    assert (status, complaint.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)
    assert f"e.csv: {cause}" in complaint
