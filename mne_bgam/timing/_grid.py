"""The even grid on which curves are compared in a window, and its bank of filters."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import ndimage

from .._utils._types import Array
from ._curves import Curve

_LEAST_STEPS, _MOST_STEPS = 32, 128  # across the window
_TAPER = 0.25  # the share of the window that lies in the flanks of its Tukey taper
_LONGEST = 0.5  # lag, as a share of the window
# The filters smooth by a Gaussian, whose SD is a share of the window. Each does so
# alone, which suits white noise, and after taking differences, which suits slow noise.
_SMOOTHINGS = (0.012, 0.035)
_MEMORY = 0.3  # of that slow noise, as a share of the window
SMOOTH, SLOPE = 1, 3  # the wider filter of each kind, by their place in the bank


@dataclass(frozen=True)
class Grid:
    """A window in equal steps, with a margin on each side into which curves move."""

    start: float
    step: float
    n_steps: int
    margin: int

    @classmethod
    def of(
        cls, window: tuple[float, float], finest: float, longest: float = 0.0
    ) -> Self:
        """Suit samples that are ``finest`` apart, and lags as long as ``longest``."""
        length = window[1] - window[0]
        # Both curves move, so a step of half a sample makes a lag of one.
        count = int(np.clip(2 * round(length / finest), _LEAST_STEPS, _MOST_STEPS))
        margin = math.ceil(max(_LONGEST, longest / length) * count / 2 - 1e-9)
        return cls(float(window[0]), float(length / count), count, margin)

    @property
    def times(self) -> Array:
        """Those of all points, with the margins."""
        steps = np.arange(-self.margin, self.n_steps + self.margin + 1)
        return self.start + self.step * steps

    @property
    def window(self) -> tuple[float, float]:
        """Its first and last time."""
        return self.start, self.start + self.step * self.n_steps

    @property
    def inside(self) -> slice:
        """The window's points."""
        return slice(self.margin, -self.margin)

    @cached_property
    def taper(self) -> Array:
        """Weights on those points."""
        u = np.linspace(0, 1, self.n_steps + 1)
        return np.sin(np.pi * np.minimum(np.minimum(u, 1 - u) / _TAPER, 0.5))

    @property
    def longest(self) -> float:
        """The lag from which on a correlogram's peak may lie beyond its end."""
        return (2 * self.margin - 1) * self.step

    def seconds(self, position: Array) -> Array:
        """Give the lag that a position in a correlogram stands for."""
        return 2 * self.step * (position - self.margin)

    def sampled(self, curve: Curve) -> Array:
        """Give a curve's rows at the points. Beyond its ends a curve stays level."""
        step = curve.times[1] - curve.times[0]
        positions = ((self.times - curve.times[0]) / step).clip(0, len(curve.times) - 1)
        # Smoothing first keeps the samples between the points of a coarser grid.
        width = self.step / step / 2
        reach = int(4 * width) + 3
        first = max(int(positions[0]) - reach, 0)
        rows = curve.rows[:, first : int(positions[-1]) + reach + 1]
        if width > 0.25:
            rows = ndimage.gaussian_filter1d(rows, width, axis=1, mode="nearest")
        return _cubic(positions - first, rows.shape[1]) @ rows

    @property
    def filters(self) -> Array:
        """The bank, as (n_filters, n_points, n_points)."""
        return _bank(self.n_steps, self.margin)

    def windowed(self, rows: Array, which: int, later: float = 0.0) -> Array:
        """Pass (..., n_points, n_places) rows through one filter, and the taper.

        The window is read so many seconds ``later``.
        """
        matrix = self.filters[which, self.inside]
        if later:
            points = self.margin + np.arange(self.n_steps + 1) + later / self.step
            matrix = _cubic(points, matrix.shape[1]) @ self.filters[which]
        return (self.taper[:, None] * matrix) @ rows


def _cubic(positions: Array, count: int) -> Array:
    """Give the matrix that interpolates by the spline of Catmull and Rom (1974)."""
    near = np.floor(positions).astype(int)[:, None] + np.arange(-1, 3)
    u = np.abs(near - positions[:, None])
    weights = np.where(u < 1, 1 + u**2 * (1.5 * u - 2.5), (1 - u) * (2 - u) ** 2 / 2)
    matrix = np.zeros((len(positions), count))
    np.add.at(matrix, (np.arange(len(near))[:, None], near.clip(0, count - 1)), weights)
    return matrix


@lru_cache(maxsize=32)
def _bank(n_steps: int, margin: int) -> Array:
    plain = np.eye(n_steps + 2 * margin + 1)
    # This is the filter that whitens an AR(1) process.
    whitening = [1, -np.exp(-1 / (_MEMORY * n_steps))]
    return np.array(
        [
            ndimage.gaussian_filter1d(matrix, share * n_steps, axis=0, mode="nearest")
            for matrix in (
                plain,
                ndimage.convolve1d(plain, whitening, 0, mode="nearest"),
            )
            for share in _SMOOTHINGS
        ]
    )
