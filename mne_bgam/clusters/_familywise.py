"""Family-wise p-values of candidate clusters, by randomisation.

A candidate is judged by three statistics of the unsmoothed data: the mass of the
heaviest cluster of t values that it overlaps, its peak t and, in a time course, the
best matched filter. Each is compared with its maximum under randomisation (Maris and
Oostenveld, 2007). The three are joined by a weighted form of Tippett's smallest
p-value, which is itself ranked among the randomisations (Westfall and Young, 1993).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._utils._arrays import slices
from .._utils._compiled import compiled
from .._utils._threads import in_threads
from .._utils._types import Array
from ..design._dataset import Dataset
from ..io.places._neighbours import Neighbours
from ._largest import AT_ONCE, join_block, largest_clusters
from ._matched_filters import matched_filters
from ._randomise import (
    TIE,
    Randomisation,
    family_signs,
    randomisations,
    toward,
)
from ._step_down import step_down_p_values

# Shares of the error rate. Mass has most, so that little is lost where it is best.
_WEIGHTS = {"mass": 1.0, "peak": 0.05, "matched filter": 0.25}
CLUSTER_FORMING_P = 0.05  # MNE's default
_BATCH = 2**18  # values per batch; about what stays in the processor's cache
_LEAST_BATCH = 4  # randomisations; with fewer, the matrix product is inefficient
_COMPILED_TASK = 4 * AT_ONCE  # randomisations that share a thread and its memory
_WORTH_COMPILING = 2**22  # scores; fewer take too little time to be worth loading Numba


@dataclass(frozen=True, eq=False)
class ClusterTest:
    """The settings of the test, named as in ``mne.stats``."""

    neighbours: Neighbours
    tail: int = 0
    n_permutations: int = 1024
    threshold: float | None = None
    t_power: float = 1.0
    step_down_p: float = 0.0
    exclude: Array | None = None
    n_jobs: int | None = None
    each_sample: bool = False  # give every sample a p-value too


@dataclass(frozen=True, eq=False)
class _Scorer:
    """Computes the statistics of one randomisation scheme."""

    scheme: Randomisation
    test: ClusterTest
    threshold: float

    def _clustered(self, batch: slice, allowed: Array) -> tuple[Array, ...]:
        """Give the flat index, t and cluster of all that passes the threshold."""
        index, t = self.scheme.beyond(batch, self.threshold, self.test.tail)
        if not allowed.all():
            kept = allowed[index % len(allowed)]
            index, t = index[kept], t[kept]
        return index, t, self.test.neighbours.label(index, t > 0)

    def _largest(self, batch: slice, allowed: Array) -> Array:
        index, t, labels = self._clustered(batch, allowed)
        size, count = np.abs(t), batch.stop - batch.start
        mass = np.bincount(labels, size**self.test.t_power).take(labels)
        bounds = np.searchsorted(index, np.arange(count + 1) * len(allowed))
        filled = np.diff(bounds) > 0
        largest = np.zeros((2, count))
        for row, values in zip(largest, (mass, size)):
            row[filled] = np.maximum.reduceat(values, bounds[:-1][filled])
        return largest

    def null(self, allowed: Array) -> Array:
        """Give the largest mass and peak under each randomisation."""
        test, count = self.test, len(self.scheme)
        is_large = (
            count * len(allowed) >= _WORTH_COMPILING
            and not test.neighbours.is_time_course
        )
        largest: Callable[[slice], Array]
        if is_large and (kernel := compiled(join_block)):
            step = _COMPILED_TASK
            largest = largest_clusters(
                kernel,
                self.scheme,
                test.neighbours,
                allowed,
                self.threshold,
                test.tail,
                test.t_power,
            )
        else:
            step = max(_BATCH // len(allowed), _LEAST_BATCH)
            largest = partial(self._largest, allowed=allowed)
        return np.hstack(in_threads(largest, slices(count, step), "Randomising"))

    def observed(self, owner: Array, signs: Array, allowed: Array) -> Array:
        """Give each candidate's mass and peak. ``owner`` has each sample's, or -1.

        Several candidates may overlap one cluster of t values. The one that holds most
        of it gets its whole mass, and the others only what they hold themselves, so
        that a small cluster does not inherit the mass of a large one beside it.
        """
        index, t, labels = self._clustered(slice(0, 1), allowed)
        found = np.zeros((2, len(signs)))
        weights, holder = np.abs(t) ** self.test.t_power, owner[index]
        held = (holder >= 0) & (signs[holder] * t > 0)
        pairs, pair_of = np.unique(
            labels[held] * len(signs) + holder[held], return_inverse=True
        )
        label, candidate = np.divmod(pairs, len(signs))
        mass = np.bincount(pair_of, weights[held])
        by_mass = np.argsort(-mass, kind="stable")
        largest = by_mass[np.unique(label[by_mass], return_index=True)[1]]
        mass[largest] = np.bincount(labels, weights)[label[largest]]
        np.maximum.at(found[0], candidate, mass)
        np.maximum.at(found[1], holder[held], np.abs(t[held]))
        return found


def _best_filter(
    scheme: Randomisation, tail: int, owner: Array, signs: Array, first: int
) -> tuple[Array, Array]:
    """Give the null of the best filter's score from ``first`` on, and each candidate's.

    Only the best filter speaks for a cluster: the others may be its side lobes.
    """
    filters, centres = matched_filters(scheme.curves[:, first:])
    filtered = scheme.filtered(filters, first)
    step = _BATCH // len(centres)
    null = [
        toward(filtered.scores(slice(i, i + step)), tail).max(axis=1)
        for i in range(0, len(scheme), step)
    ]
    t = filtered.scores(slice(0, 1))[0]
    best = np.argmax(toward(t, tail))
    observed, candidate = np.zeros(len(signs)), owner[first + centres[best]]
    if candidate >= 0 and signs[candidate] * t[best] > 0:
        observed[candidate] = null[0][0]
    return np.concatenate(null), observed


def _combined_p(null: Array, observed: Array) -> Array:
    """Rank candidates' weighted smallest p-value among the randomisations' own."""
    count = null.shape[1]
    both = np.hstack([null, observed])
    weighted_counts = [
        np.maximum(count - np.searchsorted(np.sort(row), values * TIE), 1) / weight
        for row, values, weight in zip(null, both, _WEIGHTS.values())
    ]
    smallest = np.min(weighted_counts, axis=0)
    rank = np.searchsorted(np.sort(smallest[:count]), smallest[count:], side="right")
    return np.maximum(rank, 1) / count


@dataclass(frozen=True, eq=False)
class Candidates:
    """The clusters that one data set puts to the test, as flat indices."""

    dataset: Dataset
    samples: list[Array]
    signs: Array

    @cached_property
    def owner(self) -> Array:
        """Each sample's candidate, or -1."""
        owner = np.full(self.dataset.effect.mean.size, -1, np.int32)
        for number, samples in enumerate(self.samples):
            owner[samples] = number
        return owner


