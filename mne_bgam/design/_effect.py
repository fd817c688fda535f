"""The estimate of an effect, with what the observations say about its error.

An effect is one contrast, or several that are tested as one, as for a factor of three
levels. Several are orthonormal, so that nothing depends on how a factor is coded. The
length of their vector is then the root mean square by which the levels' means depart
from equality, which the manual calls the spread.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from .._utils._types import Array


@dataclass(frozen=True, eq=False)
class Effect:
    """Estimates at each sample, measured from the null value.

    ``shares`` has a row for each independent unit, and the outer products of the rows
    sum to the covariance of the estimates. That form serves every design alike.
    """

    contrasts: Array  # (n_contrasts, n_times, *places)
    shares: Array  # (n_contrasts, n_units, n_times, *places)
    df: float  # of one contrast's variance
    f_df: tuple[float, float]  # of the numerator and the denominator of ``f``

    @classmethod
    def single(cls, mean: Array, influence: Array, df: float) -> Self:
        """Make the effect of one contrast, from arrays that lack the contrast axis."""
        return cls(mean[None], influence[None], df, (1.0, df))

    @property
    def is_signed(self) -> bool:
        """Whether it is one contrast, which can be positive or negative."""
        return len(self.contrasts) == 1

    def along(self, direction: Array) -> "Effect":
        """Project several contrasts on a direction at each sample; one stays as it is.

        Where the direction is zero, any other serves.
        """
        if self.is_signed:
            return self
        size = np.linalg.norm(direction, axis=0)
        unit = np.where(
            size > 0, direction / np.maximum(size, 1e-30), len(direction) ** -0.5
        )
        rows = np.einsum(
            "ki...,k...->i...", self.shares, unit.astype(self.shares.dtype)
        )
        return Effect.single(np.sum(self.contrasts * unit, axis=0), rows, self.df)

    @cached_property
    def mean(self) -> Array:
        """The contrast, or the spread of several, shaped like one observation."""
        return self.contrasts[0] if self.is_signed else self.length

    @cached_property
    def influence(self) -> Array:
        """Each unit's share of the error of ``mean``, along a first axis."""
        return self.along(self.contrasts).shares[0]

    @property
    def length(self) -> Array:
        """The distance from the null, with what noise adds to it."""
        return np.linalg.norm(self.contrasts, axis=0)

    @cached_property
    def variance(self) -> Array:
        """The sum of the contrasts' variances."""
        return np.einsum("ki...,ki...->...", self.shares, self.shares)

    @cached_property
    def se(self) -> Array:
        """The standard error of ``mean``."""
        return np.sqrt(self.along(self.contrasts).variance)

    @cached_property
    def usable(self) -> Array:
        """Where there is variation to judge the estimates by."""
        return self.variance > 0

    @property
    def t(self) -> Array:
        """Student's statistic of ``mean``, and zero where nothing varies."""
        return self.mean / np.where(self.se > 0, self.se, np.inf)

    @property
    def f(self) -> Array:
        """The ANOVA-type statistic of Brunner, Dette and Munk (1997), or zero.

        It is the usual F in a balanced design, and the square of t for one contrast.
        """
        return self.length**2 / np.where(self.usable, self.variance, np.inf)

    def critical_value(self, p_value: float, tail: int = 0) -> float:
        """Give the t that has this p-value or, for several contrasts, the F."""
        if self.is_signed:
            return float(-special.stdtrit(self.df, p_value / (1 if tail else 2)))
        return float(special.fdtri(*self.f_df, 1 - p_value))

    def during(self, times: slice) -> Self:
        """Keep some times, or reverse them."""
        return replace(
            self, contrasts=self.contrasts[:, times], shares=self.shares[:, :, times]
        )

    def filtered(self, weights: Array) -> Self:
        """Take weighted sums over time. ``weights`` is (n_times, n_sums)."""
        return replace(
            self,
            contrasts=np.einsum("ts,kt...->ks...", weights, self.contrasts),
            shares=np.einsum("ts,kit...->kis...", weights, self.shares),
        )

    @cached_property
    def bridged(self) -> "Effect":
        """One contrast over time, with straight lines across unusable samples."""
        if self.usable.all():
            return self
        known, every = np.flatnonzero(self.usable), np.arange(len(self.mean))
        rows = [np.interp(every, known, r[known]) for r in (self.mean, *self.influence)]
        return Effect.single(rows[0], np.array(rows[1:]), self.df)
