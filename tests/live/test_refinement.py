"""The real methods behind an offline host."""

import numpy as np
import pytest

from isep import Session
from isep._dsp.metrics import si_sdr
from isep.live import Host
from tests.support.band import band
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


def test_in_stereo_a_tapped_line_is_heard_alone_on_its_own_side_within_the_first_pass():
    piece = band()
    lead, others = piece.stems["lead"] * np.float32([0.3, 1]), piece.audio.samples - piece.stems["lead"]
    with Session(lead + others * np.float32([1, 0.3]), RATE) as session, Host(session, offline=True) as host:
        host.refining, host.monitor = False, "solo"
        perform(host, "play", 0.08)
        for played in piece.notes["lead"][:8]:
            host.process(max(round((played.onset_s - host.position_s) * RATE), 0))
            host.receive([0x90, played.pitch, 90])
            host.receive([0x80, played.pitch, 0])
        while session.refine_step(lambda: round(host.position_s * RATE)):
            pass
        host.process(RATE // 2)
        heard, start = host.process(2 * RATE), round((host.position_s - 2) * RATE)
    sides = np.sum(heard**2, 0) / np.sum(lead[start : start + 2 * RATE] ** 2, 0)
    assert sides == pytest.approx([1, 1], abs=0.35)
