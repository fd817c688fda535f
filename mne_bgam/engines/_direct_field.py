"""The default model over several axes, by local empirical Bayes.

Along each axis in turn, the effect is a sum of smooths whose widths double. Each has
a prior variance that changes from place to place and is learnt there, so that a
broad effect is pooled and a focal or sharp one is left where it is.
"""

import numpy as np

from .._utils._types import Array
from ..designs._effect import Effect
from ..models._link import Link
from ..smooths._scales import Scales
from ._posterior import PointwisePosterior

_LEAST_GAIN = 0.15  # no detail is ever known to be absent
# The gains are estimates, and neighbouring widths err together. Both add to the
# variance that shrinking leaves unexplained.
_DOUBT = 3.0


def _squares(rows: Array) -> Array:
    return np.einsum("i...,i...->...", rows, rows)


def solve_field(effect: Effect, scales: list[Scales], link: Link) -> PointwisePosterior:
    """Shrink the detail at each width, and pass the residuals through alike."""
    # Row 0 is the mean; the others give the variance of whatever is done to it.
    stack = np.empty((1 + len(effect.influence), *effect.mean.shape), dtype=np.float32)
    stack[0], stack[1:] = effect.mean * effect.usable, effect.influence
    unexplained = np.zeros(effect.mean.shape, dtype=np.float32)
    for axis, smoother in enumerate(scales):
        finer = smoother.project(stack, axis + 1)
        stack = np.zeros_like(finer)
        for level in range(smoother.n_levels):
            coarser = smoother.smooth(finer, axis + 1, level)
            finer -= coarser
            noise = smoother.pool(_squares(finer[1:]), axis, level).clip(min=1e-30)
            power = smoother.pool(finer[0] ** 2, axis, level).clip(min=1e-30)
            gain = np.maximum(1 - noise / power, _LEAST_GAIN)
            unexplained += _DOUBT * gain * (1 - gain) * noise
            finer *= gain
            stack += finer
            finer = coarser
        stack += finer
    centre, variance = stack[0], _squares(stack[1:]) + unexplained
    scale = np.sqrt(variance, dtype=float)
    centre = np.where(effect.usable, centre, 0).astype(float)
    return PointwisePosterior(
        centre, np.maximum(scale, 1e-12), max(effect.df, 3.0), link
    )
