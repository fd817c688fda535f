"""Turning any effect into one signed curve near an edge, where a rise is fitted.

Levels that start to differ do so in some direction among their contrasts. Along it the
effect is zero, and then rises like any other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..designs._effect import Effect
from ..models._noise import estimate_noise
from ._locate import crossings
from ._rise import Rise

LEADING_SHARE = 0.3  # of a place's weight in a cluster, earliest first


def _projected(
    mean: Array, rows: Array, smooth: Array, when: Array, df: float
) -> tuple[Effect, Array]:
    """Project (m, times, places) on each place's mean over the times in ``when``.

    That direction holds noise, which matches itself and would pass for an effect. Each
    observation's product with its own part of it is therefore left out.
    """
    direction = np.einsum("ktp,tp->kp", mean, when)
    length = np.maximum(np.linalg.norm(direction, axis=0), 1e-30)
    own_part = np.einsum("kitp,tp->kip", rows, when) / length
    unit = direction / length
    course = np.einsum("ktp,kp->tp", mean, unit) - np.einsum(
        "kitp,kip->tp", rows, own_part
    )
    effect = Effect.single(course, np.einsum("kitp,kp->itp", rows, unit), df)
    return effect, np.einsum("ktp,kp->tp", smooth, unit)


@dataclass(frozen=True, eq=False)
class Directions:
    """The contrasts of an effect, as observed and as smoothed."""

    effect: Effect
    smooth: Array

    @cached_property
    def _whole(self) -> Rise:
        return Rise(
            self.effect.without_gaps(), estimate_noise(self.effect), self.smooth[0]
        )

    def rise(self, cluster: Cluster, name: str) -> Rise:
        """Follow the direction of a time course's rise, or for the offset its fall."""
        if self.effect.is_signed:
            return self._whole
        joint, backwards = self.effect, name == "offset"
        spread = joint.along(self.smooth)
        lengths = Rise(
            spread, estimate_noise(spread), np.linalg.norm(self.smooth, axis=0)
        )
        first, last = crossings(cluster)
        if backwards:
            first, last = len(spread.mean) - 1 - last, len(spread.mean) - 1 - first
        when = np.zeros((len(spread.mean), 1))
        when[first : lengths.turned(1, backwards).top(first, last) + 1] = 1
        when = when[::-1] if backwards else when
        mean, rows, smooth = (
            part[..., None] for part in (joint.contrasts, joint.shares, self.smooth)
        )
        effect, smooth = _projected(mean, rows, smooth, when / when.sum(), joint.df)
        course = Effect.single(effect.mean[:, 0], effect.influence[..., 0], effect.df)
        return Rise(course.without_gaps(), estimate_noise(course), smooth[:, 0], joint)

    def at_places(
        self, cluster: Cluster, places: Array, inside: Array, name: str
    ) -> tuple[Effect, Array]:
        """Give a field's places, each along the direction of its start or its end."""
        mean, rows, smooth = (
            part.reshape(*part.shape[:lead], len(inside), -1)[..., places]
            for part, lead in (
                (self.effect.contrasts, 1),
                (self.effect.shares, 2),
                (self.smooth, 1),
            )
        )
        if self.effect.is_signed:
            turned = Effect.single(cluster.sign * mean[0], rows[0], self.effect.df)
            return turned, cluster.sign * smooth[0]
        order = slice(None, None, -1 if name == "offset" else 1)
        weights = (inside * (np.linalg.norm(smooth, axis=0) + 1e-30))[order]
        before = np.cumsum(weights, axis=0) - weights
        when = (weights * (before <= LEADING_SHARE * weights.sum(axis=0)))[order]
        return _projected(mean, rows, smooth, when / when.sum(axis=0), self.effect.df)
