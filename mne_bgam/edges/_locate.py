"""Giving the retained clusters of a time course their edges."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge, quantile_index
from ._rise import EdgePosterior, Rise, latency_jitter
from ._weak_stretch import Components

N_CROSSING_DRAWS = 1000  # 25 of them then lie beyond each end of an interval

RiseOf = Callable[[Cluster, str], Rise]  # the curve of a cluster's "onset" or "offset"


@dataclass(frozen=True, eq=False)
class Search:
    """Where, and with which signs, an effect may lie."""

    allowed: Array  # of bool, for each sample
    tail: int
    earliest: int = -1  # the first sample that the user allows, or -1 with no limit

    def component_signs(self, sign: int) -> tuple[int, ...]:
        """Give the signs that another component may have, relative to a cluster's."""
        return (1, -1) if self.tail == 0 else (self.tail * sign,)


def crossings(cluster: Cluster) -> tuple[int, int]:
    """Give the first and last samples whose odds passed the threshold."""
    if cluster.onset is not None and cluster.offset is not None:
        return cluster.onset.crossing, cluster.offset.crossing
    return int(cluster.samples[0]), int(cluster.samples[-1])


def _room(retained: list[Cluster], number: int, allowed: Array) -> tuple[int, int]:
    """Bound a cluster by its neighbours, and by samples that no effect may hold."""
    first, last = crossings(retained[number])
    blocked = ~allowed
    for other in retained[:number] + retained[number + 1 :]:
        blocked[list(crossings(other))] = True
    blocks = np.flatnonzero(blocked)
    lowest = blocks[blocks < first].max(initial=-1) + 1
    return int(lowest), int(blocks[blocks > last].min(initial=len(allowed)) - 1)


def edge_posterior(
    rise: Rise,
    clusters: list[Cluster],
    number: int,
    name: str,
    search: Search,
    span: slice | None,
) -> EdgePosterior:
    """Give the posterior of the ``"onset"`` or ``"offset"`` of a retained cluster.

    ``number`` counts the retained ones. If the edge stands for that of the whole effect
    in a ``span`` of samples, a further component may have been missed there.
    """
    retained = [cluster for cluster in clusters if cluster.retained]
    sign, (first, last) = retained[number].direction, crossings(retained[number])
    lowest, highest = _room(retained, number, search.allowed)
    jitter = latency_jitter(rise, first, last)
    signs = search.component_signs(sign) if span else ()
    start, stop, _ = (span or slice(None)).indices(len(rise.smooth))
    rejected = [
        c for c in clusters if not c.retained and c.direction * sign in (signs or (1,))
    ]
    if name == "onset":
        components = Components(
            signs, start, [(c.samples[0], c.samples[-1], c.p_value) for c in rejected]
        )
        return rise.turned(sign, False).start(lowest, first, last, jitter, components)
    end, turned = len(rise.smooth) - 1, rise.turned(sign, True)
    components = Components(
        signs,
        end + 1 - stop,
        [(end - c.samples[-1], end - c.samples[0], c.p_value) for c in rejected],
    )
    return turned.start(
        end - highest, end - last, end - first, jitter, components
    ).backwards()


def _with_edges(
    cluster: Cluster, span: list[int], ends: list[Array], search: Search
) -> Cluster:
    first, last = crossings(cluster)
    return replace(
        cluster,
        samples=np.arange(span[0], span[1] + 1),
        onset=Edge.around(span[0], first, ends[0], -1, search.earliest),
        offset=Edge.around(span[1], last, ends[1], 1),
    )


