"""Each participant's own curve and onset, partially pooled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..clusters._cluster import Edge, quantile_index
from ..design._dataset import Dataset
from ..design._effect import Effect
from ..fit._pipeline import search_of
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ..model._noise import Noise, estimate_noise
from ..model.smooths import ordered_basis
from ..timing._changepoint import Rise
from ._component import Component
from ._rises import rise_of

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


def _onset_likelihoods(
    values: Array, group: Rise, curves: Array, noise: Noise, relative: Array
) -> Array:
    """Give each participant's likelihood of each onset, from the group's edge model."""
    likelihood = []
    for own, smooth, variance in zip(values, curves, relative):
        sd, rows = (np.sqrt(variance) * part for part in (noise.sd, noise.influence))
        # One curve has no spread of its own, so its error is that of the noise.
        effect = Effect.single(own, (sd * group.effect.usable)[None], group.effect.df)
        scaled = replace(noise, sd=sd, influence=rows)
        rise = replace(group, effect=effect, noise=scaled, smooth=smooth)
        likelihood.append(rise.posterior)
    return np.array(likelihood)


def _pool_onsets(likelihood: Array) -> Array:
    """Let onsets be normal across participants, with an unknown mean and SD.

    Both have flat priors, and are summed out on a grid.
    """
    posterior, possible = (
        np.zeros(likelihood.shape),
        np.flatnonzero(likelihood.any(axis=0)),
    )
    samples = np.arange(possible[0], possible[-1] + 1)
    likelihood = likelihood[:, samples] + 1e-12
    spreads = np.geomspace(0.3, max(len(samples) / 3, 1), 20)
    centres = samples[:: 1 + len(samples) // 200]
    distance = (samples - centres[:, None]) / spreads[:, None, None]
    priors = special.softmax(-(distance**2) / 2, axis=-1).reshape(-1, len(samples))
    evidence = likelihood @ priors.T
    spread = np.repeat(spreads, len(centres))
    weights = special.softmax(np.log(evidence).sum(axis=0) + np.log(spread))
    posterior[:, samples] = likelihood * ((weights / evidence) @ priors)
    return posterior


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

    values = np.where(np.isnan(centred), curves, centred)
    sign, group = cluster.sign, rise_of(record, cluster, "onset")
    posterior = _pool_onsets(
        _onset_likelihoods(sign * values, group, sign * curves, noise, relative)
    )
    earliest = search_of(dataset, record.used.earliest).earliest
    medians = [int(quantile_index(row, 0.5)) for row in posterior]
    inside = cluster.samples
    return IndividualsRecord(
        list(dataset.names),
        record.chance + scale * curves,
        scale * sd,
        record.layout,
        [Edge.around(at, at, row, -1, earliest) for at, row in zip(medians, posterior)],
        special.ndtr(
            cluster.sign * curves[:, inside].mean(axis=1) / sd[:, inside].mean(axis=1)
        ),
        record.mean,
    )
