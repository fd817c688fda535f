"""Giving the retained clusters of a field their first and last times."""

from dataclasses import replace

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge
from ..designs._effect import Effect
from ..models._noise import estimate_noise
from ._locate import estimate_edge
from ._rise import Rise, latency_jitter

_LEADING_SHARE = 0.3  # of a cluster's samples, earliest first, that say where it starts


def _start(inside: Array, effect: Effect, smooth: Array) -> tuple[Array, int, int]:
    """Give the onset's posterior and estimate, and the place that carries it most.

    The arrays are (times, places), turned so that the edge is the start of a rise.
    The posterior is that of the mean time course of the places that come first.
    """
    time, place = np.nonzero(inside)
    leading = time <= np.quantile(time, _LEADING_SHARE)
    weights = np.bincount(place[leading], np.abs(smooth[time[leading], place[leading]]))
    places = np.flatnonzero(weights)

    def course(values: Array) -> Array:
        return values[..., places] @ weights[places] / weights.sum()

    leading_effect = Effect(course(effect.mean), course(effect.influence), effect.df)
    rise = Rise(leading_effect, estimate_noise(leading_effect), course(smooth))
    # A few stray samples may come before the course itself stands out.
    first, last = time[0], time[-1]
    clear = (rise.smooth > rise.noise.sd)[first : last + 1]
    crossing = int(first + np.argmax(clear))
    probability = rise.start(0, crossing, last, latency_jitter(rise, crossing, last))
    estimate = estimate_edge(probability, crossing, last + 1 - first)
    return probability, min(estimate, int(np.median(time))), int(np.argmax(weights))


def _move_start(inside: Array, free: Array, start: int, place: int) -> None:
    """Drop what comes before the start, and reach back to it at one place."""
    time = np.argmax(inside[:, place])
    inside[:start] = False
    while time > start and free[time - 1, place]:
        time -= 1
        inside[time, place] = True


def _located(
    cluster: Cluster, effect: Effect, smooth: Array, free: Array, move: bool
) -> Cluster:
    """Work on the cluster's own places only, since a field can hold thousands."""
    time, place = np.divmod(cluster.samples, smooth.shape[1])
    places, column = np.unique(place, return_inverse=True)
    inside = np.zeros((len(smooth), len(places)), dtype=bool)
    inside[time, column] = True
    mean, curve = (cluster.sign * values[:, places] for values in (effect.mean, smooth))
    rows, room = effect.influence[..., places], free[:, places] & (curve > 0)
    posteriors = []
    for direction in (slice(None), slice(None, None, -1)):
        turned = Effect(mean[direction], rows[:, direction], effect.df)
        probability, start, leader = _start(inside[direction], turned, curve[direction])
        posteriors.append(probability[direction])
        if move:
            _move_start(inside[direction], room[direction], start, leader)
    moved, column = np.nonzero(inside)
    return replace(
        cluster,
        samples=moved * smooth.shape[1] + places[column],
        onset=Edge.around(moved[0], time[0], posteriors[0], -1),
        offset=Edge.around(moved[-1], time[-1], posteriors[1], 1),
    )


def locate_in_field(
    clusters: list[Cluster], effect: Effect, smooth: Array, allowed: Array, move: bool
) -> list[Cluster]:
    """Find when each retained cluster starts and ends; ``move`` puts its ends there."""
    shape = (len(smooth), -1)
    rows = effect.influence.reshape(len(effect.influence), *shape)
    flat = Effect(effect.mean.reshape(shape), rows, effect.df)
    free = allowed.reshape(shape).copy()
    for cluster in clusters:
        free.flat[cluster.samples] = False
    located = []
    for cluster in clusters:
        if cluster.retained:
            cluster = _located(cluster, flat, smooth.reshape(shape), free, move)
            free.flat[cluster.samples] = False
        located.append(cluster)
    return sorted(located, key=lambda cluster: cluster.samples[0])
