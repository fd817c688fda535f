"""Family-wise p-values of candidate clusters, by randomisation.

A candidate is judged by three statistics of the unsmoothed data: the mass of the
heaviest cluster of t values that it overlaps, its peak t and, in a time course, the
best matched filter. Each is compared with its maximum under randomisation (Maris and
Oostenveld, 2007). The three are joined by a weighted form of Tippett's smallest
p-value, which is itself ranked among the randomisations (Westfall and Young, 1993).
"""

from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from scipy import special

from .._utils._types import Array
from ..designs._dataset import Dataset
from ._matched_filters import matched_filters
from ._neighbours import Neighbours
from ._randomise import Randomisation, randomisations, toward

# Shares of the error rate. Mass has most, so that little is lost where it is best.
_WEIGHTS = {"mass": 1.0, "peak": 0.05, "matched filter": 0.25}
_CLUSTER_FORMING_P = 0.05  # MNE's default
_BATCH = 2**18  # values per batch; about what stays in the processor's cache
_LEAST_BATCH = 4  # randomisations; with fewer, the matrix product is inefficient
_TIE = 1 - 1e-5  # single precision must not separate equal statistics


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

    def _largest(self, start: int, stop: int, allowed: Array) -> Array:
        index, t, labels = self._clustered(slice(start, stop), allowed)
        mass = np.bincount(labels, np.abs(t) ** self.test.t_power)[labels]
        bounds = np.searchsorted(index, np.arange(stop - start + 1) * len(allowed))
        filled = np.diff(bounds) > 0
        largest = np.zeros((2, stop - start))
        for row, values in zip(largest, (mass, np.abs(t))):
            row[filled] = np.maximum.reduceat(values, bounds[:-1][filled])
        return largest

    def null(self, allowed: Array) -> Array:
        """Give the largest mass and peak under each randomisation."""
        count, step = len(self.scheme), max(_BATCH // len(allowed), _LEAST_BATCH)
        batches = [(i, min(i + step, count), allowed) for i in range(0, count, step)]
        if self.test.n_jobs in (None, 1):
            return np.hstack([self._largest(*batch) for batch in batches])
        parallel = Parallel(self.test.n_jobs, require="sharedmem")
        return np.hstack(parallel(delayed(self._largest)(*batch) for batch in batches))

    def observed(self, owner: Array, signs: Array, allowed: Array) -> Array:
        """Give each candidate's mass and peak. ``owner`` has each sample's, or -1.

        Several candidates may overlap one cluster of t values. The one that holds most
        of it gets its whole mass, and the others only what they hold themselves, so
        that a speck cannot borrow the evidence of a large effect beside it.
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
    filters, centres = matched_filters(scheme.residuals[:, first:])
    t = scheme.filtered(np.pad(filters, ((first, 0), (0, 0)))).scores(slice(None))
    size = toward(t, tail)
    best = np.argmax(size[0])
    observed, candidate = np.zeros(len(signs)), owner[first + centres[best]]
    if candidate >= 0 and signs[candidate] * t[0, best] > 0:
        observed[candidate] = size[0, best]
    return size.max(axis=1), observed


def _combined_p(null: Array, observed: Array) -> Array:
    """Rank candidates' weighted smallest p-value among the randomisations' own."""
    count = null.shape[1]
    both = np.hstack([null, observed])
    weighted_counts = [
        np.maximum(count - np.searchsorted(np.sort(row), values * _TIE), 1) / weight
        for row, values, weight in zip(null, both, _WEIGHTS.values())
    ]
    smallest = np.min(weighted_counts, axis=0)
    rank = np.searchsorted(np.sort(smallest[:count]), smallest[count:], side="right")
    return np.maximum(rank, 1) / count


def _scheme_p_values(
    scorer: _Scorer,
    candidates: list[Array],
    signs: Array,
    allowed: Array,
) -> tuple[Array, Array]:
    test = scorer.test
    owner = np.full(len(allowed), -1)
    owner[np.concatenate(candidates)] = np.repeat(
        np.arange(len(candidates)), [len(samples) for samples in candidates]
    )
    observed, extra = scorer.observed(owner, signs, allowed), []
    start = int(np.argmax(allowed))
    if test.neighbours.is_time_course and allowed[start:].all():
        filter_null, scores = _best_filter(
            scorer.scheme, test.tail, owner, signs, start
        )
        observed, extra = np.vstack([observed, scores]), [filter_null]
    p_values, removed = np.ones(len(candidates)), np.zeros(len(candidates), dtype=bool)
    allowed, first = allowed.copy(), None
    while True:  # step down (Holm, 1979): retest without the clusters already found
        null = np.vstack([scorer.null(allowed), *extra])
        first = null[:, :1] if first is None else first
        null[:, :1] = first  # the data as observed always count, as in MNE
        p_values = np.minimum(p_values, _combined_p(null, observed))
        fresh = (p_values < test.step_down_p) & ~removed
        if not fresh.any():
            return p_values, null[0]
        removed |= fresh
        allowed[np.concatenate([candidates[i] for i in np.flatnonzero(fresh)])] = False


def familywise_p_values(
    dataset: Dataset,
    candidates: list[Array],
    signs: Array,
    test: ClusterTest,
    rng: np.random.Generator,
) -> tuple[Array, Array, dict[str, int]]:
    """Return p-values, the null of cluster mass, and each scheme's size by its name."""
    if not candidates:
        return np.array([]), np.array([]), {}
    threshold = test.threshold
    if threshold is None:
        one_sided_p = _CLUSTER_FORMING_P / (1 if test.tail else 2)
        threshold = -special.stdtrit(dataset.effect.df, one_sided_p)
    allowed = np.ones(dataset.effect.mean.size, dtype=bool)
    if test.exclude is not None:
        allowed = ~test.exclude.ravel()
    schemes = randomisations(dataset, test.n_permutations, test.tail, rng)
    outcomes = [
        _scheme_p_values(
            _Scorer(scheme, test, float(threshold)),
            candidates,
            signs,
            allowed,
        )
        for scheme in schemes
    ]
    return (
        np.max([p for p, _ in outcomes], axis=0),
        outcomes[-1][1] * (test.tail or 1),
        {scheme.name: len(scheme) for scheme in schemes},
    )
