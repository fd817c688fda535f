"""Each participant's own curve and onset, partially pooled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge
from ..design._dataset import Dataset
from ..design._effect import Effect
from ..fit._pipeline import search_of
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ..model._noise import Noise, estimate_noise
from ..model.smooths import ordered_basis
from ..timing._edge_model import EdgeModel
from ..timing._patch import first_rise
from ._component import Component
from ._rises import patch_of_edge

_N_STARTS = 200  # quantiles that stand for the posterior of the typical start
_LEAST_QUIET = 10  # samples outside the clusters, below which noise cannot be estimated
_NUGGET = 1e-3  # of the mean variance; low-passed noise has a singular covariance
_UNSEEN_VARIANCE = 1 / 8  # of the least variance that could be told from noise


@dataclass(frozen=True, eq=False)
class IndividualsRecord:
    """Participants' curves and onsets, beside the group's curve."""

    participants: list[str]
    curves: Array
    sd: Array
    layout: Layout
    onsets: list[Edge]
    prob_effect: Array
    group_curve: Array


def _trial_noise(
    dataset: Dataset, deviations: Array, mask: Array
) -> tuple[Noise, Array]:
    """Give a typical participant's noise, and each one's variance relative to it.

    Without trials, what varies where the group has no effect is taken for noise.
    """
    n, n_times = deviations.shape
    if dataset.trial_noise is not None and dataset.trial_noise.any(axis=(1, 2)).all():
        rows = dataset.trial_noise / dataset.scale
        power = np.sum(rows**2, axis=(1, 2))
        relative = power / power.mean()
        rows = (rows / np.sqrt(n * relative)[:, None, None]).reshape(-1, n_times)
        return estimate_noise(Effect.single(rows[0], rows, len(rows))), relative
    if np.sum(~mask) < _LEAST_QUIET:
        raise ValueError(
            "Participants' own effects cannot be told from their noise: there are no "
            "single trials, and hardly a sample outside the clusters. Pass Epochs, or "
            "include a baseline."
        )
    rows = deviations * ~mask / np.sqrt(n - 1)
    power = np.sum(rows**2, axis=1)
    noise = estimate_noise(Effect.single(rows[0, ~mask], rows[:, ~mask], n - 1))
    quiet = np.flatnonzero(~mask)
    sd = np.interp(np.arange(n_times), quiet, noise.sd)
    autocorrelation = estimate_noise(
        Effect.single(rows[0], rows, n - 1)
    ).autocorrelation
    return Noise(sd, autocorrelation, rows[:0], 0), (1 + power / power.mean()) / 2


def _pooled_deviations(
    deviations: Array, noise: Noise, relative: Array, k: int
) -> tuple[Array, Array]:
    """Shrink deviations to the directions in which participants truly differ.

    These are best linear unbiased predictions, with a covariance between participants
    from the principal components of their whitened curves.
    """
    n, n_times = deviations.shape
    basis = ordered_basis("tp", np.arange(n_times, dtype=float), k)
    covariance = noise.project(basis)
    root = np.linalg.cholesky(
        covariance + _NUGGET * np.trace(covariance) / k * np.eye(k)
    )
    white = np.linalg.solve(root, basis.T @ deviations.T).T
    variance, directions = np.linalg.eigh(
        white.T @ (white / relative[:, None]) / (n - 1)
    )
    # Noise alone gives eigenvalues up to the Marchenko-Pastur edge. Differences below
    # it may exist unseen, so they keep a little variance.
    ratio = k / (n - 1)
    excess = np.where(variance > (1 + np.sqrt(ratio)) ** 2, variance - 1 - ratio, 0)
    between = np.maximum(excess, _UNSEEN_VARIANCE * np.sqrt(ratio))
    gain = between / (between + relative[:, None])
    shapes = basis @ root @ directions
    return (gain * (white @ directions)) @ shapes.T, (
        gain * relative[:, None]
    ) @ shapes.T**2


def _own_onsets(record: OnsetRecord, cluster: Cluster, dataset: Dataset) -> list[Edge]:
    """Add each participant's lag to the start of the typical wave."""
    used = record.used
    lowpass = used.lowpass if used.cutoff is None else used.cutoff
    model = EdgeModel.of(dataset, "participant", lowpass)
    rise = first_rise(patch_of_edge(record, cluster, "onset", model), record.H0)[0]
    lags, start = model.lags(rise.wave), rise.start
    assert lags is not None
    earliest = search_of(dataset, used.earliest).earliest
    typical = start.quantiles((np.arange(_N_STARTS) + 0.5) / _N_STARTS)
    draws = (
        np.add.outer(lags.lags, typical)
        .ravel()
        .clip(min=earliest - 1 if earliest > 0 else -np.inf)
    )
    edges = []
    for weights in lags.likelihood * lags.prior(start.spread):
        weights = np.repeat(weights / weights.sum() / _N_STARTS, _N_STARTS)
        own = replace(start, draws=draws, weights=weights)
        (low, high), at = own.interval, own.median
        ends = min(low, at - 1), max(high, at)
        edges.append(Edge.of_onset(at, at, own.probability, ends, earliest))
    return edges


@one_blas_thread()
def pool_individuals(record: OnsetRecord, component: Component) -> IndividualsRecord:
    """Estimate participants' curves, and their onsets of a component."""
    dataset = record.observed_data("individuals")
    if dataset.unit != "participant" or not dataset.is_plain_mean:
        raise ValueError(
            "Participants' own onsets need an effect that can be estimated within each "
            "participant. Fit one group at a time."
        )
    dataset.require_sign("individuals")
    record, component = component.timed(record, "individuals")
    dataset = record.observed_data("individuals")
    cluster, scale = component.required_clusters(record)[0], dataset.scale
    if cluster.onset is None or cluster.onset.censored:
        raise ValueError(
            "The group has no cluster that starts inside the window, so there is no "
            "onset for participants to share."
        )
    smooth = (record.mean - record.chance) / scale
    centred = dataset.centred()
    deviations = np.nan_to_num(centred - dataset.effect.mean)
    noise, relative = _trial_noise(dataset, deviations, record.mask)
    k = int(np.clip(record.used.k // 2, 4, len(smooth)))
    shifts, variance = _pooled_deviations(deviations, noise, relative, k)
    curves, sd = smooth + shifts, np.sqrt(variance + (record.sd / scale) ** 2)

    inside = cluster.samples
    return IndividualsRecord(
        list(dataset.names),
        record.chance + scale * curves,
        scale * sd,
        record.layout,
        _own_onsets(record, cluster, dataset),
        special.ndtr(
            cluster.sign * curves[:, inside].mean(axis=1) / sd[:, inside].mean(axis=1)
        ),
        record.mean,
    )
