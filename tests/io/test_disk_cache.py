import os

import numpy as np

from isep._io.disk_cache import DiskCache

ARRAYS = {"ramp": np.arange(1000.0)}


def test_a_damaged_entry_is_a_missing_one(tmp_path):
    cache = DiskCache(tmp_path / "new")
    assert cache.get("key") is None
    cache.put("key", ARRAYS)
    np.testing.assert_array_equal(cache.get("key")["ramp"], ARRAYS["ramp"])
    assert DiskCache(tmp_path / "new", "another recording").get("key") is None
    (path,) = (tmp_path / "new").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:4000], whole[:4000] + b"\xff" + whole[4001:]):
        path.write_bytes(damaged)
        assert cache.get("key") is None


def test_what_was_used_longest_ago_makes_room(tmp_path):
    cache = DiskCache(tmp_path, most_bytes=20_000)
    for key in "ab":
        cache.put(key, ARRAYS)
        for path in tmp_path.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
    cache.get("a")
    cache.put("c", ARRAYS)
    assert [key for key in "abc" if cache.get(key)] == ["a", "c"]


def test_a_place_that_cannot_be_written_keeps_nothing(tmp_path):
    (tmp_path / "file").touch()
    cache = DiskCache(tmp_path / "file" / "cache")
    cache.put("key", ARRAYS)
    assert cache.get("key") is None
