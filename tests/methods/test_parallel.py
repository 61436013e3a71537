import threading

import pytest

from isep._data.progress import QUIET, Progress
from isep._errors import Cancelled
from isep._kernels import runtime
from isep._methods.parallel import in_parallel


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_progress_on_the_callers_thread(threads):
    reporters = set()
    progress = Progress(lambda _: reporters.add(threading.current_thread()))
    with runtime.forced(threads=threads):
        assert list(in_parallel(lambda item, share: share(0.5) or item * 2, range(9), progress)) == [*range(0, 18, 2)]
    assert reporters == {threading.current_thread()}


def test_cancelling_stops_the_workers_before_it_returns():
    begun, before = threading.Event(), threading.active_count()

    def endless(item, share):
        begun.set()
        while True:
            share(0)

    with runtime.forced(threads=2), pytest.raises(Cancelled):
        list(in_parallel(endless, range(5), Progress(cancelled=begun.is_set)))
    assert threading.active_count() == before


def test_a_workers_error_reaches_the_caller():
    with runtime.forced(threads=2), pytest.raises(ZeroDivisionError):
        list(in_parallel(lambda item, _: 1 / item, [1, 0, 2], QUIET))
