"""Giving retained clusters their edges."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge, quantile_index
from ..designs._effect import Effect
from ..engines._posterior import Posterior
from ..models._noise import Noise
from ._rise import Rise, edge_probabilities

N_CROSSING_DRAWS = 1000


def _room(retained: list[Cluster], n_times: int) -> list[tuple[int, int]]:
    """Bound each cluster by its neighbours' crossings."""
    lowest = [0, *(cluster.samples[-1] + 1 for cluster in retained[:-1])]
    highest = [*(cluster.samples[0] - 1 for cluster in retained[1:]), n_times - 1]
    return list(zip(lowest, highest))


def _with_edges(
    cluster: Cluster, first: int, last: int, ends: tuple[Array, Array]
) -> Cluster:
    return replace(
        cluster,
        samples=np.arange(first, last + 1),
        onset=Edge.around(first, cluster.samples[0], ends[0], -1),
        offset=Edge.around(last, cluster.samples[-1], ends[1], 1),
    )


def estimate_edge(probability: Array, crossing: int, duration: int) -> int:
    """Choose between an edge's posterior median and the odds crossing.

    The median is the more accurate. But when the posterior is about as wide as the
    cluster is long, it extrapolates a ramp far into samples that show no effect, so
    the edge then stays at the crossing.
    """
    low, median, high = quantile_index(probability, [0.025, 0.5, 0.975])
    trust = np.interp((high - low) / duration, [0.4, 0.8], [1, 0])
    return round(crossing + trust * (median - crossing))


def _estimated_spans(
    retained: list[Cluster], ends: list[tuple[Array, Array]], smooth: Array
) -> list[list[int]]:
    """Estimate the edges, keeping clusters whole and apart."""
    spans = []
    for cluster, (onset, offset) in zip(retained, ends):
        crossings, duration = cluster.samples[[0, -1]].tolist(), len(cluster.samples)
        span = [
            estimate_edge(p, at, duration) for p, at in zip((onset, offset), crossings)
        ]
        # An edge never moves on into a stretch where the curve has the other sign.
        other = np.flatnonzero(cluster.sign * smooth <= 0)
        span[0] = max(span[0], other[other < crossings[0]].max(initial=-1) + 1)
        span[1] = min(span[1], other[other > crossings[1]].min(initial=len(smooth)) - 1)
        spans.append(span if span[0] <= span[1] else crossings)
    for left, right, before, after in zip(spans, spans[1:], retained, retained[1:]):
        gap = int(before.sign == after.sign)  # or the mask would show one cluster
        if right[0] - left[1] <= gap:
            middle = (left[1] + right[0] - gap) // 2
            left[1] = int(
                np.clip(middle, before.samples[-1], after.samples[0] - 1 - gap)
            )
            right[0] = left[1] + 1 + gap
    return spans


def _without_overlap(
    others: list[Cluster], located: list[Cluster], n_times: int
) -> list[Cluster]:
    """Take from rejected candidates the samples that retained ones have gained."""
    taken = np.zeros(n_times, dtype=bool)
    for cluster in located:
        taken[cluster.samples] = True
    trimmed = [replace(c, samples=c.samples[~taken[c.samples]]) for c in others]
    return [cluster for cluster in trimmed if len(cluster.samples)]


def locate_departures(
    clusters: list[Cluster],
    effect: Effect,
    noise: Noise,
    smooth: Array,
    allowed: Array,
    move: bool,
) -> list[Cluster]:
    """Find where a time course leaves the null; ``move`` puts the ends there."""
    retained = [cluster for cluster in clusters if cluster.retained]
    rise = Rise(Effect(effect.bridged, effect.influence, effect.df), noise, smooth)
    unusable = np.flatnonzero(~allowed)
    ends = []
    for cluster, (lowest, highest) in zip(retained, _room(retained, len(smooth))):
        first, last = cluster.samples[[0, -1]]
        lowest = unusable[unusable < first].max(initial=lowest - 1) + 1
        highest = unusable[unusable > last].min(initial=highest + 1) - 1
        ends.append(
            edge_probabilities(rise, cluster.sign, first, last, lowest, highest)
        )
    spans = [cluster.samples[[0, -1]].tolist() for cluster in retained]
    spans = _estimated_spans(retained, ends, smooth) if move else spans
    located = [_with_edges(c, s[0], s[1], e) for c, s, e in zip(retained, spans, ends)]
    others = _without_overlap(
        [c for c in clusters if not c.retained], located, len(smooth)
    )
    return sorted(located + others, key=lambda cluster: cluster.samples[0])


def locate_crossings(
    clusters: list[Cluster], posterior: Posterior, chance: float, margin: float
) -> list[Cluster]:
    """Find where posterior draws of a time course pass a margin around the null."""
    curves = posterior.draws(N_CROSSING_DRAWS, seed=0)["curve"]
    curves = curves.reshape(-1, curves.shape[-1]) - chance
    n_times = curves.shape[1]
    retained = [cluster for cluster in clusters if cluster.retained]
    located = []
    for cluster, (lowest, highest) in zip(retained, _room(retained, n_times)):
        beyond = np.zeros(curves.shape, dtype=bool)
        room = slice(lowest, highest + 1)
        beyond[:, room] = cluster.sign * curves[:, room] > margin
        runs = ndimage.label(beyond, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0]
        reached = np.isin(runs, runs[:, cluster.samples]) & beyond
        reached = reached[reached.any(axis=1)]
        onset, offset = (
            np.bincount(passes.argmax(axis=1), minlength=n_times) / max(len(passes), 1)
            for passes in (reached, reached[:, ::-1])
        )
        first, last = cluster.samples[[0, -1]]
        located.append(_with_edges(cluster, first, last, (onset, offset[::-1])))
    others = [cluster for cluster in clusters if not cluster.retained]
    return sorted(located + others, key=lambda cluster: cluster.samples[0])
