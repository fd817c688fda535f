"""From a cluster of any design and any axes to the one curve that shows its start.

A cluster starts in some direction among its contrasts, and at some of its places. Along
that pattern the effect is zero and then rises, like a single difference at one channel.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..clusters._familywise import CLUSTER_FORMING_P
from ..design._effect import Effect
from ..model._default import solve_mixed
from ..model._dimension import time_course_dimension
from ..model._link import Link
from ..model._mixed import mixed_model
from ..model._noise import Noise, estimate_noise
from ..model._posterior import Posterior
from ._changepoint import UNMISTAKABLE_P, VISIBLE, Rise

_LEADING_SHARE = 0.3  # of a cluster's weight, earliest first, that says how it starts
_MOST_PLACES = 200  # the strongest; their covariance takes time in the cube of this
# The places' correlations are shrunk by this share. Trusted more, they give a filter
# that fits the participants' slow drifts, and is blind to the effect's first pattern.
_SHRINKAGE = 0.8


@dataclass(frozen=True, eq=False)
class Patch:
    """An effect at one cluster's places, with the cluster's sign removed.

    Arrays are (n_times, n_places). For an offset, time runs backwards.
    """

    inside: Array  # in the cluster
    free: Array  # where it may extend: not excluded, and in no other cluster
    effect: Effect
    smooth: Array
    noise: Noise | None = None  # if the patch is one curve already

    def backwards(self) -> "Patch":
        """View the patch with time reversed. Changes to ``inside`` show in both."""
        effect = self.effect.during(slice(None, None, -1))
        noise = self.noise and self.noise.backwards()
        return Patch(
            self.inside[::-1], self.free[::-1], effect, self.smooth[::-1], noise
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

    def bound(self, place: int, time: int) -> int:
        """Find how far back from a time one place is free."""
        return int(np.flatnonzero(~self.free[:time, place]).max(initial=-1) + 1)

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
    """Apply the matched filter for the pattern of the leading samples, ``inv(C) @ p``.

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


def _rise(patch: Patch, leading: Array) -> Rise:
    curve = project(patch, leading)
    smooth, sd = smooth_curve(curve).moments()
    early = np.flatnonzero(leading.any(axis=1))
    peak = int(early[np.argmax((smooth / sd)[early])])
    place = int(np.argmax(leading.sum(axis=0)))
    return _rise_around(patch, curve, (smooth, sd), peak, place)


def rise_along(patch: Patch, pattern: Array, stop: int) -> Rise | None:
    """Find a time course's first wave with a given pattern among its contrasts.

    Only the cluster's samples before ``stop`` are searched. Give None without a wave.
    """
    contrasts, shares = patch.effect.contrasts[..., 0], patch.effect.shares[..., 0]
    weights = pattern / np.linalg.norm(pattern)
    curve = Effect.single(
        weights @ contrasts, np.tensordot(weights, shares, 1), patch.effect.df
    )
    smooth, sd = smooth_curve(curve).moments()
    early = np.flatnonzero(patch.inside[:stop, 0])
    z = (smooth / sd)[early]
    if z.max(initial=0) < VISIBLE:
        return None
    # The clipping makes the first unmistakable sample win over any later one.
    within = early[np.argmax(z.clip(max=-special.ndtri(UNMISTAKABLE_P)))]
    return _rise_around(patch, curve, (smooth, sd), int(within), 0)


def _rise_around(
    patch: Patch, curve: Effect, moments: tuple[Array, Array], peak: int, place: int
) -> Rise:
    """Mark out the wave of a projected curve that holds the sample ``peak``."""
    (smooth, sd), bound = moments, patch.bound(place, peak)
    # The cluster may begin with a few stray samples, so the crossing is found again on
    # the projected curve.
    unclear = np.flatnonzero(((smooth < VISIBLE * sd) | ~curve.usable)[:peak])
    crossing = int(max(unclear.max(initial=-1) + 1, bound))
    last = np.flatnonzero(patch.inside.any(axis=1))[-1]
    # The pattern may reverse later in the cluster, and the wave ends there.
    last = (peak + np.flatnonzero(smooth[peak + 1 : last + 1] < 0)).min(initial=last)
    return Rise(curve, estimate_noise(curve), smooth, bound, crossing, int(last))


def first_rise(patch: Patch, null: Array) -> tuple[Rise, Array]:
    """Give the curve of a cluster's start, and the weights of the samples that show it.

    An effect may move, so that its leading samples start later than some others. The
    search is then repeated on what came before. ``null`` is that of cluster mass.
    """
    leading, stop = patch.weights(), len(patch.inside)
    if patch.noise is not None:
        crossing, last = np.flatnonzero(patch.inside)[[0, -1]]
        smooth, bound = patch.smooth[:, 0], patch.bound(0, crossing)
        return Rise(patch.at(0), patch.noise, smooth, bound, crossing, last), leading
    # If the cluster's first part is significant by itself, take the pattern from there,
    # since what follows may have another.
    first, last = np.flatnonzero(patch.inside.any(axis=1))[[0, -1]]
    early = first + int(_LEADING_SHARE * (last - first)) + 1
    if leading[early:].any() and patch.has_effect_before(early, null):
        leading = patch.weights(early)
    while True:
        rise = _rise(patch, leading)
        start = rise.estimate
        if start >= stop or not patch.has_effect_before(start, null):
            return rise, leading
        leading, stop = patch.weights(start), start