def _observed(
    scorer: _Scorer, found: Candidates, allowed: Array
) -> tuple[Array, list[Array]]:
    """Give the candidates' statistics, and any matched filter's null."""
    test, start = scorer.test, int(np.argmax(allowed))
    observed = np.zeros((2, 0))
    if found.samples:
        observed = scorer.observed(found.owner, found.signs, allowed)
    if not (test.neighbours.is_time_course and allowed[start:].all()):
        return observed, []
    null, scores = _best_filter(
        scorer.scheme, test.tail, found.owner, found.signs, start
    )
    return np.vstack([observed, scores]), [null]


def _scheme_p_values(
    scorers: list[_Scorer], family: list[Candidates], allowed: Array
) -> tuple[Array, Array]:
    """Judge all candidates by the largest statistics in the whole family."""
    each, extras = zip(*(_observed(*pair, allowed) for pair in zip(scorers, family)))
    observed, candidates = np.hstack(each), [c for one in family for c in one.samples]
    p_values, removed = np.ones(len(candidates)), np.zeros(len(candidates), dtype=bool)
    allowed, first = allowed.copy(), None
    while True:  # step down (Holm, 1979): retest without the clusters already found
        null = np.max(
            [np.vstack([s.null(allowed), *extra]) for s, extra in zip(scorers, extras)],
            axis=0,
        )
        first = null[:, :1] if first is None else first
        null[:, :1] = first  # the data as observed always count, as in MNE
        p_values = np.minimum(p_values, _combined_p(null, observed))
        fresh = (p_values < scorers[0].test.step_down_p) & ~removed
        if not fresh.any():
            return p_values, null[0]
        removed |= fresh
        allowed[np.concatenate([candidates[i] for i in np.flatnonzero(fresh)])] = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the randomisations say of one data set."""

    p_values: Array  # of its candidates
    sample_p_values: Array | None  # flat
    null: Array  # the largest cluster mass of each; empty without candidates
    sizes: dict[str, int]  # how many randomisations of each kind were drawn


def familywise_p_values(
    family: list[Candidates], test: ClusterTest, rng: np.random.Generator
) -> list[Outcome]:
    """Test the candidates of several data sets, and their samples, as one family."""
    counts = [len(one.samples) for one in family]
    datasets = [one.dataset for one in family]
    if not (any(counts) or test.each_sample):
        return [Outcome(np.array([]), None, np.array([]), {})] * len(family)
    allowed = np.ones(datasets[0].effect.mean.size, dtype=bool)
    if test.exclude is not None:
        allowed = ~test.exclude.ravel()
    drawing = test.n_permutations, test.tail, rng
    signs: Any = family_signs(datasets, *drawing) if len(family) > 1 else [None]
    scorers = [
        [
            _Scorer(
                scheme,
                test,
                dataset.effect.critical_value(CLUSTER_FORMING_P, test.tail)
                if test.threshold is None
                else test.threshold,
            )
            for scheme in randomisations(dataset, *drawing, shared)
        ]
        for dataset, shared in zip(datasets, signs)
    ]
    # A claim must pass every scheme, so the largest p-value counts.
    p_values, null, of_samples = np.zeros(sum(counts)), np.array([]), []
    for alike in map(list, zip(*scorers)):
        if any(counts):
            own, null = _scheme_p_values(alike, family, allowed)
            p_values = np.maximum(p_values, own)
        if test.each_sample:
            schemes = [scorer.scheme for scorer in alike]
            of_samples.append(step_down_p_values(schemes, allowed, test.tail))
    sizes = {scorer.scheme.name: len(scorer.scheme) for scorer in scorers[0]}
    by_sample = np.max(of_samples, axis=0) if of_samples else [None] * len(family)
    return [
        Outcome(own, samples, null * (test.tail or 1), sizes)
        for own, samples in zip(np.split(p_values, np.cumsum(counts)[:-1]), by_sample)
    ]
