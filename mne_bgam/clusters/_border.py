"""Trimming the halo that smoothing leaves around an effect in a field."""

import numpy as np
from scipy import special

from .._utils._types import Array
from ..designs._effect import Effect
from ._neighbours import Neighbours

_COHESION = 2.5  # prior log odds of belonging when every neighbour does
_ROUNDS = 4


def _log_bayes_factor(t: Array, reach: Array) -> Array:
    """Weigh an effect against none, given how strong the neighbours are.

    A sample either shares its strongest neighbour's level, or lies anywhere between
    that and zero. Both arguments are in standard errors.
    """
    variance = 1 + (reach / 4) ** 2
    level = -((t - reach) ** 2 / variance + np.log(2 * np.pi * variance)) / 2
    slope = np.log(
        np.maximum(special.ndtr(t) - special.ndtr(t - reach), 1e-300) / reach
    )
    return np.logaddexp(level, slope) - np.log(2) + (t**2 + np.log(2 * np.pi)) / 2


def trim_border(
    sign: Array, effect: Effect, smooth: Array, neighbours: Neighbours
) -> Array:
    """Drop candidates that are more likely at the null than part of the effect.

    Beside a strong effect, a sample's own data tell the two apart. Within a weak one
    they cannot, and the share of neighbours that belong decides.
    """
    index = np.flatnonzero(sign)
    if not len(index):
        return sign
    own_sign = sign.ravel()[index]
    one, other = neighbours.links(index, own_sign > 0)
    source, target = np.concatenate([one, other]), np.concatenate([other, one])
    height = np.abs(smooth.ravel()[index])
    np.maximum.at(height, source, height[target])
    t = own_sign * effect.t.ravel()[index]
    z = np.sign(t) * np.sqrt((effect.df - 0.5) * np.log1p(t**2 / effect.df))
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
