"""The default model of a time course: a penalised spline with a sandwich covariance.

The effect is a sum of orthonormal functions, numbered j from the smoothest. The data's
coefficient on function j has the variance ``v[j]`` across participants' means, and the
effect's has the prior ``N(0, v[j] (corner / j)**4)``. That is a cubic spline's penalty
(Wahba, 1978), measured against the noise at each frequency. Well below the corner the
prior is flat, so a broad effect keeps its size.

The coefficients' errors are correlated, since participants differ by whole curves. The
posterior takes that correlation from the participants themselves (Müller, 2013).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import logit

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._effect import Effect
from ._link import Link, link_kind
from ._priors import check_priors
from .smooths import ordered_basis

# The corner of least squared error flattens peaks and biases the band. At twice that
# corner, the bias is small beside the noise.
_UNDERSMOOTHING = 2.0
# A real effect has about as much detail as the curves by which participants differ. The
# corner is therefore high enough to keep this share of those curves' power, even if
# noise hides the detail of the effect itself.
_PARTICIPANTS_BAND = 0.8
_ABOVE_FLOOR = 2  # times the white noise floor, which chance seldom exceeds
_N_CORNERS = 60  # tried, evenly on a log scale
_LEAST_PROPORTION = 0.01  # of one observation; keeps the logit of a mean of 0 finite
_LEAST_VARIANCE = 1e-10  # of the mean; low-passed data have none at high frequencies


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The model of the coefficients b on an orthonormal basis.

    ``observed[j] ~ N(b[j], variance[j])``, and b[j] has the prior precision
    ``penalty[j] / variance[j]``. ``influence`` has a row for each participant.
    """

    basis: Array
    observed: Array
    influence: Array
    variance: Array
    df: float
    link: Link
    corner: float
    total_variance: float = np.inf  # of a ridge prior, summed over the coefficients
    sample_df: Array | None = (
        None  # where missing data make them differ; df is the most
    )

    @cached_property
    def penalty(self) -> Array:
        """Each coefficient's prior precision, relative to that of its data."""
        spline = spline_penalty(len(self.observed), self.corner)
        # The ridge prior is spread over the functions in use.
        return spline + self.variance * np.sum(1 / (1 + spline)) / self.total_variance

    @property
    def gain(self) -> Array:
        """The share of each observed coefficient that the posterior mean keeps."""
        return 1 / (1 + self.penalty)

    def sandwich_root(self) -> Array:
        """Factor the posterior's scale matrix, ``G S G + G (1 - G) diag(S)``.

        The first term is the spread of the participants' smoothed curves. The second
        is the uncertainty about the detail that was smoothed away (Nychka, 1988). With
        uncorrelated errors they sum to the usual posterior variance, ``G S``.
        """
        smoothed = self.influence * self.gain
        doubt = self.gain * (1 - self.gain) * self.variance
        floor = _LEAST_VARIANCE * self.variance.mean()
        return np.linalg.cholesky(smoothed.T @ smoothed + np.diag(doubt + floor))


def on_link_scale(dataset: Dataset, family: str) -> tuple[Effect, Link]:
    """Linearise proportions about the group's logit; leave Gaussian data be.

    The group's mean stays the estimand, so that chance means the same on both
    scales. The variance is the participants' own, whatever their dispersion.
    """
    kind = link_kind(dataset, family)
    if kind == "identity":
        return dataset.effect, Link(kind, dataset.chance, dataset.scale)
    if kind == "logit":
        link = Link(kind, float(logit(dataset.chance)))
    else:
        means = (
            np.array([mean for mean, *_ in dataset.level_estimates().values()])
            if dataset.cells is None
            else mean_of_known(dataset.cells.mean)
        )
        floor = _LEAST_PROPORTION / len(dataset.values)
        logits = logit(np.nan_to_num(means, nan=0.5).clip(floor, 1 - floor))
        link = Link(kind, ndimage.gaussian_filter1d(logits.mean(axis=0), 1, axis=0))
    return linearised(dataset, link), link


