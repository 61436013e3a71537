"""Multiplicative updates: dense under each cost, guided by sparse activations, and with fixed templates."""

from __future__ import annotations

import warnings
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from isep._bench.case import Case, Work
from isep._kernels.arrays import Floats
from isep._kernels.divergence import silence_level
from isep._kernels.factorize import factorize

N_BINS, N_FRAMES = 2049, 2600  # a minute of sound at 44.1 kHz, under a window of 4096 samples
N_ITER = 10
RUN_FRAMES = (20, 80)  # how long a guided component stays on: a note and its tolerances, 0.5 to 1.9 s
ACTIVE_SHARE = 0.08

Factors = tuple[Any, Any]


def reference(v: Floats, w: Any, h: Any, n_iter: int, beta: int = 1, fixed: Any = False, penalty: Any = 0.0) -> Factors:
    """The updates as the textbook has them, in float64."""
    least, exponent = silence_level(v), 0.5 if beta == 0 else 1
    data, w, h = v.astype(float) + (least if beta == 0 else 0), w.astype(float), h.astype(float)
    free = ~np.broadcast_to(fixed, len(h))

    def step(above: Any, below: Any) -> Any:
        return np.divide(above, below, out=np.ones_like(above), where=below > 0) ** exponent

    for _ in range(n_iter):
        model = w @ h + least
        h *= step(w.T @ (data * model ** (beta - 2)), w.T @ model ** (beta - 1) + penalty)
        if free.any():
            model = w @ h + least
            w[:, free] *= step((data * model ** (beta - 2)) @ h[free].T, model ** (beta - 1) @ h[free].T)
    return w, h


def _numpy(v: Floats, w: Floats, h: Floats, beta: int, fixed: bool, buffers: Floats) -> Factors:
    """Float32 BLAS calls and in-place passes over memory that is allocated beforehand."""
    w, h, (model, inverse) = w.copy(), h.copy(), buffers
    least, tiny = np.float32(silence_level(v)), np.float32(1e-30)

    def compare() -> None:
        np.add(np.matmul(w, h, out=model), least, out=model)
        if beta == 0:
            np.reciprocal(model, out=inverse)
            np.multiply(np.multiply(v, inverse, out=model), inverse, out=model)
        else:
            np.divide(v, model, out=model)

    for _ in range(N_ITER):
        if beta == 2:
            h *= w.T @ v / (w.T @ w @ h + tiny)
            w *= v @ h.T / (w @ (h @ h.T) + tiny)
            continue
        compare()
        h *= w.T @ model / (w.sum(0)[:, None] + tiny) if beta else np.sqrt(w.T @ model / (w.T @ inverse + tiny))
        if not fixed:
            compare()
            w *= model @ h.T / (h.sum(1) + tiny) if beta else np.sqrt(model @ h.T / (inverse @ h.T + tiny))
    return w, h


def _scikit_learn(frames: Floats, w: Floats, h: Floats, beta: int) -> Factors:
    """It updates its left factor first, so it gets the transposed problem, already laid out for it."""
    from sklearn.decomposition import non_negative_factorization

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it has not converged
        left, right, _ = non_negative_factorization(
            frames, h.T.copy(), w.T.copy(), len(h), init="custom", solver="mu", beta_loss=beta, tol=0, max_iter=N_ITER
        )
    return right.T, left.T


def _runs(rank: int, n_frames: int, rng: np.random.Generator) -> Any:
    """Every component and every frame has a run, and more fall at random until the share is reached."""
    active = np.zeros((rank, n_frames), bool)
    for component in range(rank):
        start = component * n_frames // rank
        active[component, start : start + min(RUN_FRAMES[0], n_frames // 20 + 1)] = True
    while np.count_nonzero(active) < ACTIVE_SHARE * active.size:
        start = int(rng.integers(n_frames))
        active[rng.integers(rank), start : start + rng.integers(*RUN_FRAMES)] = True
    return active


def _case(scale: float, *, rank: int, beta: int = 1, in_runs: bool = False, fixed: bool = False) -> Case:
    rng, n_frames = np.random.default_rng(0), max(round(N_FRAMES * scale), 1)
    allowed = _runs(rank, n_frames, rng) if in_runs else True

    def draw() -> tuple[Floats, Floats]:
        w, h = rng.random((N_BINS, rank), np.float32), rng.random((rank, n_frames), np.float32)
        return w + np.float32(0.01), (h + np.float32(0.01)) * allowed

    v = np.matmul(*draw()) * (rng.random((N_BINS, n_frames), np.float32) + np.float32(0.5))
    w, h = draw()
    peers: dict[str, Work] = {"NumPy": partial(_numpy, v, w, h, beta, fixed, np.zeros((2, *v.shape), np.float32))}
    if find_spec("sklearn") and not fixed:  # with fixed templates it ignores the given activations
        peers["scikit-learn"] = partial(_scikit_learn, v.T.copy(), w, h, beta)
    n_products = {2: 2, 1: 4, 0: 6}[beta] // (2 if fixed else 1)
    return Case(
        f"{N_BINS} x {n_frames}, rank {rank}{f', {ACTIVE_SHARE:.0%} in runs' * in_runs}, {N_ITER} iterations",
        partial(factorize, v, w, h, n_iter=N_ITER, beta=beta, fixed_templates=fixed),
        partial(reference, v, w, h, N_ITER, beta, fixed),
        peers,
        flops=2.0 * n_products * N_BINS * np.count_nonzero(h) * N_ITER,
    )


CASES = {
    "factorize-kl": partial(_case, rank=32),
    "factorize-sparse": partial(_case, rank=176, in_runs=True),
    "factorize-fixed": partial(_case, rank=32, fixed=True),
    "factorize-euclidean": partial(_case, rank=32, beta=2),
    "factorize-is": partial(_case, rank=32, beta=0),
}
