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

    def _masses(self, index: Array, t: Array, allowed: Array) -> tuple[Array, ...]:
        if not allowed.all():
            kept = allowed[index % len(allowed)]
            index, t = index[kept], t[kept]
        labels = self.test.neighbours.label(index, t > 0)
        return index, t, np.bincount(labels, np.abs(t) ** self.test.t_power)[labels]

    def _largest(self, start: int, stop: int, allowed: Array) -> Array:
        found = self.scheme.beyond(slice(start, stop), self.threshold, self.test.tail)
        index, t, mass = self._masses(*found, allowed)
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

    def observed(self, allowed: Array) -> Array:
        """Give each sample's signed cluster mass and t."""
        found = self.scheme.beyond(slice(0, 1), self.threshold, self.test.tail)
        index, t, mass = self._masses(*found, allowed)
        maps = np.zeros((2, len(allowed)))
        maps[:, index] = np.sign(t) * mass, t
        return maps


def _best_filter(scheme: Randomisation, tail: int) -> tuple[Array, Array]:
    """Give the null of the best filter's score, and a map holding the observed one.

    Only the best filter speaks for a cluster: the others may be its side lobes.
    """
    filters, centres = matched_filters(scheme.residuals)
    t = scheme.filtered(filters).scores(slice(None))
    size = toward(t, tail)
    best = np.argmax(size[0])
    observed = np.zeros(len(filters))
    observed[centres[best]] = np.sign(t[0, best]) * max(size[0, best], 0)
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
    maps, extra = scorer.observed(allowed), []
    if test.neighbours.is_time_course and allowed.all():
        filter_null, filter_map = _best_filter(scorer.scheme, test.tail)
        maps, extra = np.vstack([maps, filter_map]), [filter_null]
    sizes = [len(samples) for samples in candidates]
    within = maps[:, np.concatenate(candidates)] * np.repeat(signs, sizes)
    observed = np.maximum.reduceat(within, np.cumsum([0, *sizes[:-1]]), axis=1).clip(0)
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
) -> tuple[Array, Array]:
    """Return each candidate's p-value, and the null distribution of cluster mass."""
    if not candidates:
        return np.array([]), np.array([])
    threshold = test.threshold
    if threshold is None:
        one_sided_p = _CLUSTER_FORMING_P / (1 if test.tail else 2)
        threshold = -special.stdtrit(dataset.effect.df, one_sided_p)
    allowed = np.ones(dataset.effect.mean.size, dtype=bool)
    if test.exclude is not None:
        allowed = ~test.exclude.ravel()
    outcomes = [
        _scheme_p_values(
            _Scorer(scheme, test, float(threshold)),
            candidates,
            signs,
            allowed,
        )
        for scheme in randomisations(dataset, test.n_permutations, test.tail, rng)
    ]
    return np.max([p for p, _ in outcomes], axis=0), outcomes[-1][1] * (test.tail or 1)
