"""The posterior of a curve, as a mixture, as draws, or point by point."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from .._utils._arrays import slices, t_to_z
from .._utils._threads import in_threads, one_blas_thread
from .._utils._types import Array
from ._link import Link

# Gauss-Hermite quadrature, for the moments of a curve after a nonlinear link.
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_BISECTIONS = 26  # each halves the error, which ends near 1e-7 SDs
_MOST_EXACT_DF = 200  # beyond it a normal approximation is as good, and far quicker
_TAILS_AT_ONCE = 2**14
_LEAST_DF = 3.0  # a Student t with 2 has no variance


def t_quantile(df: float | Array, probability: float) -> Array:
    """Give Student's quantile, computed once for each distinct df of a field."""
    distinct, index = np.unique(df, return_inverse=True)
    return special.stdtrit(distinct, probability)[index].reshape(np.shape(df))


def _t_sides(df: float | Array, t: Array) -> tuple[Array, Array]:
    """Give the probabilities that a Student t centred on ``t`` is below and above 0."""
    tail, each_df = -np.abs(t), np.broadcast_to(df, t.shape)
    step = max(_TAILS_AT_ONCE * len(t) // t.size, 1)
    in_threads(
        lambda part: special.stdtr(each_df[part], tail[part], out=tail[part]),
        slices(len(t), step),
    )
    return np.where(t > 0, tail, 1 - tail), np.where(t > 0, 1 - tail, tail)


def t_sd(df: float | Array) -> Array:
    """Give the SD of Student's t or, if it has none, that of one with its 95% range."""
    usable = np.maximum(df, _LEAST_DF)
    sd = 1 / np.sqrt(1 - 2 / usable)
    if np.min(df) >= _LEAST_DF:
        return sd
    return sd * t_quantile(df, 0.975) / t_quantile(usable, 0.975)


def widening(df: float, sample_df: Array | None) -> float | Array:
    """Give the factor that widens draws with ``df`` to each sample's 95% interval."""
    if sample_df is None:
        return 1.0
    return t_quantile(sample_df, 0.975) / t_quantile(df, 0.975)


class Student:
    """A posterior whose error is Student's t, with fewer df where data are missing."""

    df: float
    sample_df: Array | None

    @property
    def each_df(self) -> float | Array:
        """The degrees of freedom of every sample, or one number for all."""
        return self.df if self.sample_df is None else self.sample_df


class Evidence(ABC):
    """How strongly each sample speaks against a null value."""

    @abstractmethod
    def statistic(self, null: float) -> Array:
        """Give a number like t or F, which is 0 at the null."""

    @abstractmethod
    def sides(self, value: float) -> tuple[Array, Array]:
        """Give the probabilities of lying below and above a value.

        Both are computed directly, so that the small one keeps its precision.
        """

    @abstractmethod
    def reaches(self, null: float, odds: float) -> tuple[Array, Array]:
        """Mark where the odds of lying below, and above, the null are this high."""


@dataclass(frozen=True, eq=False)
class Contour(Evidence):
    """The evidence that several contrasts are not all zero, which is their only null.

    F gives the posterior mass outside the credible region that just reaches zero (Box
    and Tiao, 1973). With one contrast that is twice the lesser side, so half of it
    puts several levels on the scale of a signed effect.
    """

    f: Array
    df: tuple[float, float]

    def statistic(self, null: float) -> Array:
        """Give F."""
        return self.f

    def sides(self, value: float) -> tuple[Array, Array]:
        """Give the sides of a positive effect that is as far from the null."""
        lesser = np.maximum(special.fdtrc(*self.df, self.f, dtype=float) / 2, 1e-300)
        return lesser, 1 - lesser

    def reaches(self, null: float, odds: float) -> tuple[Array, Array]:
        """Mark where the odds are this high. A spread never lies below the null."""
        above = self.f >= special.fdtri(*self.df, 1 - 2 / (1 + odds))
        return np.zeros_like(above), above


class Posterior(Evidence):
    """Everything is on the response scale, with the shape of one observation."""

    def statistic(self, null: float) -> Array:
        """Give the mean's distance from the null, in posterior SDs."""
        mean, sd = self.moments()
        return (mean - null) / sd

    def reaches(self, null: float, odds: float) -> tuple[Array, Array]:
        """Mark where the odds are this high. Two quantiles are quicker than a CDF."""
        doubt = 1 / (1 + odds)
        return self.quantile(1 - doubt) <= null, self.quantile(doubt) >= null

    @abstractmethod
    def moments(self) -> tuple[Array, Array]:
        """Give the mean and the SD."""

    @abstractmethod
    def quantile(self, probability: float) -> Array:
        """Give a pointwise quantile."""

    def draws(self, count: int, seed: int) -> dict[str, Array]:
        """Draw ``"curve"`` and other parameters, with chain and draw as first axes."""
        raise ValueError(
            "The default model over several axes keeps pointwise posteriors, not joint "
            "draws. Fit one time course (picks=...), or use credible_interval()."
        )


def _response_moments(link: Link, mean: Array, sd: Array) -> tuple[Array, Array]:
    if link.kind == "identity":
        return link.to_response(mean), link.scale * sd
    first, second = np.zeros(mean.shape), np.zeros(mean.shape)
    for node, weight in zip(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum()):
        value = link.to_response(mean + node * sd)
        first += weight * value
        second += weight * value**2
    return first, np.sqrt(np.maximum(second - first**2, 1e-30))


@dataclass(frozen=True, eq=False)
class MixturePosterior(Posterior, Student):
    """Multivariate t components over the coefficients of a basis.

    Component m has the mean ``centres[m]`` and the scale matrix ``F @ F.T``, where
    ``F = factors[factor_of[m]] * scales[m]``.
    """

    basis: Array
    weights: Array
    centres: Array
    factors: Array
    factor_of: Array
    scales: Array
    df: float
    link: Link
    shape: tuple[int, ...]
    parameters: dict[str, Array] = field(default_factory=dict)
    sample_df: Array | None = None

    @cached_property
    @one_blas_thread()  # as in a fit, so that a result read from a file rounds alike
    def _pointwise(self) -> tuple[Array, Array]:
        variance = np.empty((len(self.weights), len(self.basis)))
        for number, factor in enumerate(self.factors):
            members = self.factor_of == number
            loadings = self.basis @ factor
            loadings *= loadings
            variance[members] = self.scales[members] ** 2 @ loadings.T
        return self.centres @ self.basis.T, np.sqrt(variance)

    @cached_property
    def _latent_moments(self) -> tuple[Array, Array]:
        centre, scale = self._pointwise
        mean = self.weights @ centre
        variance = self.weights @ (
            (scale * t_sd(self.each_df)) ** 2 + (centre - mean) ** 2
        )
        return mean.reshape(self.shape), np.sqrt(variance).reshape(self.shape)

    def moments(self) -> tuple[Array, Array]:
        """Give the mean and the SD."""
        return _response_moments(self.link, *self._latent_moments)

    def error_rows(self) -> Array:
        """Give rows whose outer products sum to the likeliest component's scale."""
        best = np.argmax(self.weights)
        return (self.factors[self.factor_of[best]] * self.scales[best]).T @ self.basis.T

    def _latent_sides(self, latent: Array) -> tuple[Array, Array]:
        centre, scale = self._pointwise
        t = (centre - np.ravel(latent)) / scale
        if np.min(self.each_df) <= _MOST_EXACT_DF:
            tail = special.stdtr(self.each_df, -np.abs(t))
        elif np.isfinite(self.df):
            tail = special.ndtr(-np.abs(t_to_z(t, self.df)))
        else:
            tail = special.ndtr(-np.abs(t))
        below = self.weights @ np.where(t > 0, tail, 1 - tail)
        above = self.weights @ np.where(t > 0, 1 - tail, tail)
        return below.reshape(self.shape), above.reshape(self.shape)

    def sides(self, value: float) -> tuple[Array, Array]:
        """Give the probabilities of lying below and above a value."""
        return self._latent_sides(self.link.to_latent(value))

    def quantile(self, probability: float) -> Array:
        """Give a pointwise quantile, by bisection if there are several components."""
        if len(self.weights) == 1 and np.isfinite(self.df):
            centre, scale = self._pointwise
            latent = centre + t_quantile(self.each_df, probability) * scale
            return self.link.to_response(latent.reshape(self.shape))
        mean, sd = self._latent_moments
        step = sd / np.sqrt(min(probability, 1 - probability))  # Chebyshev's bound
        guess = mean
        for _ in range(_BISECTIONS):
            step = step / 2
            too_low = self._latent_sides(guess)[0] < probability
            guess = guess + np.where(too_low, step, -step)
        return self.link.to_response(guess)

    def draws(self, count: int, seed: int) -> dict[str, Array]:
        """Draw independently, in up to four chains for ArviZ's sake."""
        rng = np.random.default_rng(seed)
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.scales.shape[1])) * self.scales[chosen]
        if np.isfinite(self.df):
            noise *= np.sqrt(self.df / rng.chisquare(self.df, (count, 1)))
        coefficients = self.centres[chosen]
        for number, factor in enumerate(self.factors):
            members = self.factor_of[chosen] == number
            coefficients[members] += noise[members] @ factor.T
        chains = (np.gcd(count, 4), -1)
        curves = (coefficients @ self.basis.T).reshape(*chains, *self.shape)
        if self.sample_df is not None:
            mean = self._latent_moments[0]
            curves = mean + (curves - mean) * widening(self.df, self.sample_df)
        drawn = {name: v[chosen].reshape(chains) for name, v in self.parameters.items()}
        return {"curve": self.link.to_response(curves), **drawn}


