import pytest

from isep import Session
from tests.support.gate import RATE, gate, noise  # noqa: F401


@pytest.fixture
def mix():
    return noise(60.0137)


@pytest.fixture
def session(gate, mix):  # noqa: F811
    with Session(mix, RATE) as opened:
        yield opened
