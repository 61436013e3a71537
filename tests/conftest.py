from pathlib import Path

import pytest

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


@pytest.fixture(scope="session")
def corpus():
    """The evaluation recordings, which lie beside the checkout where they exist at all."""
    if not CORPUS.is_dir():
        pytest.skip("the evaluation corpus is absent")
    return CORPUS
