from dataclasses import replace

import numpy as np
import pytest

from isep import Tap
from isep._methods.notes.choosing import identity
from isep._methods.notes.choosing.decoder import NoteDecoder, TappedStem
from isep._methods.notes.choosing.takes import Take
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import N_KEYS, PAN, TIMBRE, Evidence


def line(keys, timbre=0.0):
    """The evidence of one voice that plays these keys for 20 frames each."""
    voices = np.repeat(keys, 20)[:, None]
    sounding, onset = np.zeros((2, len(voices), N_KEYS), np.float32)
    sounding[np.arange(len(voices)), voices[:, 0]] = 0.8
    onset[np.arange(0, len(voices), 20), keys] = 0.9
    traits = np.zeros((len(voices), 1, PAN + 1), np.float32)
    traits[..., TIMBRE.start] = timbre
    return Evidence(range(len(voices)), sounding, onset, voices, traits)


def known_by(keys):
    traits = identity.describe(line(keys))[:, 0]
    return identity.Identity.around(traits, np.ones(len(traits), np.float32))


def strangeness(known, evidence):
    return known.strangeness(identity.describe(evidence), evidence.at_voices(evidence.sounding))[100]


@pytest.mark.parametrize("keys, count", [([40] * 6, 1), ([40, 42] * 3, 2), (range(40, 46), 6)])
def test_an_instrument_is_known_by_its_distinct_keys(keys, count):
    assert known_by(list(keys)).n_keys == pytest.approx(count)


def test_an_odd_timbre_counts_for_less_on_one_key_or_after_few():
    scale = list(range(36, 46))
    tune, drone = line(scale, 0.8), line([40] * 10, 0.8)
    assert strangeness(known_by(scale), drone) < 0 < strangeness(known_by(scale), tune)
    assert strangeness(known_by([40, 41]), tune) < strangeness(known_by(scale), tune) - 0.3
    assert strangeness(known_by(scale), line([40] * 10, 2)) > 5


def test_a_player_from_a_section_may_sound_different_in_another_register_but_a_soloist_may_not():
    soloist, scale = known_by(list(range(36, 46))), list(range(36, 46))
    in_section, higher = replace(soloist, company=1), line([key + 10 for key in scale], 1.2)
    assert strangeness(in_section, higher) < 0 < strangeness(soloist, higher)
    assert strangeness(in_section, line(scale, 1.2)) > 2


def test_an_odd_phrase_is_kept_soon_after_the_taps_and_left_long_after():
    scale = list(range(36, 46))
    decoder = NoteDecoder(line(scale, 1.15))

    def kept(since_tap_s):
        player = TappedStem(tuple(Take.all_in([Tap(0, 60)])), identity=known_by(scale))
        decoder.times = np.arange(200) * HOP_S + since_tap_s
        return decoder.decode(player).sounding.sum(1).mean()

    assert kept(1) > 0.7 > 0.3 > kept(40)
