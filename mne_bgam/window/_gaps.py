"""Mean amplitudes over a window in which some samples are missing.

The mean of a part of a wave is not that of the whole. Each cell of the design is
therefore fitted by least squares as a wave plus an offset for each row. A row's value
is its offset plus the wave's mean, plus its influence on the other rows' estimates.
The last terms sum to zero, and let the spread of the values show the wave's error too,
as the pseudo-values of a jackknife do. Without gaps, each value is the row's own mean.
"""

import numpy as np

from .._utils._types import Array

# As a share of the largest. The data cannot tell the wave's level from the offsets.
_LEAST_EIGENVALUE = 1e-10


def _means_of_cell(curves: Array) -> Array:
    """Give the value of each row, all of which have some data."""
    known = ~np.isnan(curves)
    counts, own_means = known.sum(axis=1), np.nanmean(curves, axis=1)
    if known.all():
        return own_means
    # These are the wave's normal equations, with the rows' offsets eliminated.
    shares = known / counts[:, None]
    inverse = np.linalg.pinv(
        np.diag(known.sum(axis=0)) - shares.T @ known, _LEAST_EIGENVALUE, hermitian=True
    )
    wave = inverse @ np.nansum(curves - own_means[:, None], axis=0)
    offsets = own_means - shares @ wave
    residuals = np.nan_to_num(curves - offsets[:, None] - wave)
    # Through the wave, a row's residuals also move the values of the rows with gaps.
    on_others = inverse @ (len(curves) / len(wave) - shares.sum(axis=0))
    return offsets + wave.mean() + residuals @ on_others


def window_means(curves: Array, cells: Array) -> tuple[Array, list[str]]:
    """Give the mean of each (n_rows, n_times) curve, and a note on any gaps.

    Samples that one of the ``cells`` lacks altogether are left out of all of them.
    A row without data gets NaN.
    """
    known = ~np.isnan(curves)
    if known.all():
        return curves.mean(axis=1), []
    members = [cells == cell for cell in np.unique(cells[known.any(axis=1)])]
    if not members:
        return np.full(len(curves), np.nan), []
    shared = np.all([known[rows].any(axis=0) for rows in members], axis=0)
    if not shared.any():
        raise ValueError(
            "No sample in the window has data in every condition and group. Choose "
            "another window with tmin and tmax."
        )
    means, has_data = np.full(len(curves), np.nan), known[:, shared].any(axis=1)
    for rows in members:
        means[rows & has_data] = _means_of_cell(curves[rows & has_data][:, shared])
    notes = []
    if not shared.all():
        notes.append(
            f"{np.sum(~shared)} of the window's {len(shared)} samples are missing in a "
            "whole condition or group, and were left out of every mean."
        )
    if share := 1 - known[has_data][:, shared].mean():
        notes.append(
            f"In the window, {share:.2%} of the values are missing. They were "
            "estimated from the wave of the same condition and group."
        )
    return means, notes
