"""From a cluster of any design and any axes to the one curve on which it is timed.

A signed cluster is timed along its pattern over the places. One of several levels has
no sign, and may hold several components, so it takes the pattern with which it starts.
So does any cluster of which a significant part comes before the start so found.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..clusters._familywise import CLUSTER_FORMING_P
from ..design._effect import Effect
from ..model._default import solve_mixed
from ..model._dimension import time_course_dimension
from ..model._link import Link
from ..model._mixed import mixed_model
from ..model._posterior import Posterior
from ._changepoint import Rise
from ._edge_model import EdgeModel
from ._wave import UNMISTAKABLE, UNMISTAKABLE_P, VISIBLE, Wave

_LEADING_SHARE = 0.3  # of a cluster's weight, earliest first, that says how it starts
_MOST_PLACES = 200  # the strongest; their covariance takes time in the cube of this
# The places' correlations are shrunk by this share. Trusted more, they give a filter
# that fits the participants' slow drifts, and is blind to the effect's first pattern.
_SHRINKAGE = 0.8


@dataclass(frozen=True, eq=False)
class Curve:
    """A projected effect, with the mean and SD of its smooth posterior."""

    effect: Effect
    smooth: Array
    sd: Array

    @classmethod
    def of(cls, effect: Effect) -> "Curve":
        """Smooth a projected effect."""
        return cls(effect, *smooth_curve(effect).moments())


@dataclass(frozen=True, eq=False)
class Patch:
    """An effect at one cluster's places, with the cluster's sign removed.

    Arrays are (n_times, n_places). For an offset, time runs backwards.
    """

    inside: Array  # in the cluster
    free: Array  # where it may extend: not excluded, and in no other cluster
    effect: Effect
    smooth: Array
    model: EdgeModel
    earliest: int = 0  # the first sample that the user allows
    edge: str = "onset"
    curve: Curve | None = None  # that of a signed effect at several places

    def backwards(self) -> "Patch":
        """View the patch with time reversed. Changes to ``inside`` show in both."""
        turned = slice(None, None, -1)
        curve = self.curve and Curve(
            self.curve.effect.during(turned),
            self.curve.smooth[::-1],
            self.curve.sd[::-1],
        )
        return Patch(
            self.inside[::-1],
            self.free[::-1],
            self.effect.during(turned),
            self.smooth[::-1],
            self.model,
            edge="offset",
            curve=curve,
        )

    def with_curve(self) -> "Patch":
        """Project a signed effect at several places on the whole cluster's pattern."""
        if not self.effect.is_signed or self.inside.shape[1] == 1:
            return self
        return replace(
            self, curve=Curve.of(project(self, self.weights(len(self.inside))))
        )

    def weights(self, stop: int | None = None) -> Array:
        """Weigh the cluster's samples before a time by their size, and the rest by 0.

        By default, that time follows the leading share of the whole weight.
        """
        weights = self.inside * (np.abs(self.smooth) + 1e-30)
        if stop is None:
            by_time = weights.sum(axis=1)
            stop = int(quantile_index(by_time / by_time.sum(), _LEADING_SHARE)) + 1
        weights[stop:] = 0
        return weights

    def bound(self, time: int) -> int:
        """Find how far back from a time the cluster may start.

        Another cluster at one of several places says nothing of their common curve.
        """
        if self.free.shape[1] > 1:
            return self.earliest
        return int(np.flatnonzero(~self.free[:time, 0]).max(initial=-1) + 1)

    def at(self, place: int) -> Effect:
        """Give one place's time course of a signed effect."""
        mean, rows = self.effect.mean[:, place], self.effect.influence[..., place]
        return Effect.single(mean, rows, self.effect.df)

    def has_effect_before(self, stop: int, null: Array) -> bool:
        """Tell whether the cluster's part before a time is more than stray samples."""
        effect = self.effect
        statistic = (effect.t if effect.is_signed else effect.f)[:stop][
            self.inside[:stop]
        ]
        mass = statistic[statistic > effect.critical_value(CLUSTER_FORMING_P)].sum()
        return bool(
            np.any(
                statistic
                > effect.critical_value(UNMISTAKABLE_P / self.inside.shape[1], tail=1)
            )
            or mass > np.quantile(np.abs(null), 1 - CLUSTER_FORMING_P)
        )


def smooth_curve(curve: Effect) -> Posterior:
    """Fit the default model to a curve that has no fit of its own."""
    k = time_course_dimension(curve)
    return solve_mixed(mixed_model(curve, Link("identity"), "gp", k, None))


