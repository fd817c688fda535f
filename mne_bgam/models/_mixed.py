"""The default model of a time course.

Participants' curves, projected on a basis, are normal around the group's with an
inverse-Wishart covariance. Integrating that out leaves a multivariate t.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import logit

from .._types import Array
from ..adapters._array import mean_of_known
from ..smooths import ordered_basis, prior_decay
from ._dimension import choose_dimension
from ._effect import Effect
from ._link import Link
from ._noise import PRIOR_WEIGHT, Noise, estimate_noise
from ._priors import Hyper, check_priors
from ._sample import Sample

MOST_FUNCTIONS = 1000
_MOST_AUTOMATIC = 300
_NUGGET = 1e-5  # low-passed data have almost no variance in the roughest functions


@dataclass(frozen=True, eq=False)
class MixedModel:
    """``observed ~ N(coefficients, scatter / chi2(df))``, in a smooth basis."""

    basis: Array
    basis_name: str
    observed: Array
    scatter: Array
    df: float
    amplitude: Hyper
    corner: Hyper
    link: Link

    def relative_sd(self, corner: Any) -> Any:
        """Give the coefficients' prior SDs for a curve whose expected RMS is 1."""
        n_times, k = self.basis.shape
        decay = prior_decay(self.basis_name, np.arange(k), corner) + 1e-9
        return decay * (n_times / (decay**2).sum()) ** 0.5


def on_link_scale(sample: Sample, family: str) -> tuple[Effect, Link]:
    """Linearise proportions about the group's logit; leave Gaussian data be.

    The group's mean stays the estimand, so that chance means the same on both
    scales. The variance is the participants' own, whatever their dispersion.
    """
    effect = sample.effect
    if family == "gaussian":
        return effect, Link("identity", sample.chance, sample.scale)
    assert sample.cells is not None
    floor = 0.01 / len(sample.values)
    levels = np.nan_to_num(mean_of_known(sample.cells.mean), nan=0.5).clip(floor, 1 - floor)
    response = sample.chance + sample.scale * effect.mean
    if len(levels) == 1:
        link = Link("logit", float(logit(sample.chance)))
        response = response.clip(floor, 1 - floor)
    else:
        middle = ndimage.gaussian_filter1d(logit(levels).mean(axis=0), 1, axis=0)
        link = Link("logit_difference", middle)
        response = response.clip(floor - 1, 1 - floor)
    latent = link.to_latent(response)
    gain = (sample.scale / link.slope(latent)).astype(effect.influence.dtype)
    return Effect(latent, effect.influence * gain, effect.df), link


def automatic_dimension(effect: Effect) -> int:
    """Start generously, since the prior smooths whatever the data do not need."""
    least = int(np.clip(len(effect.mean) / 5, 56, 128))
    return choose_dimension(effect, least, _MOST_AUTOMATIC)


def mixed_model(
    effect: Effect,
    link: Link,
    basis_name: str,
    k: int,
    priors: Any,
    noise: Noise | None = None,
) -> MixedModel:
    """Project the effect and its error on the basis, and set the priors."""
    scales = check_priors(priors, ["effect_sd"], "model='mixed'")
    basis = ordered_basis(basis_name, np.arange(len(effect.mean), dtype=float), k)
    stationary, observed = (noise or estimate_noise(effect)).project(basis)
    stationary += _NUGGET * np.trace(stationary) / k * np.eye(k)
    size = float(np.sqrt(max(np.mean(effect.bridged**2), np.mean(effect.se**2))))
    scale = scales["effect_sd"] / link.scale if scales else 2.5 * size
    return MixedModel(
        basis,
        basis_name,
        observed=basis.T @ effect.bridged,
        scatter=PRIOR_WEIGHT * stationary + effect.df * observed,
        df=PRIOR_WEIGHT + effect.df + 2,
        amplitude=Hyper("effect_sd", "half_t", size, scale, in_data_units=True),
        corner=Hyper("corner", "log_uniform", np.sqrt(2 * k), 2, k),
        link=link,
    )
