"""Choosing the basis dimension from the data's bandwidth."""

from typing import Any

import numpy as np
from scipy import fft, special

from .._utils._checks import check_count, warn
from ..design._effect import Effect
from ._noise import smoothed_se

MOST_FUNCTIONS = 1000  # solving takes time in the cube of k
_LEAST_K = 100  # in a window of one second, this reaches 50 Hz
# Cap k: no finite basis fits a step, and edges come from the change-point model anyway.
_MOST_AUTOMATIC_K = 400
MOST_PER_AXIS = 300  # the most knots that a default basis has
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
    noise = fft.dct(effect.influence.astype(np.float32), norm="ortho")
    noise_power = np.einsum("if,if->f", noise, noise, dtype=float)
    spectrum = fft.dct(effect.bridged.mean, norm="ortho")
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


def checked_dimension(k: Any, lengths: list[int], least: int = 4) -> Any:
    """Check a user's k for axes of these lengths. Several axes give a tuple."""
    if isinstance(k, str):
        raise ValueError(f"k must be 'auto' or a whole number per axis, got {k!r}.")
    each: list[Any] = [k] * len(lengths) if np.isscalar(k) else list(k or ())
    if len(each) != len(lengths):
        raise ValueError(
            f"k needs one number for each of the {len(lengths)} ordered axes, got "
            f"{k!r}. Channels and vertices take none."
        )
    for count, length in zip(each, lengths):
        if check_count("k", count, min(least, length)) > min(length, MOST_FUNCTIONS):
            raise ValueError(
                f"k={count} is too large: at most {min(length, MOST_FUNCTIONS)} fit an "
                f"axis of {length} samples. Lower it, or use k='auto'."
            )
    return int(each[0]) if len(lengths) == 1 else tuple(map(int, each))


def is_auto(k: Any) -> bool:
    """Tell whether k is left to the data."""
    return isinstance(k, str) and k == "auto"


def time_course_dimension(
    effect: Effect,
    k: Any = "auto",
    least: int = _LEAST_K,
    most: int = _MOST_AUTOMATIC_K,
) -> int:
    """Choose k between ``least`` and ``most``, or check the user's.

    By default it starts high, since the prior smooths whatever the data do not need.
    """
    if is_auto(k):
        return choose_dimension(effect, least, most)
    k = checked_dimension(k, [len(effect.mean)])
    if misses_detail(effect, k):
        warn(
            f"k={k} is too small for these data: the curve will ripple, and its edges "
            "will be blurred. Use k='auto', or "
            f"k={choose_dimension(effect, k, MOST_PER_AXIS)}."
        )
    return k
