import pytest

from isep._bench.cases.beats import best_total, problem
from isep._kernels.beats import MOST_PERIODS, best_run
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


def every_run(accents, periods, weights, pulls, costs):
    def going_on(frames, total, column):
        if frames[-1] + periods[column] >= len(accents):
            yield total, frames
        else:
            yield from beat_at(frames[-1] + periods[column], frames, total, column)

    def beat_at(frame, before, total, column):
        total += accents[frame] * weights[column] - pulls[column]
        for following in range(len(periods)):
            yield from going_on([*before, frame], total - costs[column, following], following)

    for column, period in enumerate(periods):
        for frame in range(period):
            yield from beat_at(frame, [], 0.0, column)


@pytest.mark.parametrize("seed", range(6))
def test_the_run_is_the_best_of_all(seed):
    given = problem(14 + seed, [2, 3, 5], seed)
    total, frames = max(every_run(*given))
    found, worth = best_run(*given)
    assert (found.tolist(), worth) == (frames, pytest.approx(total, abs=1e-4))


@pytest.mark.parametrize("n_periods", [1, 17, MOST_PERIODS])
def test_a_long_run_loses_no_precision(n_periods):
    given = problem(20_000, range(20, 20 + n_periods))
    assert best_run(*given)[1] == pytest.approx(best_total(*given), abs=2e-3)


def test_too_many_periods_are_refused():
    with pytest.raises(ValueError, match="periods"):
        best_run(*problem(200, range(1, MOST_PERIODS + 2)))
