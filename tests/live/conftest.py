import pytest

from isep import Session
from isep.live import Host
from tests.support.gate import RATE, gate, noise  # noqa: F401


@pytest.fixture(autouse=True)
def preferences_file(monkeypatch, tmp_path):
    monkeypatch.setenv("ISEP_CONFIG_DIR", str(tmp_path / "config"))
    return tmp_path / "config" / "live.json"


@pytest.fixture
def mix():
    return noise(20.0)


@pytest.fixture
def session(gate, mix):  # noqa: F811
    with Session(mix, RATE) as opened:
        yield opened


@pytest.fixture
def host(session):
    """Offline and playing, a second into the recording. Tests refine when they want to."""
    with Host(session, offline=True) as offline:
        offline.refining = False
        offline.play()
        offline.process(RATE + round(0.048 * RATE))  # the processor's own delay
        yield offline
