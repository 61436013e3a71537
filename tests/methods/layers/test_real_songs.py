import numpy as np

from bench import multitracks, tapping
from bench.pieces import Piece
from isep import Session


def test_eight_bars_of_taps_lift_a_real_singer(corpus):
    song = Piece(corpus / "songs" / "daisy")
    with Session(song.mix, song.rate) as session:
        assert multitracks.measure("voice-pad", song, session, seed=0)[song.folder.name] > 6


def test_a_faint_horn_gets_none_of_the_rhythm_section_that_shares_its_layer(corpus):
    piece = Piece(corpus / "jazz" / "swing")
    with Session(piece.mix - 0.7 * piece.stems["lead"], piece.rate) as session:
        session.add(*tapping.HUMAN(piece.notes("lead"), np.random.default_rng(0)))
        assert session.render().findings.layers == {}
