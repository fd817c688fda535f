"""Choosing the basis dimension from the data's bandwidth."""

import numpy as np
from scipy import fft, ndimage, special

from ..designs._effect import Effect

_GROWTH = 1.4
_FALSE_ALARMS = 0.01


def misses_detail(effect: Effect, k: int) -> bool:
    """Tell whether k smooth functions leave out a part of the effect that matters.

    It must stand out from the noise above that frequency, and reach half a standard
    error: low-passed data have detail that is certain and yet too small to matter.
    """
    n_times = len(effect.mean)
    if k >= n_times:
        return False
    power = np.sum(fft.dct(effect.influence, norm="ortho") ** 2, axis=0)
    spectrum = fft.dct(effect.bridged, norm="ortho")
    spectrum[:k] = 0
    se = np.sqrt(ndimage.gaussian_filter1d(effect.se**2, n_times / 25))
    size = np.abs(fft.idct(spectrum, norm="ortho")) / np.where(se > 0, se, np.inf)
    critical = -special.ndtri(_FALSE_ALARMS / 2 / n_times)
    noise = np.sqrt(power[k:].sum() / power.sum())
    # Cosines have no slope at the ends, where a spline has.
    margin = n_times // k + 1
    return bool(size[margin:-margin].max(initial=0) > max(0.5, 1.2 * critical * noise))


def choose_dimension(effect: Effect, least: int, most: int) -> int:
    """Grow k from ``least`` until nothing that matters is left out."""
    most = min(most, len(effect.mean))
    k = min(least, most)
    while k < most and misses_detail(effect, k):
        k = min(round(k * _GROWTH), most)
    return k
