"""Giving the retained clusters of a field their first and last times.

A cluster starts when its earliest places do. Those are joined into one time course,
whose rise is located like any other. Arrays here are (times, places), turned so that
the edge is the start of a rise.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge, quantile_index
from ..designs._effect import Effect
from ..engines._default import solve_mixed
from ..engines._posterior import Posterior
from ..models._dimension import time_course_dimension
from ..models._link import Link
from ..models._mixed import mixed_model
from ..models._noise import estimate_noise
from ._direction import LEADING_SHARE, Directions
from ._locate import N_CROSSING_DRAWS, Search, passage_times, without_overlap
from ._rise import UNMISTAKABLE_P, Rise, latency_jitter

_CLEAR = 2  # standard errors; there the time course has visibly left zero
_MOST_PLACES = 200  # the strongest; their covariance takes time in the cube of this
# The places' correlations are shrunk by this share. Trusted fully, they would give a
# filter that is tuned to the effect's later pattern and blind to its first.
_SHRINKAGE = 0.5


@dataclass(frozen=True, eq=False)
class _Patch:
    """The part of a field at one cluster's places, with the cluster's sign removed."""

    inside: Array  # in the cluster
    allowed: Array  # free of other retained clusters, and not excluded
    effect: Effect
    smooth: Array

    def backwards(self) -> "_Patch":
        """View the patch with time reversed."""
        effect = self.effect.during(slice(None, None, -1))
        return _Patch(self.inside[::-1], self.allowed[::-1], effect, self.smooth[::-1])

    def weights(self, stop: int | None = None) -> Array:
        """Weigh the cluster's samples before a time by their size, and the rest by 0.

        By default, that time follows the leading share of the whole weight.
        """
        weights = self.inside * np.abs(self.smooth)
        if stop is None:
            by_time = weights.sum(axis=1)
            stop = int(quantile_index(by_time / by_time.sum(), LEADING_SHARE)) + 1
        weights[stop:] = 0
        return weights

    def has_effect_before(self, stop: int, chance_mass: float) -> bool:
        """Tell whether the cluster's part before a time is more than stray samples."""
        t = self.effect.t[:stop][self.inside[:stop]]
        critical = -special.stdtrit(self.effect.df, [UNMISTAKABLE_P, 0.025])
        return bool(np.any(t > critical[0]) or t[t > critical[1]].sum() > chance_mass)


def _fit(course: Effect) -> Posterior:
    model = mixed_model(
        course, Link("identity"), "gp", time_course_dimension(course), None
    )
    return solve_mixed(model)


def _leading_course(patch: _Patch, leading: Array) -> Effect:
    """Join the leading places by the matched filter for their pattern, ``inv(C) @ p``.

    The pattern holds noise, which matches itself and would pass for an effect. Each
    participant's product with their own part of it is therefore left out.
    """
    strength = leading.sum(axis=0)
    places = np.argsort(-strength)[: min(np.count_nonzero(strength), _MOST_PLACES)]
    mean, rows = patch.effect.mean[:, places], patch.effect.influence[..., places]
    flat = rows.reshape(-1, len(places)).astype(float)
    covariance = flat.T @ flat
    covariance += _SHRINKAGE * (np.diag(np.diag(covariance)) - covariance)
    when = leading.sum(axis=1) / leading.sum()
    pattern = when @ mean
    filters = np.linalg.solve(covariance, np.vstack([pattern, when @ rows]).T).T
    course = mean @ filters[0] - np.einsum("itp,ip->t", rows, filters[1:])
    unit = filters[0] @ pattern / np.abs(pattern).max()
    return Effect.single(course / unit, rows @ filters[0] / unit, patch.effect.df)


def _bound(patch: _Patch, place: int, time: int) -> int:
    """Find how far back from a time one place is free."""
    return int(np.flatnonzero(~patch.allowed[:time, place]).max(initial=-1) + 1)


