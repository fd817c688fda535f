"""Each participant's whole curve: their fitted wave, and what else is no noise."""

import numpy as np
from scipy import fft, linalg, ndimage

from .._utils._types import Array
from ..model._noise import Noise
from ..timing._multilevel import Average, OwnWaves
from ..timing._own_noise import beside_wave, excess_of, pooled_noise

_TRACE = 0.02  # of the highest wave; a time with more is not beside the waves
_BEYOND_NOISE = 3.0  # SDs, from which a departure is kept in any case
_MOST_COSINES = 200
_NUGGET = 1e-6  # of the mean variance; low-passed noise has a singular covariance
_UNSEEN = (
    0.05  # of the noise's variance, by which people may differ without its showing
)


def _own_levels(
    model: OwnWaves, deviations: Array, noise: Noise, in_wave: Array
) -> Array:
    """Give each one's noise over the pooled, unmoved by how their wave departs."""
    if model.trial_rows is not None:
        power = np.sum(model.trial_rows**2, axis=1).mean(axis=1) / np.mean(noise.sd**2)
        return np.where(power > 0, power, model.levels)
    beside = ~in_wave if not in_wave.all() else in_wave
    power = np.mean((deviations / noise.sd)[:, beside] ** 2, axis=1)
    return np.maximum(power, np.median(model.levels))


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
    # Someone may differ as nobody else does, which no common covariance foresees.
    own = _own_levels(model, deviations, noise, in_wave)[:, None] * noise.sd**2
    squares = ndimage.gaussian_filter1d((deviations - shrunk) ** 2 / own, 1)
    kept = 1 - _BEYOND_NOISE**2 / squares.clip(min=_BEYOND_NOISE**2)
    variance = (1 - kept) * relative[:, None] * variance + kept * own
    return shrunk + kept * (deviations - shrunk), variance


def own_curves(model: OwnWaves, in_wave: Array) -> tuple[Array, Array]:
    """Give the posterior means and SDs."""
    n, n_times = model.curves.shape
    each = [model.fitted(row, np.arange(n_times, dtype=float)) for row in range(n)]
    waves = np.array([mean for mean, _ in each])
    doubts = np.array([np.sum(doubt**2, axis=0) for _, doubt in each])
    shared = Average.weighted(model.curves - waves, model.weights.clip(max=1))
    anyones = np.abs(waves).max(axis=0)
    in_wave = in_wave | (anyones > _TRACE * anyones.max())
    shifts, variance = _pooled(
        model, model.curves - waves - shared.effect.mean, in_wave
    )
    variance += doubts + shared.effect.variance
    return waves + shared.smooth + shifts, np.sqrt(variance)
