"""Giving the retained clusters their edges, whatever the design and the axes."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge, quantile_index
from ..clusters._familywise import CLUSTER_FORMING_P
from ..design._effect import Effect
from ._changepoint import Rise
from ._edge_model import EdgeModel
from ._passage import passage_time
from ._patch import Patch, first_rise

EDGES = ("onset", "offset")


@dataclass(frozen=True, eq=False)
class Search:
    """Where an effect may lie. The masks are shaped like one observation."""

    allowed: Array  # in a cluster
    missing: Array  # not in a cluster for lack of data, though an edge may lie there
    earliest: int = -1  # the first sample that the user allows, or -1 with no limit

    def free_of(self, clusters: list[Cluster]) -> Array:
        """Mark, as (n_times, n_places), where an edge may lie outside any cluster."""
        free = (self.allowed | self.missing).reshape(len(self.allowed), -1)
        for cluster in clusters:
            free.flat[cluster.samples] = not cluster.retained
        return free


def patch_of(
    cluster: Cluster,
    effect: Effect,
    smooth: Array,
    free: Array,
    model: EdgeModel,
    earliest: int,
) -> tuple[Patch, Array]:
    """Cut out a cluster's own places, of which a field has thousands; list them too."""
    time, place = np.divmod(cluster.samples, free.shape[1])
    places, column = np.unique(place, return_inverse=True)
    inside = np.zeros((len(free), len(places)), dtype=bool)
    inside[time, column] = True

    def cut(values: Array, leading_axes: int) -> Array:
        flat = values.reshape(*values.shape[:leading_axes], *free.shape)
        return cluster.direction * flat[..., places]

    own = replace(
        effect, contrasts=cut(effect.contrasts, 1), shares=cut(effect.shares, 2)
    )
    own_free = free[:, places] | inside
    return Patch(inside, own_free, own, cut(smooth, 0), model, max(earliest, 0)), places


def _move_start(
    patch: Patch, rise: Rise, leading: Array, null: Array, sure: Array
) -> None:
    """Extend a cluster's leading place to its onset, or trim what smoothing added.

    A typical participant may start after the mean does, so whatever is significant
    stays: the ``sure`` samples, and any run that leads up to the onset.
    """
    effect, start = patch.effect, rise.start.median
    place = np.argmax(np.where(patch.inside.any(axis=0), leading.sum(axis=0), -1))
    keep = min(start, rise.wave.peak, np.flatnonzero(patch.inside[:, place])[-1])
    if not patch.has_effect_before(keep, null):
        statistic = (effect.t if effect.is_signed else effect.f)[:keep, place]
        weak = statistic <= effect.critical_value(CLUSTER_FORMING_P)
        keep = np.flatnonzero(weak).max(initial=-1) + 1
        keep = np.flatnonzero((sure & patch.inside).any(axis=1)).min(initial=keep)
        patch.inside[:keep] = False
    time = np.argmax(patch.inside[:, place])
    can_join = patch.free[:, place] & effect.usable[:, place]
    while time > start and can_join[time - 1]:
        time -= 1
        patch.inside[time, place] = True


def _in_order(offset: Edge, onset: Edge) -> tuple[Edge, Edge]:
    """Pool an offset and the next onset if they overlap, as two views of one time."""
    if offset.sample < onset.sample:
        return offset, onset
    pooled = onset.probability + np.r_[0, offset.probability[:-1]]
    pooled[:2] = 0, pooled[:2].sum()
    pooled /= pooled.sum()
    onset = replace(onset, probability=pooled)
    offset = replace(offset, probability=np.r_[pooled[1:], 0])
    return offset.moved(offset.median), onset.moved(onset.median)


def _kept_apart(clusters: list[Cluster], before: list[Cluster]) -> list[Cluster]:
    """Split neighbouring clusters halfway if they have grown into each other."""
    for number, (left, right) in enumerate(zip(before, before[1:])):
        first, second = clusters[number : number + 2]
        assert first.offset is not None and second.onset is not None
        offset, onset = _in_order(first.offset, second.onset)
        first, second = replace(first, offset=offset), replace(second, onset=onset)
        clusters[number : number + 2] = first, second
        gap = int(left.sign == right.sign)  # or the mask would show one cluster
        if second.samples[0] - first.samples[-1] > gap:
            continue
        middle = (first.samples[-1] + second.samples[0] - gap) // 2
        end = int(np.clip(middle, left.samples[-1], right.samples[0] - 1 - gap))
        clusters[number] = replace(first, samples=first.samples[first.samples <= end])
        later = second.samples[second.samples > end + gap]
        clusters[number + 1] = replace(second, samples=later)
    return clusters


