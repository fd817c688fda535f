"""The ways in which a participant's wave may lie in time: a lag and a stretch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._utils._types import Array
from ._lags import PRIOR_SCALE

# Lags, in widths of the wave, lie closest near zero, where clean curves need them.
_LAGS = 0.15 * np.sinh(np.linspace(-3, 3, 61))
_LOG_STRETCHES = np.linspace(-0.45, 0.45, 11)
# The SDs that the population may have of either.
_SPREADS = np.geomspace(0.015, 0.8, 12)
SPREAD_STEP = float(_SPREADS[1] / _SPREADS[0])
_STRETCH_SDS = np.array([0.01, 0.1, 0.2, 0.35])
_STRETCH_SD_PRIOR = np.array([0.4, 0.3, 0.2, 0.1])


def _normal(values: Array, sds: Array) -> Array:
    """Give the probability of each value's cell, in a row for each SD."""
    weights = np.exp(-0.5 * (values / sds[:, None]) ** 2) * np.gradient(values)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Warps:
    """A grid of lags by stretches, flattened. Times are in samples."""

    anchor: float  # the middle of the rise, which a stretch leaves in place
    width: float  # of the wave at half its height

    @cached_property
    def lags(self) -> Array:
        """That of each warp."""
        return np.repeat(self.width * _LAGS, len(_LOG_STRETCHES))

    @cached_property
    def stretches(self) -> Array:
        """The factor of each warp."""
        return np.tile(np.exp(_LOG_STRETCHES), len(_LAGS))

    @cached_property
    def populations(self) -> tuple[Array, Array]:
        """Each warp's probability in each population, and the populations' prior."""
        each = np.kron(_normal(_LAGS, _SPREADS), _normal(_LOG_STRETCHES, _STRETCH_SDS))
        borders = np.r_[0, np.sqrt(_SPREADS[1:] * _SPREADS[:-1]), _SPREADS[-1]]
        half_cauchy = np.diff(np.arctan(borders / PRIOR_SCALE))
        return each, np.kron(half_cauchy / half_cauchy.sum(), _STRETCH_SD_PRIOR)

    def moved(self, times: Array | float, which: Array | slice = slice(None)) -> Array:
        """Give where some times of the template lie, as (n_warps, n_times)."""
        stretched = self.stretches[which, None] * (times - self.anchor)
        return self.anchor + self.lags[which, None] + stretched

    def of(
        self, template: Array, times: Array, which: Array | slice = slice(None)
    ) -> Array:
        """Give a template's values at some times, as (n_warps, n_times)."""
        back = (times - self.anchor - self.lags[which, None]) / self.stretches[
            which, None
        ]
        return at_times(template, self.anchor + back)


def at_times(curve: Array, times: Array) -> Array:
    """Interpolate by a cubic spline. Beyond its ends the curve stays level."""
    return ndimage.map_coordinates(curve, [times], mode="nearest")