def project(patch: Patch, leading: Array) -> Effect:
    """Apply the matched filter for the pattern of the weighted samples, ``inv(C) @ p``.

    The pattern has a value for each contrast and place. C holds the places' covariance,
    summed over the contrasts so that their coding does not matter. Noise in the pattern
    correlates with the data that it came from, and would pass for an effect. Each
    participant's product with their own part of the pattern is therefore left out.
    """
    strength = leading.sum(axis=0)
    places = np.argsort(-strength)[: min(np.count_nonzero(strength), _MOST_PLACES)]
    mean, rows = patch.effect.contrasts[..., places], patch.effect.shares[..., places]
    flat = rows.reshape(-1, len(places)).astype(float)
    covariance = flat.T @ flat
    covariance += _SHRINKAGE * (np.diag(np.diag(covariance)) - covariance)
    when = leading.sum(axis=1) / leading.sum()
    pattern, precision = when @ mean, np.linalg.inv(covariance)
    weights, own_part = pattern @ precision, when @ rows @ precision
    curve = np.einsum("ktp,kp->t", mean, weights) - np.einsum(
        "kitp,kip->t", rows, own_part
    )
    influence = (rows @ weights[:, None, :, None]).sum(axis=0)[..., 0]
    unit = np.sum(weights * pattern) / np.abs(pattern).max()
    return Effect.single(curve / unit, influence / unit, patch.effect.df)


def _wave_around(patch: Patch, curve: Curve, within: int) -> Wave:
    """Mark out the wave of a projected curve that holds a sample."""
    smooth, bound = curve.smooth, patch.bound(within)
    # The cluster may begin with a few stray samples, so the crossing is found again on
    # the projected curve.
    unclear = np.flatnonzero(
        ((smooth < VISIBLE * curve.sd) | ~curve.effect.usable)[:within]
    )
    crossing = int(max(unclear.max(initial=-1) + 1, bound))
    last = np.flatnonzero(patch.inside.any(axis=1))[-1]
    # The pattern may reverse later in the cluster, and the wave ends there.
    last = (within + np.flatnonzero(smooth[within + 1 : last + 1] < 0)).min(
        initial=last
    )
    return Wave(curve.effect, smooth, bound, crossing, int(last))


def _first_wave(patch: Patch, curve: Curve, times: Array) -> Wave:
    """Give the first unmistakable wave among some times, or else the clearest."""
    z = (curve.smooth / curve.sd)[times]
    return _wave_around(patch, curve, int(times[np.argmax(z.clip(max=UNMISTAKABLE))]))


def rise_along(patch: Patch, pattern: Array, stop: int) -> Rise | None:
    """Find a time course's first wave with a given pattern among its contrasts.

    Only the cluster's samples before ``stop`` are searched. Give None without a wave.
    """
    contrasts, shares = patch.effect.contrasts[..., 0], patch.effect.shares[..., 0]
    weights = pattern / np.linalg.norm(pattern)
    curve = Curve.of(
        Effect.single(
            weights @ contrasts, np.tensordot(weights, shares, 1), patch.effect.df
        )
    )
    early = np.flatnonzero(patch.inside[:stop, 0])
    if (curve.smooth / curve.sd)[early].max(initial=0) < VISIBLE:
        return None
    return patch.model.rise(_first_wave(patch, curve, early), patch.edge)


def _leading_weights(patch: Patch, null: Array) -> Array:
    """Weigh the samples that show the pattern with which a cluster starts."""
    leading = patch.weights()
    # If the cluster's first part is significant by itself, take the pattern from there,
    # since what follows may have another.
    first, last = np.flatnonzero(patch.inside.any(axis=1))[[0, -1]]
    early = first + int(_LEADING_SHARE * (last - first)) + 1
    if leading[early:].any() and patch.has_effect_before(early, null):
        return patch.weights(early)
    return leading


def _leading_rise(patch: Patch, null: Array, leading: Array) -> tuple[Rise, Array]:
    """Time a cluster along the pattern of these first samples.

    If a significant part precedes the start so found, the search is repeated on that.
    """
    stop = len(patch.inside)
    while True:
        curve, times = (
            Curve.of(project(patch, leading)),
            np.flatnonzero(leading.any(axis=1)),
        )
        clearest = int(times[np.argmax((curve.smooth / curve.sd)[times])])
        rise = patch.model.rise(_wave_around(patch, curve, clearest), patch.edge)
        start = rise.first_trace
        if start >= stop or not patch.has_effect_before(start, null):
            return rise, leading
        leading, stop = patch.weights(start), start


def first_rise(patch: Patch, null: Array) -> tuple[Rise, Array]:
    """Give the model of a cluster's start, and the weights of the samples that show it.

    ``null`` is that of cluster mass.
    """
    if not patch.effect.is_signed:
        return _leading_rise(patch, null, _leading_weights(patch, null))
    times = np.flatnonzero(patch.inside.any(axis=1))
    if patch.curve is None:
        first, last = int(times[0]), int(times[-1])
        wave = Wave(patch.at(0), patch.smooth[:, 0], patch.bound(first), first, last)
        return patch.model.rise(wave, patch.edge), patch.weights()
    rise = patch.model.rise(_first_wave(patch, patch.curve, times), patch.edge)
    # An effect that moves may start with a pattern that the whole cluster's misses.
    if patch.has_effect_before(rise.first_trace, null):
        return _leading_rise(patch, null, patch.weights(rise.first_trace))
    return rise, patch.weights()
