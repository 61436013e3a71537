from pathlib import Path
from uuid import uuid4

import pytest

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


@pytest.fixture(autouse=True)
def data_folder(tmp_path_factory, monkeypatch):
    """Stands for the user's, where work goes that cannot be saved in its own place."""
    folder = tmp_path_factory.getbasetemp() / f"data-{uuid4().hex}"
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: folder)
    return folder


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.getbasetemp() / f"cache-{uuid4().hex}"
    monkeypatch.setenv("ISEP_CACHE_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def corpus():
    """The evaluation recordings, which lie beside the checkout where they exist at all."""
    if not CORPUS.is_dir():
        pytest.skip("the evaluation corpus is absent")
    return CORPUS
