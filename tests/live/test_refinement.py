"""The real methods behind an offline host."""

import pytest

from isep import Session
from isep._dsp.metrics import si_sdr
from isep.live import Host
from tests.support.duet import duet
from tests.support.playing import note, perform

RATE = 16000


@pytest.mark.parametrize(("method", "least_db", "tolerance_db"), [("notes", 6, 0.5), ("onset-nmf", 2, 2)])
def test_what_is_heard_once_idle_is_as_good_as_a_render(method, least_db, tolerance_db):
    stems, score = duet(RATE, 3 * RATE)
    mix, lead = sum(stems.values())[:, 0], stems["lead"][:, 0]
    with Session(mix, RATE, method=method) as session, Host(session, offline=True, stem="lead") as host:
        host.refining = False
        perform(host, "play", 0.06)
        for index, key in enumerate(played.pitch for played in score.notes if played.stem == "lead"):
            perform(host, *note(key, 0.4), 0.1)
            if index % 3 == 0:
                session.refine()
        session.refine(polish=True)
        perform(host, 0.2, "solo", "play", 0.1)
        where = slice(round(host.position_s * RATE), None)
        heard, rendered = host.process(len(mix[where]))[:, 0], session.render()["lead"][where]
    mix_db, heard_db, rendered_db = (si_sdr(sound, lead[where]) for sound in (mix[where], heard, rendered))
    assert heard_db > mix_db + least_db
    assert heard_db > rendered_db - tolerance_db