@dataclass(frozen=True, eq=False)
class DrawsPosterior(Posterior):
    """Draws with chain and draw as the first axes.

    ``sign`` is a curve that is positive exactly when this one is. It frees the odds
    against zero from the number of draws.
    """

    curves: Array
    parameters: dict[str, Array] = field(default_factory=dict)
    sample_stats: dict[str, Array] = field(default_factory=dict)
    sign: MixturePosterior | None = None

    def moments(self) -> tuple[Array, Array]:
        """Give the mean and the SD."""
        return self.curves.mean(axis=(0, 1)), self.curves.std(axis=(0, 1))

    def sides(self, value: float) -> tuple[Array, Array]:
        """Count draws, adding half of one to each side so that odds stay finite."""
        if self.sign is not None and value == 0:
            return self.sign.sides(0.0)
        count = self.curves.shape[0] * self.curves.shape[1]
        above = (np.sum(self.curves > value, axis=(0, 1)) + 0.5) / (count + 1)
        return 1 - above, above

    def quantile(self, probability: float) -> Array:
        """Give a pointwise quantile."""
        return np.quantile(self.curves, probability, axis=(0, 1))

    def draws(self, count: int, seed: int) -> dict[str, Array]:
        """Give the draws that were made."""
        return {"curve": self.curves, **self.parameters}