def linearised(dataset: Dataset, link: Link) -> Effect:
    """Put the effect and its error on a link's scale, by the delta method."""
    effect, floor = dataset.effect, _LEAST_PROPORTION / len(dataset.values)
    response = dataset.chance + dataset.scale * effect.mean
    lowest = floor if link.kind == "logit" else floor - 1
    latent = link.to_latent(response.clip(lowest, 1 - floor))
    gain = (dataset.scale / link.slope(latent)).astype(effect.influence.dtype)
    return Effect.single(latent, effect.influence * gain, effect.df)


def spline_penalty(k: int, corner: float | Array) -> Array:
    """Give each function's prior precision, relative to that of its data."""
    return np.square(np.square(np.arange(k) / corner))


@lru_cache(maxsize=64)
def _corners_tried(k: int) -> tuple[Array, Array]:
    """Give the corners among which one is chosen, and their gains as columns."""
    corners = np.geomspace(1, k, _N_CORNERS)
    return corners, 1 / (1 + spline_penalty(k, corners[:, None])).T


def least_risk_corner(squares: Array, variance: Array) -> Array:
    """Choose the rank at which the prior halves a coefficient, by empirical Bayes.

    ``squares`` are the data's squared coefficients, and ``variance`` their errors'.
    Both are (..., k), and each curve gets its own corner.
    """
    corners, gains = _corners_tried(squares.shape[-1])
    gains = gains.astype(squares.dtype, copy=False)
    # Stein's (1981) unbiased estimate of the risk: squared bias plus variance.
    risks = (squares - variance) @ (1 - gains) ** 2 + variance @ gains**2
    return _UNDERSMOOTHING * corners[np.argmin(risks, axis=-1)]


def choose_corner(squares: Array, variance: Array) -> float:
    """Choose one curve's corner, which also keeps what its participants differ by."""
    k = len(squares)
    # The power above the white noise floor is that of participants' own curves. The
    # first two functions are left out, since offsets and drifts say nothing about
    # detail.
    power = np.cumsum(
        (variance[2:] - _ABOVE_FLOOR * np.median(variance[k // 2 :])).clip(min=0)
    )
    band = 2 + np.searchsorted(power, _PARTICIPANTS_BAND * power.max(initial=0))
    return max(float(least_risk_corner(squares, variance)), _UNDERSMOOTHING * int(band))


def smoothed_df(
    df: float | Array, variance: Array, corners: dict[int, float]
) -> tuple[float, Array | None]:
    """Give the most degrees of freedom, and each smoothed sample's if they differ.

    A smoothed sample draws on its neighbours along the axes of ``corners``. Their
    degrees of freedom are averaged harmonically, each weighted by its variance.
    """
    if np.ndim(df) == 0:
        return float(df), None
    # A spline's kernel has this bandwidth in samples (Silverman, 1984).
    widths = [
        length / (np.pi * corners.get(axis, np.inf))
        for axis, length in enumerate(variance.shape)
    ]
    weights = variance + _LEAST_VARIANCE * variance.mean(dtype=float)
    total, by_df = (ndimage.gaussian_filter(w, widths) for w in (weights, weights / df))
    return float(np.max(df)), np.round(total / by_df, 1)


def mixed_model(
    effect: Effect,
    link: Link,
    basis_name: str,
    k: int,
    priors: Any,
    sample_df: float | Array | None = None,
) -> MixedModel:
    """Project the effect and its error on the basis, and set the prior."""
    scales = check_priors(priors, ["effect_sd"], "model='mixed'")
    n_times = len(effect.mean)
    basis = ordered_basis(basis_name, np.arange(n_times, dtype=float), k)
    observed, influence = effect.bridged.mean @ basis, effect.bridged.influence @ basis
    variance = np.sum(influence**2, axis=0)
    variance = np.maximum(variance, _LEAST_VARIANCE * variance.mean())
    corner = choose_corner(observed**2, variance)
    total = n_times * (scales.get("effect_sd", np.inf) / link.scale) ** 2
    df, each = smoothed_df(
        effect.df if sample_df is None else sample_df, effect.variance, {0: corner}
    )
    return MixedModel(
        basis, observed, influence, variance, df, link, corner, total, each
    )
