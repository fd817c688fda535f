"""Choosing the basis dimension from the data's bandwidth."""

import numpy as np
from scipy import fft, special

from ..designs._effect import Effect
from ._noise import smoothed_se

_GROWTH = 1.4  # factor on k at each step; two steps double it
_FALSE_ALARMS = 0.001  # how often noise alone may ask for a larger k
_LEAST_DETAIL = 0.5  # standard errors; a smaller misfit changes no conclusion


def misses_detail(effect: Effect, k: int) -> bool:
    """Tell whether k smooth functions leave out a part of the effect that matters.

    The part left out is what lies beyond the first k cosines. It matters if it passes
    a Bonferroni bound for the noise at those frequencies, and is not tiny: low-passed
    data have detail that is certain and yet far below one standard error.
    """
    n_times = len(effect.mean)
    if k >= n_times:
        return False
    noise_power = np.sum(fft.dct(effect.influence, norm="ortho") ** 2, axis=0)
    spectrum = fft.dct(effect.bridged, norm="ortho")
    spectrum[:k] = 0
    left_out = np.abs(fft.idct(spectrum, norm="ortho")) / smoothed_se(effect)
    bonferroni_z = -special.ndtri(_FALSE_ALARMS / 2 / n_times)
    noise_left_out = np.sqrt(noise_power[k:].sum() / noise_power.sum())
    bound = max(_LEAST_DETAIL, bonferroni_z * noise_left_out)
    # Skip the ends: cosines are flat there, and would miss a slope that a spline fits.
    margin = n_times // k + 1
    return bool(left_out[margin:-margin].max(initial=0) > bound)


def choose_dimension(effect: Effect, least: int, most: int) -> int:
    """Grow k from ``least`` until nothing that matters is left out."""
    most = min(most, len(effect.mean))
    k = min(least, most)
    while k < most and misses_detail(effect, k):
        k = min(round(k * _GROWTH), most)
    return k