def _departure(patch: _Patch, leading: Array) -> Array:
    """Give the posterior of the first time at which the leading places are off zero."""
    course = _leading_course(patch, leading)
    smooth, sd = _fit(course).moments()
    rise = Rise(course.without_gaps(), estimate_noise(course), smooth)
    early = np.flatnonzero(leading.any(axis=1))
    peak = early[np.argmax((smooth / sd)[early])]
    bound = _bound(patch, int(np.argmax(leading.sum(axis=0))), peak)
    # The cluster's own first time may be that of a few stray samples.
    unclear = np.flatnonzero(smooth[:peak] < _CLEAR * sd[:peak])
    crossing = max(unclear.max(initial=-1) + 1, bound)
    last = int(np.flatnonzero(patch.inside.any(axis=1))[-1])
    jitter = latency_jitter(rise, crossing, last)
    return rise.foot(bound, crossing, last, jitter)


def _first_departure(patch: _Patch, chance_mass: float) -> tuple[Array, Array]:
    """Give the posterior of the start, and the weights of the samples that show it.

    An effect may move, so that its leading places start later than some others. The
    search is then repeated on what came before.
    """
    leading, stop = patch.weights(), len(patch.inside)
    while True:
        probability = _departure(patch, leading)
        start = int(quantile_index(probability, 0.5))
        if start >= stop or not patch.has_effect_before(start, chance_mass):
            return probability, leading
        leading, stop = patch.weights(start), start


def _passage(patch: _Patch, margin: float) -> Array:
    """Give the posterior of the time at which the first place passes a margin."""
    first = int(np.argmax(patch.inside.any(axis=1)))
    place = int(np.argmax(patch.weights(first + 1).sum(axis=0)))
    course = Effect.single(
        patch.effect.mean[:, place], patch.effect.influence[..., place], patch.effect.df
    )
    draws = _fit(course).draws(N_CROSSING_DRAWS, seed=0)["curve"]
    beyond = (draws.reshape(N_CROSSING_DRAWS, -1) > margin) & patch.allowed[:, place]
    return passage_times(beyond, np.flatnonzero(patch.inside[:, place]))[0]


def _move_start(patch: _Patch, leading: Array, start: int) -> None:
    """Drop what comes before the start, and reach back to it at the leading place."""
    place = np.argmax(np.where(patch.inside.any(axis=0), leading.sum(axis=0), -1))
    start = min(start, np.flatnonzero(patch.inside[:, place])[-1])
    patch.inside[:start] = False
    time = np.argmax(patch.inside[:, place])
    while time > start and patch.allowed[time - 1, place]:
        time -= 1
        patch.inside[time, place] = True


def locate_in_field(
    clusters: list[Cluster],
    directions: Directions,
    search: Search,
    margin: float,
    chance_mass: float,
    move: bool,
) -> list[Cluster]:
    """Find when each retained cluster starts and ends; ``move`` puts its ends there.

    ``chance_mass`` is the cluster mass that noise alone seldom exceeds.
    """
    shape = (len(search.allowed), search.allowed[0].size)
    allowed = search.allowed.reshape(shape).copy()
    for cluster in clusters:
        allowed.flat[cluster.samples] = not cluster.retained
    located = []
    for cluster in (cluster for cluster in clusters if cluster.retained):
        # Work on the cluster's own places only, since a field can hold thousands.
        time, place = np.divmod(cluster.samples, shape[1])
        places, column = np.unique(place, return_inverse=True)
        inside = np.zeros((shape[0], len(places)), dtype=bool)
        inside[time, column] = True
        free = allowed[:, places] | inside
        start, end = (
            _Patch(inside, free, *directions.at_places(cluster, places, inside, name))
            for name in ("onset", "offset")
        )
        views, ends = (start, end.backwards()), []
        if margin:
            ends = [_passage(view, margin) for view in views]
        else:
            found = [_first_departure(view, chance_mass) for view in views]
            for view, (probability, leading) in zip(views, found):
                ends.append(probability)
                if move:
                    _move_start(view, leading, int(quantile_index(probability, 0.5)))
        moved, column = np.nonzero(inside)
        samples = moved * shape[1] + places[column]
        allowed.flat[samples] = False
        onset = Edge.around(moved[0], time[0], ends[0], -1, search.earliest)
        offset = Edge.around(moved[-1], time[-1], ends[1][::-1], 1)
        located.append(replace(cluster, samples=samples, onset=onset, offset=offset))
    others = without_overlap(
        [c for c in clusters if not c.retained], located, allowed.size
    )
    return sorted(located + others, key=lambda cluster: cluster.samples[0])
