"""The methods that the paper compares. Each maps (n, n_times) to a mask."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from scipy import special

from .._utils._mne_versions import randomness
from .._utils._types import Array
from ..clusters._draws import sign_flips
from ..clusters._randomise import Randomisation
from ..io.places._neighbours import find_neighbours

ALPHA = 0.05
_N_PERMUTATIONS = 1024

Rival = Callable[[Array, np.random.Generator], Array]


def _p_values(X: Array) -> Array:
    return 2 * special.stdtr(len(X) - 1, -np.abs(mne.stats.ttest_1samp_no_p(X)))


def _raw_p(X: Array, rng: np.random.Generator) -> Array:
    return _p_values(X) <= ALPHA


def _bonferroni(X: Array, rng: np.random.Generator) -> Array:
    return mne.stats.bonferroni_correction(_p_values(X), ALPHA)[0]


def _holm(X: Array, rng: np.random.Generator) -> Array:
    p = _p_values(X)
    order = np.argsort(p)
    adjusted = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return (adjusted <= ALPHA)[np.argsort(order)]


def _fdr(X: Array, rng: np.random.Generator, method: str) -> Array:
    return mne.stats.fdr_correction(_p_values(X), ALPHA, method)[0]


def _mne_test(X: Array, rng: np.random.Generator, threshold: dict | None) -> Array:
    _, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        X, threshold, _N_PERMUTATIONS, verbose="error", **randomness(rng)
    )
    mask = np.zeros(X.shape[1], dtype=bool)
    for cluster, p in zip(clusters, p_values):
        mask[cluster] = p <= ALPHA
    return mask


def _flipped_clusters(X: Array, rng: np.random.Generator) -> tuple[Array, ...]:
    """Give the flip, sample, |t| and cluster number of all that passes p < 0.05."""
    n, n_times = X.shape
    rows = (X / np.abs(X).max()).astype(np.float32)
    flips = Randomisation(
        rows, np.ones((n, 1)), np.ones((1, 1)), sign_flips(n, _N_PERMUTATIONS, 0, rng)
    )
    index, t = flips.beyond(slice(None), -special.stdtrit(n - 1, ALPHA / 2), 0)
    labels = find_neighbours((n_times,)).label(index, t > 0)
    return *np.divmod(index, n_times), np.abs(t), labels, np.arange(len(flips))


def _vectorised_cluster_mass(X: Array, rng: np.random.Generator) -> Array:
    flip, sample, t, labels, flips = _flipped_clusters(X, rng)
    mass, largest = np.bincount(labels, t)[labels], np.zeros(len(flips))
    np.maximum.at(largest, flip, mass)
    mask = np.zeros(X.shape[1], dtype=bool)
    mask[sample[flip == 0]] = np.mean(largest >= mass[flip == 0, None], axis=1) <= ALPHA
    return mask


def _step_down(table: Array) -> Array:
    """Give Troendle's adjusted p-values of the first row among the others."""
    counts = np.array([len(c) - np.searchsorted(np.sort(c), c) for c in table.T]).T
    order = np.argsort(counts[0], kind="stable")
    smallest = np.minimum.accumulate(counts[:, order[::-1]], axis=1)[:, ::-1]
    adjusted = np.maximum.accumulate(np.mean(smallest <= counts[0, order], axis=0))
    return adjusted[np.argsort(order)]


def _cluster_depth(X: Array, rng: np.random.Generator) -> Array:
    """Test each sample at its depth from both ends (Frossard and Renaud, 2022)."""
    flip, sample, t, labels, flips = _flipped_clusters(X, rng)
    mask = np.zeros(X.shape[1], dtype=bool)
    mask[sample[flip == 0]] = True
    if not mask.any():
        return mask
    sizes = np.bincount(labels)
    from_head = np.arange(len(labels)) - (np.cumsum(sizes) - sizes)[labels]
    for depth, border in (
        (from_head, 0),
        (sizes[labels] - 1 - from_head, X.shape[1] - 1),
    ):
        # A cluster that the window cuts off has no known depth from that end.
        known = ~np.isin(labels, labels[sample == border])
        table = np.zeros((len(flips), sizes.max()))
        np.maximum.at(table, (flip[known], depth[known]), t[known])
        for label in np.unique(labels[(flip == 0) & known]):
            members = labels == label
            table[0] = 0
            table[0, depth[members]] = t[members]
            mask[sample[members]] &= _step_down(table)[depth[members]] <= ALPHA
    if (sizes[labels[flip == 0]] == X.shape[1]).any():
        mask[:] = False
    return mask


def _change_point(X: Array, rng: np.random.Generator) -> Array:
    """Split squared t twice by mean and variance; it always finds one cluster."""
    import ruptures

    squared = mne.stats.ttest_1samp_no_p(X) ** 2
    start, stop, _ = ruptures.Binseg("normal", min_size=2, jump=1).fit_predict(
        squared, 2
    )
    return (np.arange(len(squared)) >= start) & (np.arange(len(squared)) < stop)


RIVALS: dict[str, Rival] = {
    "raw_p": _raw_p,
    "bonferroni": _bonferroni,
    "holm": _holm,
    "fdr_bh": partial(_fdr, method="indep"),
    "fdr_by": partial(_fdr, method="negcorr"),
    "cluster_mass": partial(_mne_test, threshold=None),
    "tfce": partial(_mne_test, threshold={"start": 0, "step": 0.2}),
    "cluster_depth": _cluster_depth,
    "change_point": _change_point,
    "cluster_mass_fast": _vectorised_cluster_mass,
}
