"""Threshold-free cluster enhancement (Smith and Nichols, 2009), as MNE defines it.

A sample's score sums ``extent**e_power * height**h_power * step`` over the heights
that it passes, where the extent is the size of its cluster at that height.
"""

from dataclasses import dataclass

import numpy as np

from .._utils._compiled import compiled
from .._utils._types import Array
from ..io.places._neighbours import Neighbours


def _largest_scores(
    levels: Array, indptr: Array, indices: Array, gains: Array, powers: Array
) -> Array:
    """Give each row's largest score, by joining samples from the highest level down.

    ``levels`` counts the heights that a sample passes, with its sign. ``gains[k]`` sums
    the first k heights' factors, and ``powers[k]`` is the factor of an extent of k.
    """
    size = levels.shape[1]
    largest = np.zeros(len(levels))
    parent, extent = np.empty(size, np.int32), np.empty(size, np.int32)
    order, since = np.empty(size, np.int32), np.empty(size, np.int32)
    best = np.empty(size)  # a root's highest score from the levels above ``since``
    for row in range(len(levels)):
        level = levels[row]
        starts = np.zeros(len(gains) + 1, np.int64)
        for sample in range(size):
            starts[len(gains) - abs(level[sample])] += 1
        starts = np.cumsum(starts)
        active = starts[len(gains) - 1]
        for sample in range(size):
            rank = len(gains) - 1 - abs(level[sample])
            order[starts[rank]] = sample
            starts[rank] += 1
        parent[:] = -1
        for sample in order[:active]:
            root, height = sample, abs(level[sample])
            parent[root], extent[root], since[root], best[root] = root, 1, height, 0.0
            for link in range(indptr[sample], indptr[sample + 1]):
                other = indices[link]
                if parent[other] < 0 or (level[other] > 0) != (level[sample] > 0):
                    continue
                while parent[other] != other:
                    parent[other] = parent[parent[other]]
                    other = parent[other]
                if other == root:
                    continue
                gained = powers[extent[other]] * (gains[since[other]] - gains[height])
                score = max(best[root], best[other] + gained)
                if extent[other] > extent[root]:
                    root, other = other, root
                parent[other] = root
                extent[root] += extent[other]
                best[root], since[root] = score, height
        for sample in order[:active]:
            if parent[sample] == sample:
                score = best[sample] + powers[extent[sample]] * gains[since[sample]]
                largest[row] = max(largest[row], score)
    return largest


@dataclass(frozen=True, eq=False)
class Tfce:
    """The heights are ``start``, ``start + step`` and so on, on both sides of 0."""

    neighbours: Neighbours
    start: float
    step: float
    h_power: float = 2
    e_power: float = 0.5

    def _levels(self, statistics: Array) -> tuple[Array, Array]:
        """Count the heights that each value passes, and give those heights' factors."""
        size = np.abs(statistics)
        top = size.max(initial=0, where=np.isfinite(size))
        heights = np.arange(self.start, top, self.step, dtype=float)
        passed = np.ceil((np.nan_to_num(size, posinf=top) - self.start) / self.step)
        levels = np.sign(np.nan_to_num(statistics)) * passed.clip(0, len(heights))
        return levels.astype(np.int32), heights**self.h_power * np.diff(
            heights, prepend=0
        )

    def scores(self, statistics: Array) -> Array:
        """Score each row of flattened statistics."""
        levels, factors = self._levels(statistics)
        index, scores = np.flatnonzero(levels), np.zeros(levels.size)
        level = levels.ravel()[index]
        for height, factor in enumerate(factors, 1):
            labels = self.neighbours.label(index, level > 0)
            scores[index] += (factor * np.bincount(labels) ** self.e_power)[labels]
            higher = np.abs(level) > height
            index, level = index[higher], level[higher]
        return scores.reshape(levels.shape)

    def largest(self, statistics: Array, with_numba: bool) -> Array:
        """Give each row's largest score. A time course is as quick without Numba."""
        with_numba &= not self.neighbours.is_time_course
        kernel = compiled(_largest_scores) if with_numba else None
        if kernel is None:
            return self.scores(statistics).max(axis=1)
        levels, factors = self._levels(statistics)
        graph = self.neighbours.whole_graph
        powers = np.arange(levels.shape[1] + 1.0) ** self.e_power
        return kernel(
            levels, graph.indptr, graph.indices, np.r_[0, np.cumsum(factors)], powers
        )
