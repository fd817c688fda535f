"""Smoothers of growing width along one axis of a field."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils._arrays import slices
from ..._utils._types import Array
from ._ordered import ordered_basis

_FINEST_WIDTH = 0.8  # SD of the first smoother, in spacings of the basis functions
_COARSEST_FUNCTIONS = 8  # the smoothest functions, which are never shrunk
_MOST_GRAPH_LEVELS = 3  # the steps of diffusion triple with each
_COLUMNS = 64  # with fewer, the sparse product is inefficient


@dataclass(frozen=True, eq=False)
class SplineScales:
    """Ever stiffer penalised splines, in a basis ordered by wiggliness."""

    basis: Array

    @property
    def n_levels(self) -> int:
        """How many times the width doubles."""
        return max(int(np.log2(self.basis.shape[1] / _COARSEST_FUNCTIONS)), 1)

    def smooth(self, values: Array, axis: int, level: int) -> Array:
        """Smooth along an axis; level 0 blurs over about one basis function."""
        k = self.basis.shape[1]
        width = _FINEST_WIDTH * 2.0**level
        return self.filter(
            values, axis, np.exp(-0.5 * (np.pi * width * np.arange(k) / k) ** 2)
        )

    def project(self, values: Array, axis: int) -> Array:
        """Keep what the basis can represent."""
        length, k = self.basis.shape
        return values if k == length else self.filter(values, axis, np.ones(k))

    def pool(self, values: Array, axis: int, level: int) -> Array:
        """Average over the neighbourhood in which a level's variance is learnt."""
        return self.smooth(values, axis, level + 1)

    @cached_property
    def _known_steps(self) -> dict[Any, list[Array]]:
        return {}

    def _steps(self, gain: Array, dtype: Any) -> list[Array]:
        """Give a filter's matrices. They are kept, since a field has many blocks."""
        key = gain.tobytes(), dtype
        if key not in self._known_steps:
            # Gains below the precision add nothing, and tiny numbers multiply slowly.
            kept = np.abs(gain) >= np.finfo(dtype).eps * np.abs(gain).max()
            basis = self.basis[:, kept]
            steps = [basis.T, basis * gain[kept]]
            if 2 * kept.sum() >= len(basis):
                steps = [steps[1] @ steps[0]]
            self._known_steps[key] = [step.astype(dtype) for step in steps]
        return self._known_steps[key]

    def filter(self, values: Array, axis: int, gain: Array) -> Array:
        """Multiply the coefficient of each basis function by its gain."""
        out = values
        for matrix in self._steps(gain, values.dtype):
            if axis == values.ndim - 1:
                out = out.reshape(-1, matrix.shape[1]) @ matrix.T
            else:
                after = int(np.prod(values.shape[axis + 1 :]))
                out = matrix @ out.reshape(-1, matrix.shape[1], after)
        return out.reshape(values.shape)


@dataclass(frozen=True, eq=False)
class GraphScales:
    """Diffusion over an adjacency graph, which needs no eigenvectors."""

    step: Any  # sparse; averages each node with its neighbours

    @property
    def n_levels(self) -> int:
        """How many times the width doubles."""
        # On a surface, twice the width covers four times the nodes.
        doublings = np.log(self.step.shape[0]) / np.log(4)
        return int(np.clip(doublings - 0.4, 1, _MOST_GRAPH_LEVELS))

    def smooth(self, values: Array, axis: int, level: int) -> Array:
        """Smooth along an axis; level 0 takes one step."""
        moved = np.moveaxis(values, axis, 0)
        flat = moved.reshape(len(moved), -1)
        out = np.empty(flat.shape, np.result_type(flat, self.step.dtype))
        # A few columns stay in the processor's cache through all their steps.
        for columns in slices(flat.shape[1], _COLUMNS):
            block = flat[:, columns]
            for _ in range(3**level):
                block = self.step @ block
            out[:, columns] = block
        return np.moveaxis(out.reshape(moved.shape), 0, axis)

    def project(self, values: Array, axis: int) -> Array:
        """Keep everything: a graph has no basis dimension."""
        return values

    def pool(self, values: Array, axis: int, level: int) -> Array:
        """Average over the neighbourhood in which a level's variance is learnt."""
        return self.smooth(values, axis, level)


Scales = SplineScales | GraphScales


def spline_scales(name: str, length: int, k: int) -> SplineScales:
    """Build the smoothers of an ordered axis, on which samples count as even."""
    if length < 4:
        name = "gp"  # too short for a cubic spline; cosines always exist
    return SplineScales(ordered_basis(name, np.arange(length, dtype=float), k))


def graph_scales(graph: Any) -> GraphScales:
    """Build the smoothers of a sparse graph without self-links."""
    linked = sparse.csr_array(
        graph + sparse.eye_array(graph.shape[0], dtype=graph.dtype)
    )
    return GraphScales(
        linked.multiply(1 / linked.sum(axis=1)[:, None]).tocsr().astype(np.float32)
    )
