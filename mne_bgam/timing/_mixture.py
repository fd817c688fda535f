"""Who has a wave, how large and when, in a population in which only some may have it.

A share of the population has the wave. Among them, its size is normal and above zero,
and so are its lag and the logarithm of its stretch. The share, the mean size and the
three SDs are summed out on a grid, so each person's probability allows for the doubt
about all five.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from .._utils._types import Array
from ._templates import log_factors
from ._warps import Warps

# Over the size of the group's mean, which is smaller the fewer have the wave.
_MEAN_SIZES = np.geomspace(0.15, 16, 20)
# Of sizes, as a share of their mean. The largest puts many next to zero, where only
# clean curves can tell them from those without a wave.
_SIZE_SDS = np.array([0.2, 0.4, 0.9])
_SIZE_SD_PRIOR = np.array([0.5, 0.45, 0.05])
_SHARES = np.r_[0, (np.arange(20) + 0.5) / 20, 1]
_FAR = 200.0  # a log Bayes factor beyond which nothing changes
_EVERYONE = 0.1  # the prior probability that all have the wave, if anybody does


def _share_prior(nobody: float) -> Array:
    between = np.full(len(_SHARES) - 2, (1 - _EVERYONE) / (len(_SHARES) - 2))
    return np.r_[nobody, (1 - nobody) * np.r_[between, _EVERYONE]]


@dataclass(frozen=True, eq=False)
class Mixture:
    """The posterior. All but the first two hold if a person has the wave."""

    probability: Array  # (n,) that they have it
    log_factor: Array  # (n,) the log Bayes factor of their own curve for that
    warps: Array  # (n, n_warps) probabilities
    sizes: Array  # (n, n_warps) means, as factors on the template
    squares: Array  # (n, n_warps) means of the sizes' squares
    populations: Array  # the probability of each of ``Warps.populations``
    somebody: float  # the probability that anybody has the wave

    @classmethod
    def of(cls, match: Array, energy: Array, warps: Warps, nobody: float) -> Self:
        """Weigh each person's whitened products with their warped templates.

        ``match`` is a template's product with their curve, and ``energy`` with itself.
        ``nobody`` is the prior probability that the wave is only noise.
        """
        length = np.sqrt(energy.clip(min=1e-12))
        means, shares = (a.ravel() for a in np.meshgrid(_MEAN_SIZES, _SIZE_SDS))
        # The axes are the person, the distribution of sizes, and the warp.
        mean, share = means[:, None], shares[:, None]
        logs = log_factors((match / length)[:, None], mean * length[:, None], share)
        top = logs.max(axis=(1, 2), keepdims=True)
        likelihood, (each, prior) = np.exp(logs - top), warps.populations
        # The last axes are now the distribution of warps, and the share who have it.
        by_population = (likelihood @ each.T).clip(min=1e-100)
        # Both cases are divided by the likelier, or clean curves would overflow.
        top = top[..., None]
        has = by_population[..., None] * np.exp(top.clip(-_FAR, 0)) * _SHARES
        either = has + (np.exp(-top.clip(0, _FAR)) * (1 - _SHARES) + 1e-300)
        joint = np.log(either).sum(axis=0)
        joint += np.log(np.repeat(_SIZE_SD_PRIOR, len(_MEAN_SIZES)))[:, None, None]
        joint = special.softmax(joint + np.log(np.outer(prior, _share_prior(nobody))))
        # Dividing by a person's own term leaves what the others say.
        by_others = joint / either
        with_wave = np.einsum("...s,...s->...", by_others, has) + 1e-300
        probability = with_wave.sum(axis=(1, 2))
        expected = np.sum(by_others @ _SHARES, axis=(1, 2)) + 1e-300
        given = with_wave / probability[:, None, None]
        weights = likelihood * ((given / by_population) @ each)
        by_warp = weights.sum(axis=1)
        weights /= by_warp[:, None].clip(min=1e-300)
        variance = 1 / (energy[:, None] + (mean * share) ** -2)
        sizes = (variance * (match[:, None] + 1 / (mean * share**2))).clip(min=0)
        somebody = joint[..., 1:].sum(axis=(0, 2)) + 1e-300
        return cls(
            probability.clip(max=1),
            np.log(probability / expected) + top.ravel().clip(0, _FAR),
            by_warp / by_warp.sum(axis=1, keepdims=True),
            np.sum(weights * sizes, axis=1),
            np.sum(weights * (sizes**2 + variance), axis=1),
            somebody / somebody.sum(),
            float(somebody.sum()),
        )
