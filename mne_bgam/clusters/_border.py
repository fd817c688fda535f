"""Trimming the halo that smoothing leaves around an effect in a field.

Each candidate sample belongs to the effect or not. Its own data give a Bayes factor,
and an Ising prior favours agreeing with its neighbours. The posterior is approximated
by mean-field updates, as in image segmentation with a Markov random field.
"""

import numpy as np
from scipy import special

from .._utils._arrays import t_to_z
from .._utils._types import Array
from ..design._effect import Effect
from ..io.places._neighbours import Neighbours

_COHESION = 2.5  # prior log odds of belonging when every neighbour does
_ROUNDS = 4  # of updates; a halo is only a few samples deep


def _log_bayes_factor(z: Array, height: Array) -> Array:
    """Weigh an effect against none, given the height of the strongest neighbour.

    With equal probability a sample is on a plateau of that height, or on a flank and
    so uniform between that height and zero. Both arguments are in standard errors.
    """
    on_plateau = -((z - height) ** 2 + np.log(2 * np.pi)) / 2
    on_flank = np.log(
        np.maximum(special.ndtr(z) - special.ndtr(z - height), 1e-300) / height
    )
    at_null = -(z**2 + np.log(2 * np.pi)) / 2
    return np.logaddexp(on_plateau, on_flank) - np.log(2) - at_null


def trim_border(
    sign: Array, effect: Effect, smooth: Array, neighbours: Neighbours
) -> Array:
    """Drop candidates that are more likely at the null than part of the effect.

    Beside a strong effect, a sample's own data tell the two apart. Within a weak one
    they cannot, and the share of neighbours that belong decides. ``smooth`` has the
    smoothed contrasts along its first axis.
    """
    effect, smooth = effect.along(smooth), np.linalg.norm(smooth, axis=0)
    index = np.flatnonzero(sign)
    if not len(index):
        return sign
    signs = sign.ravel()[index]
    one, other = neighbours.links(index, signs > 0)
    source, target = np.concatenate([one, other]), np.concatenate([other, one])
    height = np.abs(smooth.ravel()[index])
    np.maximum.at(height, source, height[target])
    z = t_to_z(signs * effect.t.ravel()[index], effect.df)
    evidence = _log_bayes_factor(z, np.maximum(height / effect.se.ravel()[index], 1e-3))
    degree = neighbours.degree(index)
    belongs = np.ones(len(index))
    for _ in range(_ROUNDS):
        agreement = 2 * np.bincount(source, belongs[target], len(index)) - degree
        belongs = special.expit(
            evidence + _COHESION * agreement / np.maximum(degree, 1)
        )
    trimmed = sign.copy()
    trimmed.ravel()[index[belongs < 0.5]] = 0
    return trimmed
