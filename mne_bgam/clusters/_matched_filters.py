"""Filters that look for a bump of any width and latency in coloured noise."""

import numpy as np

from .._utils._arrays import bin_means
from .._utils._types import Array
from ..design._effect import Effect
from ..model._noise import estimate_noise

_N_BINS = 64  # the window is averaged into these; peak t covers anything briefer
_WIDTHS = (1, 2, 4, 8)  # SD of the bump, in bins
_SPACING = 0.6  # between bumps, in their SDs; neighbours then correlate by 0.9
_NUGGET = 1.0  # keeps chance dips of the spectrum from steering the filters


def matched_filters(residuals: Array) -> tuple[Array, Array]:
    """Return filters in columns, and the sample that each is centred on.

    The matched filter for a shape s in noise of covariance C is ``inv(C) @ s``.
    The filters depend on the rows only through their summed squares and products,
    which no flip or permutation changes. A test on the filtered rows stays exact.
    """
    n_rows, n_times = residuals.shape
    n_bins = min(_N_BINS, n_times)
    bins = np.arange(n_bins)
    bin_of = np.arange(n_times) * n_bins // n_times
    sizes = np.bincount(bin_of)
    rows = bin_means(residuals.astype(float), np.r_[0, np.cumsum(sizes)])
    covariance = estimate_noise(Effect.single(rows[0], rows, n_rows)).stationary(bins)
    covariance[bins, bins] *= 1 + _NUGGET
    grids = [np.arange(0, n_bins, max(1, _SPACING * width)) for width in _WIDTHS]
    centres = np.concatenate(grids)
    widths = np.repeat(_WIDTHS, [len(grid) for grid in grids])
    bumps = np.exp(-0.5 * ((bins[:, None] - centres) / widths) ** 2)
    filters = np.linalg.solve(covariance / covariance.max(), bumps)
    samples = ((centres + 0.5) * n_times / n_bins).astype(int).clip(max=n_times - 1)
    return (filters / sizes[:, None]).astype(np.float32)[bin_of], samples
