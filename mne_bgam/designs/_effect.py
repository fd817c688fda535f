"""The estimate of one effect, with what the observations say about its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils._types import Array


@dataclass(frozen=True, eq=False)
class Effect:
    """An unsmoothed estimate, measured from the null value.

    ``influence`` has a row per independent unit, and the outer products of the rows
    sum to the covariance of ``mean``. That form serves every design alike.
    """

    mean: Array
    influence: Array
    df: float

    @cached_property
    def se(self) -> Array:
        """Standard error at each sample."""
        return np.sqrt(np.einsum("i...,i...->...", self.influence, self.influence))

    @cached_property
    def usable(self) -> Array:
        """Where there is variation to judge the mean by."""
        return self.se > 0

    @cached_property
    def t(self) -> Array:
        """Student's statistic, and zero where nothing varies."""
        zeros = np.zeros(self.mean.shape)
        return np.divide(self.mean, self.se, out=zeros, where=self.usable)

    @cached_property
    def bridged(self) -> Array:
        """A time course's mean, with straight lines across unusable samples."""
        known = np.flatnonzero(self.usable)
        return np.interp(np.arange(len(self.mean)), known, self.mean[known])

    @cached_property
    def bridged_influence(self) -> Array:
        """The rows of a time course, bridged likewise."""
        if self.usable.all():
            return self.influence
        known, every = np.flatnonzero(self.usable), np.arange(len(self.mean))
        return np.array([np.interp(every, known, row[known]) for row in self.influence])

    def without_gaps(self) -> "Effect":
        """Give the time course with its mean bridged, for fits that span the gaps."""
        return Effect(self.bridged, self.influence, self.df)
