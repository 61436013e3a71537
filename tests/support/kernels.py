"""Running a test on every SIMD path."""

import pytest

from isep._kernels import runtime


@pytest.fixture(params=runtime.available_paths())
def simd_path(request):
    """Import it into a test module, and each test that names it runs once a path."""
    with runtime.forced(path=request.param):
        yield request.param
