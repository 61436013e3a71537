"""Which SIMD path the kernels take, and on how many threads. ISEP_SIMD and ISEP_THREADS override the choice."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from isep._errors import InputError
from isep._kernels import _runtime

SHARED_STATE = _runtime.state
_PATHS = ("portable", "neon") if _runtime.IS_ARM else ("portable", "avx2", "avx512")


def available_paths() -> tuple[str, ...]:
    """The paths that this machine runs, slowest first."""
    return _PATHS[: _runtime.BEST_PATH + 1]


def available_threads() -> int:
    """The cores that this process may use."""
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(n_cores, _runtime.MAX_THREADS)


def current_path() -> str:
    return _PATHS[_runtime.configuration()[0]]


def give_way() -> None:
    """Lets sound and MIDI go before this thread, and those that it starts."""
    _runtime.give_way()


def current_threads() -> int:
    return _runtime.configuration()[1]


def configure(path: str | None = None, threads: int | None = None) -> None:
    """Choose for the whole process. What is None stays as it is."""
    if path is not None and path not in available_paths():
        raise InputError(f"this machine has no SIMD path {path!r}: choose one of {', '.join(available_paths())}")
    if threads is not None and threads < 1:
        raise InputError(f"the kernels cannot run on {threads} threads: ask for 1 or more")
    _runtime.configure(_PATHS.index(path or current_path()), min(threads or current_threads(), _runtime.MAX_THREADS))


@contextmanager
def forced(path: str | None = None, threads: int | None = None) -> Iterator[None]:
    """`configure` for the length of a block, as tests and benchmarks need."""
    before = _runtime.configuration()
    configure(path, threads)
    try:
        yield
    finally:
        _runtime.configure(*before)


def _configure_from_environment() -> None:
    path = os.environ.get("ISEP_SIMD", "").strip().lower() or available_paths()[-1]
    threads = os.environ.get("ISEP_THREADS", "").strip() or str(available_threads())
    if path not in available_paths():
        raise InputError(f"ISEP_SIMD={path} is no SIMD path of this machine: use {', '.join(available_paths())}")
    if not threads.isdecimal() or int(threads) < 1:
        raise InputError(f"ISEP_THREADS={threads} is no number of threads: use 1 or more, or unset it")
    configure(path, int(threads))


_configure_from_environment()
