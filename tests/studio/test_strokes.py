import numpy as np

from isep._data.guidance import Guidance, Paint, Veto
from isep._studio.state import strokes

TIMES_S = np.arange(0.005, 10, 0.01)


def raster(dabs):
    coat = np.zeros((3, len(TIMES_S)))
    for dab in dabs:
        coat[dab.pitch - 60] += dab.strength * ((dab.start_s <= TIMES_S) & (dab.end_s > TIMES_S))
    return coat


def random_dab(random):
    start_s, end_s = np.sort(random.choice(100, 2, replace=False)) / 10
    return Paint(start_s, end_s, int(random.integers(60, 63)), float(random.choice([0.25, 1, 2])))


def test_erasing_subtracts_down_to_nothing():
    random = np.random.default_rng(0)
    for _ in range(200):
        paint, eraser = tuple(random_dab(random) for _ in range(5)), random_dab(random)
        erased = strokes.erase(Guidance(paint=paint), [eraser])
        np.testing.assert_allclose(raster(erased.paint), np.maximum(raster(paint) - raster([eraser]), 0))


def test_one_stroke_lays_one_coat_however_it_wanders():
    random = np.random.default_rng(1)
    for _ in range(100):
        stroke, passes = strokes.Stroke(0.5), [random_dab(random) for _ in range(6)]
        for dab in passes:
            stroke.cover(dab.pitch, dab.start_s, dab.end_s)
        np.testing.assert_array_equal(raster(stroke.dabs), 0.5 * (raster(passes) > 0))


def test_the_eraser_lifts_only_the_vetoes_that_it_touches():
    rest, note, other_key, later = Veto(0, 2), Veto(1, 2, 60), Veto(1, 2, 61), Veto(3, 4)
    erased = strokes.erase(Guidance(vetoes=(rest, note, other_key, later)), [Paint(1.4, 1.6, 60)])
    assert erased.vetoes == (other_key, later)
