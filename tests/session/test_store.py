import io

import numpy as np

from isep._data.audio import Span
from isep._session.preview.store import BLOCK, StemStore


def test_any_writes_read_back_as_from_plain_arrays():
    rng, n_samples = np.random.default_rng(0), 5 * BLOCK + 17
    store, plain = StemStore(io.BytesIO, n_samples, 3), {}
    for _ in range(60):
        names = list(rng.choice(list("abcd"), 3, replace=False))
        store.keep(names)
        plain = {name: plain.get(name, np.zeros((n_samples, 3), np.float32)) for name in names}
        span = Span(*sorted(rng.integers(0, n_samples + 1, 2).tolist()))
        sounds = {name: rng.random((span.n_samples, 3), np.float32) for name in names[:2]}
        store.write(sounds, span)
        for name in names:
            plain[name][span.start : span.stop] = sounds.get(name, 0)
            assert np.array_equal(store.read(name, Span(-5, n_samples + 9)), np.pad(plain[name], ((5, 9), (0, 0))))


def test_silence_takes_no_room():
    file = io.BytesIO()
    store = StemStore(lambda: file, 100 * BLOCK, 1)
    store.keep(["a"])
    sound = np.zeros((100 * BLOCK, 1), np.float32)
    sound[50 * BLOCK] = 1
    store.write({"a": sound}, Span(0, len(sound)))
    assert len(file.getvalue()) == 4 * BLOCK