def _median_spans(
    retained: list[Cluster], ends: list[list[Array]], rises: list[list[Rise]]
) -> list[list[int]]:
    """Put the edges at their posterior medians, keeping clusters whole and apart."""
    spans = []
    for cluster, both, (start, end) in zip(retained, ends, rises):
        span = [int(quantile_index(probability, 0.5)) for probability in both]
        # A cluster has one sign, so an edge stops where the curve changes it.
        first, last = crossings(cluster)
        other = np.flatnonzero(cluster.direction * start.smooth <= 0)
        span[0] = max(span[0], other[other < first].max(initial=-1) + 1)
        other = np.flatnonzero(cluster.direction * end.smooth <= 0)
        span[1] = min(span[1], other[other > last].min(initial=len(end.smooth)) - 1)
        spans.append(span if span[0] <= span[1] else [first, last])
    for left, right, before, after in zip(spans, spans[1:], retained, retained[1:]):
        gap = int(before.sign == after.sign)  # or the mask would show one cluster
        if right[0] - left[1] <= gap:
            middle = (left[1] + right[0] - gap) // 2
            left[1] = int(
                np.clip(middle, before.samples[-1], after.samples[0] - 1 - gap)
            )
            right[0] = left[1] + 1 + gap
    return spans


def without_overlap(
    others: list[Cluster], located: list[Cluster], size: int
) -> list[Cluster]:
    """Take from rejected candidates the samples that retained ones have gained."""
    taken = np.zeros(size, dtype=bool)
    for cluster in located:
        taken[cluster.samples] = True
    trimmed = [replace(c, samples=c.samples[~taken[c.samples]]) for c in others]
    return [cluster for cluster in trimmed if len(cluster.samples)]


def locate_departures(
    clusters: list[Cluster], rise_of: RiseOf, search: Search, move: bool
) -> list[Cluster]:
    """Find where a time course leaves the null; ``move`` puts the ends there."""
    retained = [cluster for cluster in clusters if cluster.retained]
    outermost = {"onset": 0, "offset": len(retained) - 1}
    rises = [[rise_of(cluster, name) for name in outermost] for cluster in retained]
    ends = [
        [
            edge_posterior(
                rise,
                clusters,
                number,
                name,
                search,
                slice(None) if number == outer else None,
            ).probability
            for rise, (name, outer) in zip(rises[number], outermost.items())
        ]
        for number in range(len(retained))
    ]
    spans = (
        _median_spans(retained, ends, rises)
        if move
        else [list(crossings(c)) for c in retained]
    )
    located = [_with_edges(*parts, search) for parts in zip(retained, spans, ends)]
    rejected = [cluster for cluster in clusters if not cluster.retained]
    others = without_overlap(rejected, located, len(search.allowed))
    return sorted(located + others, key=lambda cluster: cluster.samples[0])


def passage_times(beyond: Array, inside: Array) -> list[Array]:
    """Give the posteriors of the first and last samples at which draws pass a margin.

    ``beyond`` has a row for each draw. Only runs that reach ``inside`` count.
    """
    runs = ndimage.label(beyond, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0]
    reached = np.isin(runs, runs[:, inside]) & beyond
    reached = reached[reached.any(axis=1)]
    if not len(reached):  # possible only at very low odds
        reached = np.isin(np.arange(beyond.shape[1]), inside)[None]
    onset, offset = (
        np.bincount(passes.argmax(axis=1), minlength=beyond.shape[1]) / len(passes)
        for passes in (reached, reached[:, ::-1])
    )
    return [onset, offset[::-1]]


def locate_crossings(
    clusters: list[Cluster], draws: Array, margin: float, search: Search
) -> list[Cluster]:
    """Find where draws of a time course, measured from the null, pass a margin."""
    retained = [cluster for cluster in clusters if cluster.retained]
    located = []
    for number, cluster in enumerate(retained):
        lowest, highest = _room(retained, number, search.allowed)
        beyond = cluster.sign * draws > margin
        beyond[:, :lowest] = beyond[:, highest + 1 :] = False
        ends = passage_times(beyond, cluster.samples)
        located.append(_with_edges(cluster, list(crossings(cluster)), ends, search))
    others = [cluster for cluster in clusters if not cluster.retained]
    return sorted(located + others, key=lambda cluster: cluster.samples[0])
