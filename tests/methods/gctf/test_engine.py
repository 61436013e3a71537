from itertools import product

import numpy as np
import pytest

from isep._kernels.divergence import divergence
from isep._methods.gctf import engine
from isep._methods.gctf.engine import CoupledModel, Factor, Observation

SIZES = dict(zip("ftmiknjrpq", (5, 4, 3, 3, 2, 3, 2, 2, 3, 2), strict=True))
MODELS = {  # observations, factors (fixed ones in capitals), and the coupling matrix as the paper prints it
    "equation 8": ("ijk jp jq", "ir jr kr pr qr", "11100 01010 01001"),
    "model I": ("ft fm", "fi it IT im IM", "11100 10011"),
    "model II": ("ft fm in", "fi ik IK kt im IM kn KN", "11110000 10001100 01100011"),
    "gains on one side": ("ft", "fi i f ti", "1111"),
    "a gain on every cell": ("ft", "fi it ft", "111"),
    "a factor alone in its index": ("ft", "fi tk", "11"),
}


def build(name, p, masked=False):
    rng = np.random.default_rng(0)
    seen, parts, coupling = (text.split() for text in MODELS[name])

    def random(indices, gaps):
        shape = [SIZES[index] for index in indices.lower()]
        values = rng.uniform(0.2, 1, shape).astype(np.float32)
        values.flat[gaps] *= not gaps
        return values

    observations = [Observation(own, random(own, 0), np.sign(random(own, 1)) if masked else None) for own in seen]
    factors = {
        str(k): Factor(own.lower(), random(own, int(own.isupper())), own.isupper()) for k, own in enumerate(parts)
    }
    coupling = [[int(bit) for bit in row] for row in coupling]
    return CoupledModel(observations, factors, coupling, p), observations, factors, coupling


def naive_update(name, observations, factors, coupling, p):
    """Equations 3, 9 and 10, a term at a time."""
    above, below = np.zeros((2, *factors[name].values.shape))
    for seen, row in zip(observations, coupling, strict=True):
        coupled = {key: factor for (key, factor), meets in zip(factors.items(), row, strict=True) if meets}
        if name not in coupled:
            continue
        letters = sorted({index for factor in coupled.values() for index in factor.indices})
        model, terms = np.zeros(seen.values.shape), []
        for setting in product(*(range(SIZES[index]) for index in letters)):
            cell, *places = (tuple(setting[letters.index(i)] for i in one.indices) for one in (seen, *coupled.values()))
            at = dict(zip(coupled, places, strict=True))
            others = np.prod([coupled[key].values[at[key]] for key in coupled if key != name], dtype=float)
            model[cell] += others * factors[name].values[at[name]]
            terms.append((cell, at[name], others * (1 if seen.mask is None else seen.mask[cell])))
        for cell, place, others in terms:
            above[place] += others and others * model[cell] ** -p * seen.values[cell]
            below[place] += others and others * model[cell] ** (1 - p)
    return factors[name].values * np.divide(above, below, out=np.ones_like(above), where=below > 0)


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("p", [0, 1, 2])
@pytest.mark.parametrize("name", MODELS)
def test_each_update_is_equation_9(name, p, masked):
    for free in [key for key, factor in build(name, p)[2].items() if not factor.fixed]:
        model, *declared = build(name, p, masked)
        model.update(free)
        np.testing.assert_allclose(model.values[free], naive_update(free, *declared, p), rtol=1e-4)


@pytest.mark.parametrize("p", [0, 1, 2])
@pytest.mark.parametrize("name", ["equation 8", "model II"])
def test_the_cost_falls_and_fixed_factors_stay(name, p):
    model, observations, factors, coupling = build(name, p)
    costs = []
    for _ in range(8):
        model.fit(1)
        names = [[key for key, meets in zip(factors, row, strict=True) if meets] for row in coupling]
        pairs = zip(observations, names, strict=True)
        costs.append(sum(divergence(seen.values, model.product(own, seen.indices), 2 - p) for seen, own in pairs))
    assert np.diff(costs).max() < 0
    assert all(np.array_equal(model.values[key], one.values) == one.fixed for key, one in factors.items())


def test_a_missing_value_is_ignored_and_filled_in():
    truth, mask = np.outer([1, 2, 3], [1, 2, 4]).astype(np.float32), 1 - np.diag(np.float32([0, 0, 1]))
    factors = {"a": Factor("f", np.ones(3, np.float32)), "b": Factor("t", np.ones(3, np.float32))}
    model = CoupledModel([Observation("ft", truth + 99 * (1 - mask), mask)], factors, [[1, 1]], 1)
    model.fit(40)
    np.testing.assert_allclose(model.product("ab", "ft"), truth, rtol=1e-3)


@pytest.mark.parametrize("name", ["model I", "model II"])
def test_the_papers_models_run_on_the_kernel_alone(name, monkeypatch):
    monkeypatch.delattr(engine.CoupledModel, "_general_terms")
    model, _, factors, _ = build(name, 1)
    model.fit(1)
    assert not np.array_equal(model.values["0"], factors["0"].values)


@pytest.mark.parametrize(
    ("indices", "coupling", "p", "cause"),
    [("f", [[1]], 3, "p must"), ("f", [[1, 1]], 1, "coupling"), ("t", [[1]], 1, "index t"), ("ft", [[1]], 1, "axes")],
)
def test_a_model_that_makes_no_sense_is_refused(indices, coupling, p, cause):
    with pytest.raises(ValueError, match=cause):
        CoupledModel([Observation("ft", np.ones((2, 3)))], {"a": Factor(indices, np.ones(2))}, coupling, p)
