"""Finds the cases, checks every contender against the reference, and times those that are right."""

from __future__ import annotations

import math
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from importlib import import_module
from time import perf_counter, sleep
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from isep._bench import cases
from isep._bench.case import Case, Work
from isep._bench.results import Timing
from isep._errors import InputError
from isep._kernels import runtime

Maker = Callable[[float], Case]

ENOUGH_S, MOST_RUNS = 0.5, 41  # a quick contender runs more often than asked, until one of these is reached
SETTLE_S = 0.15  # after a peer, for BLAS's idle workers to stop spinning on the cores that ours need
SGEMM_SIZE = 1536


@dataclass
class _Contender:
    name: str
    is_peer: bool
    work: Work
    error: float = math.nan
    seconds: list[float] = field(default_factory=list)

    def run(self, threads: int) -> tuple[Any, float]:
        with runtime.forced(None if self.is_peer else self.name, threads):
            began = perf_counter()
            result = self.work()
            return result, perf_counter() - began


def find_cases(patterns: Sequence[str] = ()) -> dict[str, Maker]:
    """A pattern is a name, the first words of one, or has wildcards."""
    found: dict[str, Maker] = {}
    for module in pkgutil.iter_modules(cases.__path__):
        if not module.name.startswith("_"):
            found |= import_module(f"{cases.__name__}.{module.name}").CASES
    chosen = {} if patterns else found
    for pattern in patterns:
        matches = {
            name: make for name, make in found.items() if fnmatch(name, pattern) or fnmatch(name, f"{pattern}-*")
        }
        if not matches:
            raise InputError(f"there is no case {pattern!r}: choose from {', '.join(found)}")
        chosen |= matches
    return chosen


def sgemm_gflops(threads: int, scale: float) -> float:
    """The best of several square products, so that a kernel's share of it is not flattered."""
    size = max(round(SGEMM_SIZE * min(scale, 1) ** (1 / 3)), 64)
    a, b, product = np.random.default_rng(0).random((3, size, size), np.float32)
    contender = _Contender("sgemm", True, lambda: np.matmul(a, b, out=product))
    with threadpool_limits(threads):
        best_s = min(contender.run(threads)[1] for _ in range(7))
    _settle(threads)
    return 2e-9 * size**3 / best_s


@dataclass(frozen=True)
class Harness:
    """`gflops` maps each number of threads to try to the rate of `sgemm` on it."""

    paths: Sequence[str]
    gflops: Mapping[int, float]
    n_runs: int
    with_peers: bool

    def measure(self, name: str, make: Maker, scale: float) -> list[Timing]:
        case, timings = make(scale), []
        expected = case.reference()
        for threads in self.gflops:
            contenders = [_Contender(path, False, case.kernel) for path in self.paths]
            contenders += [_Contender(peer, True, work) for peer, work in case.peers.items() if self.with_peers]
            with threadpool_limits(threads):
                for contender in contenders:  # which also warms it up
                    contender.error = case.error(contender.run(threads)[0], expected)
                self._take_turns([each for each in contenders if each.error <= case.tolerance], threads)
            timings += [self._summarise(name, case, scale, threads, each, contenders) for each in contenders]
        return timings

    def _take_turns(self, contenders: list[_Contender], threads: int) -> None:
        """In rounds, so that a change in the machine's pace falls on all alike."""
        for _ in range(self.n_runs):
            if any(contender.is_peer for contender in contenders):
                _settle(threads)
            for contender in contenders:
                turn = [contender.run(threads)[1]]
                while sum(turn) < ENOUGH_S / self.n_runs and len(turn) < MOST_RUNS // self.n_runs:
                    turn.append(contender.run(threads)[1])
                contender.seconds += turn

    def _summarise(
        self, name: str, case: Case, scale: float, threads: int, own: _Contender, everyone: list[_Contender]
    ) -> Timing:
        error = float(own.error) if math.isfinite(own.error) else None
        if not own.seconds:
            return Timing(name, case.size, scale, own.name, own.is_peer, threads, error)
        low, median, high = np.percentile(own.seconds, [25, 50, 75]).tolist()
        peers = [each for each in everyone if each.is_peer and each.seconds and not own.is_peer]
        return Timing(
            *(name, case.size, scale, own.name, own.is_peer, threads, error),
            n_runs=len(own.seconds),
            median_s=median,
            spread=(high - low) / median,
            sgemm_share=float(case.flops) / median / (1e9 * self.gflops[threads]) if case.flops else None,
            speedups={peer.name: float(np.median(peer.seconds)) / median for peer in peers},
        )


def _settle(threads: int) -> None:
    if threads > 1:
        sleep(SETTLE_S)
