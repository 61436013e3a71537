import os
import subprocess
import sys

import numpy as np
import pytest

from isep._errors import InputError
from isep._kernels import runtime
from isep._kernels.divergence import divergence
from isep._kernels.factorize import factorize
from tests.support.kernels import simd_path  # noqa: F401


def python(code, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ISEP_")}
    inherited["PYTHONPATH"] = os.pathsep.join(sys.path)
    words = [sys.executable, "-P", "-c", f"from isep._kernels import runtime\n{code}"]
    return subprocess.run(words, env=inherited | variables, capture_output=True, text=True, timeout=300)


def test_the_best_path_and_all_cores_are_used_unless_the_environment_says_otherwise():
    code = "print(runtime.current_path(), runtime.current_threads())"
    assert python(code).stdout.split() == [runtime.available_paths()[-1], str(runtime.available_threads())]
    assert python(code, ISEP_SIMD="Portable", ISEP_THREADS="3").stdout.split() == ["portable", "3"]


@pytest.mark.parametrize(("name", "value"), [("ISEP_SIMD", "mmx"), ("ISEP_THREADS", "0"), ("ISEP_THREADS", "all")])
def test_a_bad_variable_is_named(name, value):
    assert f"InputError: {name}={value}" in python("", **{name: value}).stderr


def test_a_forced_choice_is_undone_and_a_bad_one_changes_nothing():
    before = runtime.current_path(), runtime.current_threads()
    with runtime.forced("portable", 7):
        assert (runtime.current_path(), runtime.current_threads()) == ("portable", 7)
    for choice in [("mmx", 2), ("portable", 0)]:
        with pytest.raises(InputError):
            runtime.configure(*choice)
    assert (runtime.current_path(), runtime.current_threads()) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_has_workers_of_its_own():
    code = """
import os, numpy as np
from isep._kernels.divergence import divergence
cells = np.ones(200_000)
assert divergence(cells, 0 * cells, 2) == 100_000
if not (child := os.fork()):
    os._exit(divergence(cells, 0 * cells, 2) != 100_000)
print(os.waitpid(child, 0)[1])
"""
    assert python(code, ISEP_THREADS="4").stdout == "0\n"


def test_denormals_are_flushed_inside_a_kernel_and_not_after_it(simd_path):  # noqa: F811
    tiny = np.float32(1e-40)
    _, h = factorize([[4.0]], [[1.0, 1.0]], [[1.0], [tiny]], n_iter=1)
    assert h[1, 0] <= tiny and tiny * np.float32(2) > tiny


@pytest.mark.parametrize("n_cells", [0, 1, 17, 40_001])
def test_divergences_follow_their_definitions_on_any_threads(simd_path, n_cells):  # noqa: F811
    data, model = np.random.default_rng(0).uniform(0.1, 3, (2, n_cells)).astype(np.float32)
    ratio = data.astype(float) / model
    costs = {2: (data - model) ** 2 / 2, 1: data * np.log(ratio) - data + model, 0: ratio - np.log(ratio) - 1}
    for beta, cells in costs.items():
        alone = divergence(data, model, beta)
        assert alone == pytest.approx(cells.sum(dtype=float), rel=1e-4)
        with runtime.forced(threads=3):
            assert divergence(data, model, beta) == alone
        assert divergence(0 * data, 0 * model, beta) == pytest.approx(0, abs=1e-6)