def _without_overlap(
    others: list[Cluster], located: list[Cluster], size: int
) -> list[Cluster]:
    """Remove from rejected candidates the samples that retained clusters now hold."""
    taken = np.zeros(size, dtype=bool)
    for cluster in located:
        taken[cluster.samples] = True
    trimmed = [replace(c, samples=c.samples[~taken[c.samples]]) for c in others]
    return [cluster for cluster in trimmed if len(cluster.samples)]


def _passed_edge(
    patch: Patch, margin: float, draws: Array | None, earliest: int
) -> Edge:
    """Give the edge at which the curve passes a margin, in the patch's direction."""
    crossing = int(np.argmax(patch.inside.any(axis=1)))
    probability = passage_time(patch, margin, draws)
    low, high = quantile_index(probability, [0.025, 0.975])
    # The passage lies between the last sample within the margin and the first beyond.
    low, high = min(low - 1, crossing), max(high, crossing)
    if high - low > 1:  # rounding to samples must not put the estimate on an end
        low, high = min(low, crossing - 1), max(high, crossing + 1)
    return Edge.of_onset(crossing, crossing, probability, (low, high), earliest)


def _estimated_edge(patch: Patch, rise: Rise, move: bool, earliest: int) -> Edge:
    """Give the edge at which a wave leaves zero, in the patch's direction."""
    crossing, start = int(np.argmax(patch.inside.any(axis=1))), rise.start
    sample, (low, high) = start.median if move else crossing, start.interval
    # The start lies between the last sample at zero and the first one off it.
    ends = min(low, sample - 1), max(high, sample)
    edge = Edge.of_onset(sample, crossing, start.probability, ends, earliest)
    if move:  # some places of a field may start before their common curve
        edge = replace(edge, censored=0 in (sample, rise.wave.crossing))
    if not patch.model.is_typical:
        return edge
    spread = start.spread.quantiles([0.5, 0.025, 0.975]) / patch.model.sfreq
    return replace(edge, spread=tuple(spread.tolist()))


@dataclass(frozen=True, eq=False)
class Findings:
    """What the fit and the test have found, counted from the null."""

    effect: Effect
    smooth: Array
    null: Array  # the largest cluster mass of each randomisation
    sure: Array  # which samples are significant by themselves
    margin: float = 0.0  # in the effect's units
    draws: Array | None = None  # of a time course that has a margin


def locate_edges(
    clusters: list[Cluster],
    found: Findings,
    search: Search,
    model: EdgeModel,
    move: bool,
) -> list[Cluster]:
    """Find when each retained cluster starts and ends; ``move`` reports those times."""
    free, retained = search.free_of(clusters), [c for c in clusters if c.retained]
    n_places, located = free.shape[1], []
    for cluster in retained:
        patch, places = patch_of(
            cluster, found.effect, found.smooth, free, model, search.earliest
        )
        patch = patch if found.margin else patch.with_curve()
        views = list(zip((patch, patch.backwards()), (1, -1), (search.earliest, -1)))
        if found.margin:
            draws = None if found.draws is None else cluster.sign * found.draws
            onset, offset = (
                _passed_edge(
                    view,
                    found.margin,
                    None if draws is None else draws[:, ::way],
                    first,
                )
                for view, way, first in views
            )
        else:
            rises = [first_rise(view, found.null) for view, *_ in views]
            onset, offset = (
                _estimated_edge(view, rise, move, first)
                for (view, _, first), (rise, _) in zip(views, rises)
            )
            sure = found.sure.reshape(free.shape)[:, places]
            for (view, way, _), (rise, leading) in zip(views, rises) if move else ():
                _move_start(view, rise, leading, found.null, sure[::way])
        time, column = np.nonzero(patch.inside)
        missing = np.asarray(search.missing.reshape(free.shape)[:, places].all(axis=1))
        located.append(
            replace(
                cluster,
                samples=time * n_places + places[column],
                onset=onset.beside_gaps(missing, -1, search.earliest),
                offset=offset.backwards().beside_gaps(missing, 1),
            )
        )
        if n_places > 1:
            free.flat[located[-1].samples] = False
    if n_places == 1:
        located = _kept_apart(located, retained)
    others = _without_overlap(
        [c for c in clusters if not c.retained], located, free.size
    )
    return sorted(located + others, key=lambda cluster: cluster.samples[0])