@dataclass(frozen=True, eq=False)
class PointwisePosterior(Posterior, Student):
    """A Student t at each point of a field that is too large to draw."""

    centre: Array
    scale: Array
    df: float
    link: Link
    sample_df: Array | None = None

    def moments(self) -> tuple[Array, Array]:
        """Give the mean and the SD."""
        sd = self.scale * t_sd(self.each_df)
        return _response_moments(self.link, self.centre, sd)

    def sides(self, value: float) -> tuple[Array, Array]:
        """Give the probabilities of lying below and above a value."""
        t = (self.centre - self.link.to_latent(value)) / self.scale
        return _t_sides(self.each_df, t)

    def quantile(self, probability: float) -> Array:
        """Give a pointwise quantile."""
        distance = t_quantile(self.each_df, probability) * self.scale
        return self.link.to_response(self.centre + distance)


@dataclass(frozen=True, eq=False)
class SpreadPosterior(Posterior, Student):
    """How far several levels lie apart at each point: the length of their contrasts.

    Noise across the vector of contrasts adds to its squared length, and is taken off.
    Noise along it gives a Student t. What would fall below zero is at zero.
    """

    length: Array
    scale: Array  # of the noise along the vector
    excess: Array  # the variance across it
    df: float
    sample_df: Array | None = None

    def moments(self) -> tuple[Array, Array]:
        """Give the median, since a length's mean is never 0, and the noise's SD."""
        return self.quantile(0.5), self.scale * t_sd(self.each_df)

    def sides(self, value: float) -> tuple[Array, Array]:
        """Give the probabilities of lying below and above a value of 0 or more."""
        t = (self.length - np.sqrt(value**2 + self.excess)) / self.scale
        return _t_sides(self.each_df, t)

    def quantile(self, probability: float) -> Array:
        """Give a pointwise quantile."""
        length = self.length + t_quantile(self.each_df, probability) * self.scale
        return np.sqrt(np.maximum(length.clip(min=0) ** 2 - self.excess, 0))

    def draws(self, count: int, seed: int) -> dict[str, Array]:
        """Refuse, since only pointwise posteriors are kept."""
        raise ValueError(
            "A test of several levels keeps no joint draws. Fit a contrast of two, as "
            "pairwise=True does."
        )
