"""Every kernel's benchmark case, at a small size."""

import pytest

from isep._bench.harness import find_cases
from isep._kernels import runtime


@pytest.mark.parametrize("name", find_cases())
def test_every_path_and_peer_agrees_with_the_reference(name):
    case = find_cases()[name](0.02)
    expected = case.reference()
    for path in runtime.available_paths():
        for threads in (1, 3):
            with runtime.forced(path, threads):
                assert case.error(case.kernel(), expected) <= case.tolerance, (path, threads)
    for peer, work in case.peers.items():
        assert case.error(work(), expected) <= case.tolerance, peer
