"""Each participant's whole curve: their fitted wave, and what else is no noise."""

import numpy as np
from scipy import fft, linalg

from .._utils._types import Array
from ..timing._multilevel import Average, OwnWaves
from ..timing._own_noise import beside_wave, excess_of, pooled_noise

_TRACE = 0.02  # of the highest wave; a time with more is not beside the waves
_MOST_COSINES = 200
_NUGGET = 1e-6  # of the mean variance; low-passed noise has a singular covariance
_UNSEEN = (
    0.05  # of the noise's variance, by which people may differ without its showing
)


def _pooled(model: OwnWaves, deviations: Array, in_wave: Array) -> tuple[Array, Array]:
    """Give the best linear unbiased predictions of deviations, and their variances."""
    known, (n, n_times) = ~np.isnan(deviations), deviations.shape
    deviations, relative = np.nan_to_num(deviations), model.levels
    total = pooled_noise(deviations / np.sqrt(relative)[:, None], known, n - 1)
    if model.trial_rows is None:
        noise = beside_wave(total, in_wave)
    else:
        rows = model.trial_rows / np.sqrt(relative)[:, None, None]
        noise = pooled_noise(rows, known, rows[..., 0].size)
    basis = fft.idct(np.eye(min(n_times, _MOST_COSINES), n_times), norm="ortho").T
    covariance = noise.project(basis)
    covariance += _NUGGET * np.diag(covariance).mean() * np.eye(len(covariance))
    ratios, vectors = linalg.eigh(excess_of(total, noise).project(basis), covariance)
    ratios = ratios.clip(min=0) + _UNSEEN
    gains, shapes = ratios / (1 + ratios), basis @ covariance @ vectors
    shrunk = (gains * (deviations @ basis @ vectors)) @ shapes.T
    # In a gap, nothing is known of a person beyond their wave.
    variance = np.where(known, gains @ shapes.T**2, ratios @ shapes.T**2)
    return shrunk, relative[:, None] * variance


def own_curves(model: OwnWaves, in_wave: Array) -> tuple[Array, Array]:
    """Give the posterior means and SDs."""
    n, n_times = model.curves.shape
    each = [model.fitted(row, np.arange(n_times, dtype=float)) for row in range(n)]
    waves = np.array([mean for mean, _ in each])
    doubts = np.array([np.sum(doubt**2, axis=0) for _, doubt in each])
    weights = (
        ~np.isnan(model.curves)
        / model.levels.clip(min=np.median(model.levels))[:, None]
    )
    shared = Average.of(weights * np.nan_to_num(model.curves - waves), weights)
    anyones = np.abs(waves).max(axis=0)
    in_wave = in_wave | (anyones > _TRACE * anyones.max())
    shifts, variance = _pooled(
        model, model.curves - waves - shared.effect.mean, in_wave
    )
    variance += doubts + shared.effect.variance
    return waves + shared.smooth + shifts, np.sqrt(variance)
