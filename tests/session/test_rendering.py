import weakref

import numpy as np
import pytest
import soundfile
from threadpoolctl import ThreadpoolController

from isep import Cancelled, InputError, Session, Tap
from tests.support.disk import files_limited_to
from tests.support.gate import RATE, gated, share_after_study

TAPS = [Tap(0.0, 60), Tap(3.8, None, stem="bass"), Tap(3.8, 62), Tap(3.8), Tap(59.9, 64)]  # at the ends and on a seam


def read(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0]


@pytest.mark.parametrize("memory_bytes", [0, 1 << 30])
def test_spans_join_into_what_one_span_would_give(session, mix, monkeypatch, memory_bytes):
    monkeypatch.setattr("isep._session.rendering.MEMORY_BYTES", memory_bytes)
    session.add(*TAPS)
    stems = session.render()
    assert list(stems) == ["target", "bass", "rest"]
    for stem in ("target", "bass"):
        np.testing.assert_array_equal(stems[stem], gated(mix, TAPS, stem, share_after_study(TAPS)))
    np.testing.assert_allclose(sum(stems.values()), mix, atol=1e-7)


def test_a_method_sees_the_same_guidance_whatever_the_order_of_edits(gate, mix):
    for taps in (TAPS, TAPS[1:] + TAPS[:1], TAPS[::-1]):
        session = Session(mix, RATE)
        for tap in taps:
            session.add(tap)
        session.render()
    assert len({guidance for name, guidance in gate.calls if name == "study"}) == 1


def test_blas_has_one_thread_while_a_method_works_and_gets_the_others_back(session, gate):
    every = ThreadpoolController().select(user_api="blas")
    numpys = [library for library in every.lib_controllers if "numpy" in library.filepath]
    if not numpys:
        pytest.skip("NumPy brings no BLAS of its own here")
    counts = set()
    gate.hook = lambda _: counts.add(numpys[0].num_threads)
    session.tap(1)
    with every.limit(limits=2):
        session.refine()
        session.render()
        assert (counts, numpys[0].num_threads) == ({1}, 2)


def test_a_dropped_session_frees_its_recording_at_once(gate, mix):
    session = Session(mix, RATE)
    session.tap(1)
    session.refine(polish=True)
    session.render()
    recording = weakref.ref(session.audio)
    del session
    assert recording() is None


def test_a_flat_array_gives_flat_stems(gate, mix):
    session = Session(mix[:, 0], RATE)
    session.tap(1)
    assert session.render()["target"].shape == session.preview("rest").shape == (len(mix),)


@pytest.mark.parametrize(("taps", "cause"), [([], "needs taps or a score"), ([Tap(61)], "outside the recording")])
@pytest.mark.filterwarnings("ignore:the tap at")
def test_there_must_be_something_to_separate(session, taps, cause):
    session.add(*taps)
    with pytest.raises(InputError, match=cause):
        session.render()


def test_an_export_holds_the_render_its_notes_and_a_mixdown(session, tmp_path):
    session.add(*TAPS)
    export, stems = session.export(tmp_path / "out", without=["bass"], gains={"target": -20}), session.render()
    names = {"target.wav", "bass.wav", "rest.wav", "mix.wav", "notes.csv", "notes.mid"}
    assert {path.name for path in export.files} == names
    for stem, path in export.stems.items():
        np.testing.assert_array_equal(read(path), stems[stem])
    np.testing.assert_allclose(read(export.folder / "mix.wav"), 0.1 * stems["target"] + stems["rest"], atol=1e-7)
    session.export_mix(tmp_path / "mix.wav", {"target": 0.1, "bass": 0})
    np.testing.assert_array_equal(read(tmp_path / "mix.wav"), read(export.folder / "mix.wav"))


def test_a_cancelled_export_leaves_nothing(session, gate, tmp_path):
    session.add(*TAPS)
    with pytest.raises(Cancelled):
        session.export(tmp_path / "out", cancelled=lambda: len(gate.calls) > 10)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "wish", [{"without": ["tuba"]}, {"gains": {"bass": float("nan")}}, {"format": "xyz"}, {"bits": 12}]
)
def test_an_impossible_export_is_refused_before_the_work(session, gate, tmp_path, wish):
    session.add(*TAPS)
    with pytest.raises(InputError):
        session.export(tmp_path / "out", **wish)
    assert (gate.calls, list(tmp_path.iterdir())) == ([], [])


def test_a_project_renders_as_the_session_that_saved_it(gate, mix, tmp_path):
    soundfile.write(tmp_path / "song.wav", mix, RATE, "FLOAT")
    with Session(tmp_path / "song.wav", seed=3, options={"steps": 2}) as session:
        session.add(*TAPS)
        session.save(tmp_path / "song.isep")
        with Session.open(tmp_path / "song.isep") as again:
            assert again.document == session.document
            np.testing.assert_array_equal(again.render()["bass"], session.render()["bass"])


def test_a_render_says_what_it_found(session):
    session.tap(3, 64)
    assert [(note.onset_s, note.pitch) for note in session.render().findings.notes] == [(3, 64)]


@pytest.mark.parametrize("can_allocate", [True, False])
def test_a_render_with_no_room_for_its_stems_names_the_disk(session, monkeypatch, can_allocate):
    monkeypatch.setattr("isep._session.rendering.MEMORY_BYTES", 0)
    if not can_allocate:
        monkeypatch.delattr("os.posix_fallocate", raising=False)
    session.tap(3)
    with files_limited_to(100_000), pytest.raises(InputError, match=r"no room for temporary files in .*TMPDIR"):
        session.render()
    assert session.render()["target"].any()
