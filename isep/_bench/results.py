"""A run's figures, and their stored form."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from isep._errors import InputError
from isep._io.files import read_bytes

FORMAT, VERSION = "isep-bench", 1
_LIMIT_BYTES = 1 << 24


@dataclass(frozen=True)
class Timing:
    """One contender on one case. `name` is a SIMD path, or a peer's name.

    `spread` is the interquartile range over the median. One whose result was wrong is not timed, and has neither.
    `speedups` holds each peer's median over this one's, on the same threads.
    """

    case: str
    size: str
    scale: float
    name: str
    is_peer: bool
    threads: int
    error: float | None
    n_runs: int = 0
    median_s: float | None = None
    spread: float | None = None
    sgemm_share: float | None = None
    speedups: dict[str, float] = field(default_factory=dict)

    @property
    def key(self) -> tuple[str, str, str, int]:
        """The same in any run of the same work."""
        return self.case, self.size, self.name, self.threads


@dataclass(frozen=True)
class Run:
    """`sgemm_gflops` is by number of threads."""

    machine: dict[str, str]
    cautions: list[str]
    sgemm_gflops: dict[int, float]
    timings: list[Timing]

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}


def read_run(path: Path) -> Run:
    refusal = InputError(f"{path} is not a saved run: make one with 'isep bench --json > FILE'")
    data = read_bytes(path, _LIMIT_BYTES, "a saved run")
    try:
        stored = json.loads(data)
        is_run, is_newer = stored["format"] == FORMAT, stored["version"] > VERSION
        if is_run and not is_newer:
            rates = {int(threads): float(rate) for threads, rate in stored["sgemm_gflops"].items()}
            return Run(dict(stored["machine"]), list(stored["cautions"]), rates, list(map(_timing, stored["timings"])))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise refusal from None
    raise InputError(f"{path} was saved by a newer isep: upgrade, or save the run again") if is_run else refusal


def _timing(stored: dict[str, Any]) -> Timing:
    timing = Timing(**{each.name: stored[each.name] for each in fields(Timing)})
    hash(timing.key)
    if timing.median_s is not None and not 0 < timing.median_s < math.inf:
        raise ValueError
    return timing
