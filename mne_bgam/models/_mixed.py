"""The default model of a time course.

Participants' curves, projected on a basis, are normal around the group's with an
inverse-Wishart covariance. Integrating that out leaves a multivariate t.

The group's prior is that same covariance, smoothed, and widened where the data stand
out. A stationary prior would not do: real effects are brief, and have the shape in
which participants differ, so it takes them for noise and shrinks them away.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import logit

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..designs._dataset import Dataset
from ..designs._effect import Effect
from ..smooths import ordered_basis, prior_decay
from ._dimension import choose_dimension
from ._link import Link
from ._noise import PRIOR_WEIGHT, Noise, estimate_noise
from ._priors import HalfStudentT, Hyper, LogUniform, check_priors

MOST_FUNCTIONS = 1000  # solving takes time in the cube of k
ROUGHNESS = 0.2  # no feature of the data is ever smoothed away entirely
_NUGGET = 1e-5  # low-passed data have almost no variance in the roughest functions


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The model of the basis coefficients b, with ``C = root @ root.T``.

    ``observed ~ N(b, s C)`` with ``s ~ df / chi2(df)``, and
    ``b ~ N(0, amplitude**2 F F' + ROUGHNESS s C)`` with ``F = prior_factor(corner)``.
    """

    basis: Array
    basis_name: str
    observed: Array
    root: Array
    envelope: Array  # multiplies a curve by its local scale, in the basis
    df: float
    amplitude: Hyper
    corner: Hyper
    link: Link

    def prior_factor(self, corner: Any) -> Any:
        """Factor the smooth prior of a curve whose expected RMS is 1."""
        n_times, k = self.basis.shape
        decay = prior_decay(self.basis_name, np.arange(k), corner)
        factor = self.envelope @ (decay[:, None] * self.root)
        return factor * (n_times / (factor**2).sum()) ** 0.5


def on_link_scale(dataset: Dataset, family: str) -> tuple[Effect, Link]:
    """Linearise proportions about the group's logit; leave Gaussian data be.

    The group's mean stays the estimand, so that chance means the same on both
    scales. The variance is the participants' own, whatever their dispersion.
    """
    effect = dataset.effect
    if family == "gaussian":
        return effect, Link("identity", dataset.chance, dataset.scale)
    assert dataset.cells is not None
    floor = 0.01 / len(dataset.values)
    levels = np.nan_to_num(mean_of_known(dataset.cells.mean), nan=0.5).clip(
        floor, 1 - floor
    )
    response = dataset.chance + dataset.scale * effect.mean
    if len(levels) == 1:
        link = Link("logit", float(logit(dataset.chance)))
        response = response.clip(floor, 1 - floor)
    else:
        middle = ndimage.gaussian_filter1d(logit(levels).mean(axis=0), 1, axis=0)
        link = Link("logit_difference", middle)
        response = response.clip(floor - 1, 1 - floor)
    latent = link.to_latent(response)
    gain = (dataset.scale / link.slope(latent)).astype(effect.influence.dtype)
    return Effect(latent, effect.influence * gain, effect.df), link


def automatic_dimension(effect: Effect) -> int:
    """Start generously, since the prior smooths whatever the data do not need."""
    n_times = len(effect.mean)
    # Cap k: no finite basis fits a step, and edges come from the change-point model.
    least, most = np.clip([n_times // 5, n_times // 3], [56, 128], [128, 400])
    return choose_dimension(effect, int(least), int(most))


def _local_scale(effect: Effect, noise: Noise) -> Array:
    """Give the size of the effect around each sample, in standard errors."""
    power = effect.bridged**2 + noise.sd**2
    return np.sqrt(ndimage.gaussian_filter1d(power, len(power) / 40)) / noise.sd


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
    noise = noise or estimate_noise(effect)
    covariance = noise.of(basis)
    covariance += _NUGGET * np.trace(covariance) / k * np.eye(k)
    size = float(np.sqrt(max(np.mean(effect.bridged**2), np.mean(effect.se**2))))
    scale = scales["effect_sd"] / link.scale if scales else 2.5 * size
    return MixedModel(
        basis,
        basis_name,
        observed=basis.T @ effect.bridged,
        root=np.linalg.cholesky(covariance),
        envelope=(basis.T * _local_scale(effect, noise)) @ basis,
        df=PRIOR_WEIGHT + effect.df,
        amplitude=Hyper("effect_sd", HalfStudentT(scale), start=size),
        corner=Hyper("corner", LogUniform(k / 5, k), start=k / 2),
        link=link,
    )
