"""Generalised coupled tensor factorisation: several observed tensors, each a sum over products of shared factors.

One update, the paper's Equation 9, serves every model and the costs p = 0 (Euclidean), 1 (KL) and 2 (Itakura-Saito):

    Z <- Z * sum_v R[v, Z] delta(M X^-p X_observed) / sum_v R[v, Z] delta(M X^(1-p))

where X is the model of observation v, and delta contracts its argument with the other factors of v. Where v is a
whole matrix and its factors multiply out to two matrices, the compiled kernel does the large part of that contraction.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isep._data.audio import Floats
from isep._data.progress import QUIET, Progress
from isep._kernels.arrays import as_floats
from isep._kernels.divergence import SILENCE
from isep._kernels.factorize import activation_terms, template_terms

_Operand = tuple[str, Floats]
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Factor:
    """`indices` has a letter for each axis of `values`."""

    indices: str
    values: Floats
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class Observation:
    """`mask` is one where a value was observed and zero where it is missing."""

    indices: str
    values: Floats
    mask: Floats | None = None


class _Product(NamedTuple):
    """An observed matrix as the product of the `left` factors times that of the `right`, over the index `inner`."""

    left: list[str]
    right: list[str]
    inner: str


class CoupledModel:
    """`coupling` is the matrix R: a row for each observation, a column for each factor, and ones where they meet."""

    def __init__(
        self, observations: Sequence[Observation], factors: Mapping[str, Factor], coupling: ArrayLike, p: int
    ) -> None:
        matrix = np.asarray(coupling, bool)
        if p not in (0, 1, 2):
            raise ValueError(f"p must be 0, 1 or 2, not {p}")
        if matrix.shape != (len(observations), len(factors)):
            raise ValueError(f"the coupling matrix must be {len(observations)} x {len(factors)}, not {matrix.shape}")
        self._p, self._factors = p, factors
        self._sizes = _sizes([*observations, *factors.values()])
        self._coupled = {
            observation: [name for name, meets in zip(factors, row, strict=True) if meets]
            for observation, row in zip(observations, matrix, strict=True)
        }
        self.values = {name: as_floats(factor.values).copy() for name, factor in factors.items()}
        self._free = [name for name, factor in factors.items() if not factor.fixed and self._observing(name)]
        self._splits = {seen: self._split(seen) for seen in observations}

    def fit(self, n_iter: int, progress: Progress = QUIET) -> None:
        for _ in progress.over(range(n_iter)):
            for name in self._free:
                self.update(name)

    def update(self, name: str) -> None:
        """A value that nothing bears on stays as it is."""
        above, below = np.zeros((2, *self.values[name].shape), np.float32)
        for seen in self._observing(name):
            split = self._splits[seen]
            rising, falling = self._compiled_terms(name, seen, split) if split else self._general_terms(name, seen)
            above += rising
            below += falling
        self.values[name] *= np.divide(above, below, out=np.ones_like(above), where=below > _TINY)

    def product(self, names: Sequence[str], indices: str) -> Floats:
        """The product of these factors, summed over every index but `indices`."""
        return self._contract(self._operands(names), indices)

    def _general_terms(self, name: str, seen: Observation) -> list[Floats]:
        least = np.float32(max(SILENCE * float(seen.values.mean()), _TINY))
        data, model = seen.values + least * (self._p == 2), self.product(self._coupled[seen], seen.indices) + least
        weights = model ** (1 - self._p) if seen.mask is None else seen.mask * model ** (1 - self._p)
        terms = weights * (data / model), weights
        return [self._delta(name, self._coupled[seen], (seen.indices, term)) for term in terms]

    def _compiled_terms(self, name: str, seen: Observation, split: _Product) -> list[Floats]:
        rows, columns = seen.indices[0] + split.inner, split.inner + seen.indices[1]
        side, indices, find = (
            (split.left, rows, template_terms) if name in split.left else (split.right, columns, activation_terms)
        )
        terms = find(seen.values, self.product(split.left, rows), self.product(split.right, columns), 2 - self._p)
        return [self._delta(name, side, (indices, term)) for term in terms]

    def _delta(self, name: str, names: Sequence[str], argument: _Operand) -> Floats:
        others = self._operands([other for other in names if other != name])
        return self._contract([argument, *others], self._factors[name].indices)

    def _split(self, seen: Observation) -> _Product | None:
        """The split over the smallest index that alone joins the observation's rows to its columns."""
        if len(seen.indices) != 2 or seen.mask is not None:
            return None
        indices = {name: set(self._factors[name].indices) for name in self._coupled[seen]}
        latent = set().union(*indices.values()) - set(seen.indices)
        for inner in sorted(latent, key=lambda index: (self._sizes[index], index)):
            reached = {seen.indices[0]}
            for _ in indices:
                reached |= set().union(*(own for own in indices.values() if own & reached)) - {inner}
            if seen.indices[1] not in reached:
                left = [name for name, own in indices.items() if own & reached]
                return _Product(left, [name for name in indices if name not in left], inner)
        return None

    def _observing(self, name: str) -> list[Observation]:
        return [seen for seen, names in self._coupled.items() if name in names]

    def _operands(self, names: Sequence[str]) -> list[_Operand]:
        return [(self._factors[name].indices, self.values[name]) for name in names]

    def _ones(self, indices: Sequence[str]) -> list[_Operand]:
        return [(index, np.ones(self._sizes[index], np.float32)) for index in indices]

    def _contract(self, operands: list[_Operand], indices: str) -> Floats:
        operands = operands + self._ones([index for index in indices if all(index not in own for own, _ in operands)])
        formula = f"{','.join(own for own, _ in operands)}->{indices}"
        # With no limit on its intermediates, which by default may not outgrow the inputs, it finds matrix products.
        return np.asarray(np.einsum(formula, *(values for _, values in operands), optimize=("greedy", 2**40)))


def _sizes(tensors: Sequence[Factor | Observation]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for tensor in tensors:
        if not len(set(tensor.indices)) == len(tensor.indices) == tensor.values.ndim:
            raise ValueError(f"{tensor.indices!r} does not give each of {tensor.values.ndim} axes a letter of its own")
        for index, size in zip(tensor.indices, tensor.values.shape, strict=True):
            if sizes.setdefault(index, size) != size:
                raise ValueError(f"the index {index} has both {sizes[index]} and {size} values")
    return sizes
