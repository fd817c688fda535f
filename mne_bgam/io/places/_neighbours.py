"""Which samples touch, and the connected sets among some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils._types import Array


def chain(length: int) -> sparse.csr_array:
    """Link each index to the one before and the one after."""
    step = sparse.eye_array(length, k=1) if length > 1 else sparse.csr_array((1, 1))
    return sparse.csr_array(step + step.T)


def as_graph(adjacency: Any) -> sparse.csr_array:
    """Make links mutual and of weight 1, and drop those of a node to itself."""
    linked = sparse.csr_array(adjacency) != 0
    upper = sparse.triu(linked + linked.T, k=1).astype(np.float32)
    return sparse.csr_array(upper + upper.T)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Samples touch along the first axis within ``max_step``, and through ``graph``.

    ``graph`` links the points of one time, or with ``max_step=0`` all samples.
    ``by_axis`` has each axis's own graph for smoothing, or None for an ordered one.
    """

    shape: tuple[int, ...]
    graph: sparse.csr_array
    max_step: int
    by_axis: tuple[sparse.csr_array | None, ...]

    @property
    def is_time_course(self) -> bool:
        """Whether there is one ordered axis and nothing else."""
        return len(self.shape) == 1 and self.by_axis[0] is None

    def with_order(self, ordered: Sequence[bool]) -> "Neighbours":
        """Mark axes as unordered, so that even a chain of links gets no spline."""
        by_axis = [
            as_graph(chain(length)) if graph is None and not is_ordered else graph
            for length, graph, is_ordered in zip(self.shape, self.by_axis, ordered)
        ]
        return replace(self, by_axis=tuple(by_axis))

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        """The number of each place's later neighbours, and how far ahead they all are.

        The distances are in flat indices, place after place, and include those in time.
        """
        width, later = self.graph.shape[0], sparse.coo_array(sparse.triu(self.graph, 1))
        place = np.r_[later.row, np.tile(np.arange(width), self.max_step)]
        in_time = np.repeat(width * np.arange(1, self.max_step + 1), width)
        steps = np.r_[later.col - later.row, in_time].astype(int)
        order = np.argsort(place, kind="stable")
        return np.bincount(place, minlength=width), steps[order]

    @cached_property
    def earlier(self) -> sparse.csr_array:
        """Each point's links to those of lower index."""
        return sparse.csr_array(sparse.tril(self.graph, k=-1))

    @cached_property
    def whole_graph(self) -> sparse.csr_array:
        """The links among all samples, those in time included."""
        n_times = int(np.prod(self.shape)) // self.graph.shape[0]
        steps = range(1, min(self.max_step, n_times - 1) + 1)
        later = sum(
            (sparse.eye_array(n_times, k=k) for k in steps),
            sparse.csr_array((n_times, n_times)),
        )
        return product_graph([sparse.csr_array(later + later.T), self.graph])

    def links(self, index: Array, positive: Array) -> tuple[Array, Array]:
        """Give the touching pairs of one sign, as positions in sorted flat indices.

        The indices may run on into further copies of the field, which never touch. The
        pairs are sorted by their first member.
        """
        size, width = int(np.prod(self.shape)), self.graph.shape[0]
        counts, steps = self._steps
        # Empty times after each copy keep it apart from the next, and each sign gets a
        # copy of its own. Any sample that a step reaches is then a neighbour.
        padded = size + self.max_step * width
        copy, sample = np.divmod(index, size)
        position = (2 * copy + positive) * padded + sample
        node = np.zeros(2 * (copy[-1] + 1) * padded, dtype=np.int32)
        node[position] = np.arange(1, len(index) + 1)
        place = sample % width
        degree = counts.take(place)
        source = np.repeat(np.arange(len(index)), degree)
        entry = (np.cumsum(counts).take(place) - np.cumsum(degree)).take(source)
        entry += np.arange(len(source))
        target = node.take(position.take(source) + steps.take(entry))
        present = np.flatnonzero(target > 0)
        return source.take(present), target.take(present) - 1

    def label(self, index: Array, positive: Array) -> Array:
        """Number the connected sets of one sign among sorted flat indices."""
        if not len(index):
            return index
        if self.graph.shape[0] == 1 and self.max_step == 1:
            fresh = (np.diff(index) > 1) | (positive[1:] != positive[:-1])
            fresh |= np.diff(index // int(np.prod(self.shape))) > 0
            return np.concatenate([[0], np.cumsum(fresh)])
        source, target = self.links(index, positive)
        starts = np.zeros(len(index) + 1, dtype=target.dtype)
        np.cumsum(np.bincount(source, minlength=len(index)), out=starts[1:])
        links = np.ones(len(target)), target, starts
        matrix = sparse.csr_array(links, (len(index),) * 2)
        return sparse.csgraph.connected_components(matrix, directed=False)[1]

    def degree(self, index: Array) -> Array:
        """Count the neighbours of some samples."""
        time, place = np.divmod(index, self.graph.shape[0])
        steps_in_time = np.minimum([time, self.shape[0] - 1 - time], self.max_step)
        return np.diff(self.graph.indptr)[place] + steps_in_time.sum(axis=0)

    def clusters(self, sign: Array) -> list[Array]:
        """List the flat indices of each connected set of non-zero signs."""
        index = np.flatnonzero(sign)
        labels = self.label(index, sign.ravel()[index] > 0)
        order = np.argsort(labels, kind="stable")
        parts = np.split(index[order], np.flatnonzero(np.diff(labels[order])) + 1)
        return sorted((part for part in parts if len(part)), key=lambda part: part[0])


@dataclass(frozen=True, eq=False)
class Links:
    """A graph in the form that a result keeps."""

    n_nodes: int
    pairs: Array  # (2, n_links), each link once

    @classmethod
    def of(cls, graph: sparse.csr_array) -> "Links":
        """List a graph's links."""
        return cls(graph.shape[0], np.array(sparse.triu(graph).nonzero(), np.int32))

    def graph(self) -> sparse.csr_array:
        """Give the graph back."""
        ones, shape = np.ones(self.pairs.shape[1]), (self.n_nodes,) * 2
        return as_graph(sparse.csr_array((ones, tuple(self.pairs)), shape))


def product_graph(graphs: list[sparse.csr_array]) -> sparse.csr_array:
    """Link the points of a grid that are neighbours along one of its axes."""

    def join(left: Any, right: Any) -> Any:
        return sparse.kronsum(right, left)

    return sparse.csr_array(reduce(join, graphs) if graphs else (1, 1))


def _along_each_axis(graph: sparse.csr_array, shape: tuple[int, ...]) -> list[Any]:
    """Read each axis's own graph off the first line along it."""
    found = []
    for axis, length in enumerate(shape):
        line = np.arange(length) * int(np.prod(shape[axis + 1 :]))
        sub_graph = graph[line][:, line]
        found.append(None if (sub_graph != chain(length)).nnz == 0 else sub_graph)
    return found


def find_neighbours(
    shape: tuple[int, ...], adjacency: Any = None, max_step: int = 1
) -> Neighbours:
    """Interpret an adjacency as MNE does; it may also cover the last axis alone."""
    size, rest = int(np.prod(shape)), shape[1:]
    if adjacency is None:
        lattice = product_graph([chain(length) for length in rest])
        return Neighbours(shape, lattice, 1, (None,) * len(shape))
    if adjacency is False:
        adjacency = sparse.csr_array((size, size))
    if len(getattr(adjacency, "shape", ())) != 2 or len(set(adjacency.shape)) != 1:
        raise ValueError(
            "adjacency must be a square sparse array, as "
            "mne.channels.find_ch_adjacency returns first; got "
            f"{getattr(adjacency, 'shape', type(adjacency).__name__)}."
        )
    graph, nodes = as_graph(adjacency), adjacency.shape[0]
    if nodes == size:
        return Neighbours(shape, graph, 0, tuple(_along_each_axis(graph, shape)))
    if len(rest) == 2 and nodes == rest[1]:
        graph = product_graph([chain(rest[0]), graph])
    if not rest or graph.shape[0] != size // shape[0]:
        sizes = sorted({size, size // shape[0], shape[-1]} - {1})
        hint = (
            "It matches the first axis, so the data may be transposed."
            if nodes == shape[0]
            else "Build it for the same channels or vertices, bad ones left out."
        )
        raise ValueError(
            f"adjacency is {nodes} × {nodes}, and one observation has shape {shape}, "
            "with time expected first and channels or vertices last. It needs "
            f"{' or '.join(map(str, sizes))} rows. {hint}"
        )
    return Neighbours(shape, graph, max_step, (None, *_along_each_axis(graph, rest)))
