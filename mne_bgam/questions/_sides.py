"""Choosing the edges of several results that belong to one component."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from .._notes import Note, on_timing
from .._utils._types import Array
from ..clusters._cluster import Cluster, quantile_index
from ..design._effect import Effect
from ..fit._record import METHOD_VERSION, OnsetRecord
from ..timing._changepoint import Rise
from ..timing._curves import Curve
from ..timing._joint_edges import OwnEdge
from ..timing._patch import Patch, first_rise, rise_along
from ._component import Component, described
from ._delays import recorded_at
from ._level_patterns import in_coding_of, other_pattern
from ._pairing import People
from ._rises import patch_of_edge


@dataclass(frozen=True, eq=False)
class Side:
    """One result's edge. Samples count backwards in time for an offset."""

    record: OnsetRecord
    cluster: Cluster
    edge: str
    inner: Rise | None = None  # the cluster's wave along another result's pattern

    @cached_property
    def patch(self) -> Patch:
        """The cluster's effect."""
        return patch_of_edge(self.record, self.cluster, self.edge)

    @cached_property
    def _outermost(self) -> tuple[Rise, Array]:
        return first_rise(self.patch, self.record.H0)

    @property
    def rise(self) -> Rise:
        """The curve that shows the edge."""
        return self.inner or self._outermost[0]

    @property
    def leading(self) -> Array:
        """The weights of the times that show how the cluster starts or ends."""
        return self._outermost[1][:, 0]

    @property
    def times(self) -> Array:
        """The samples' times, negated for an offset so that they still increase."""
        return self.record.times if self.edge == "onset" else -self.record.times[::-1]

    @property
    def step(self) -> float:
        """The time between samples."""
        return float(self.times[1] - self.times[0])

    def own_edge(self, people: People) -> OwnEdge:
        """Give what this result alone says of the edge."""
        record, wave, is_onset = self.record, self.rise.wave, self.edge == "onset"
        is_stored = record.used.method_version == METHOD_VERSION and self.inner is None
        if record.rope or is_stored:
            stored = getattr(self.cluster, self.edge).probability
            probability = stored if is_onset else stored[::-1]
        else:  # an older result's stored edge also stands for weaker components
            probability = self.rise.start.probability
        earliest = record.used.earliest if is_onset else None
        is_free = earliest is None or earliest < self.times[0] - self.step / 2
        rows = people.of(record.observations, len(wave.effect.influence))
        recorded = recorded_at(record.observed_data("Timing an edge"))
        curve = Curve(wave.effect, self.times, rows, recorded)
        return OwnEdge(curve, wave, probability, is_free, bool(record.rope))


def _overlapping(
    records: Sequence[OnsetRecord], found: list[list[Cluster]]
) -> list[int]:
    """Choose the outermost clusters that overlap one, in as many results as can be."""
    spans = [[r.span(c) for c in own] for r, own in zip(records, found)]
    options = [[-1] * len(found)]
    for anchor, (start, end) in zip(chain(*found), chain(*spans)):
        matches = (
            [
                number
                for number, (one, span) in enumerate(zip(*own))
                if one.sign * anchor.sign >= 0 and span[0] <= end and start <= span[1]
            ]
            for own in zip(found, spans)
        )
        options.append([min(own, default=-1) for own in matches])
    # A cluster that overlaps only itself is no component that the results share.
    shared = [one for one in options if one.count(-1) < len(one) - 1] or options[:1]
    best = min(shared, key=lambda one: (one.count(-1), sum(one)))
    return [max(number, 0) for number in best]


def like_with_like(
    records: Sequence[OnsetRecord],
    edge: str,
    components: Sequence[Component],
    names: Sequence[str],
) -> tuple[list[Side], list[Note]]:
    """Choose the outermost component that all results have, and say what is left."""
    found = [
        sorted(
            component.required_clusters(record, name),
            key=lambda cluster: getattr(cluster, edge).sample,
            reverse=edge == "offset",
        )
        for component, record, name in zip(components, records, names)
    ]
    chosen, notes = _overlapping(records, found), []
    # Clusters with the same sequence of signs count as the same wave, whatever its
    # delay.
    if len({tuple(c.sign for c in own) for own in found}) == 1 and min(chosen) == 0:
        notes += [on_timing.same_sequence(edge)] * any(chosen)
        chosen = [0] * len(found)
    sides = [Side(r, own[i], edge) for r, own, i in zip(records, found, chosen)]
    for side, own, number, name in zip(sides, found, chosen, names):
        if number:
            left, used = (described(side.record, c) for c in (own[0], side.cluster))
            notes.append(on_timing.outer_component(name, edge, left, used, len(sides)))
    if {1, -1} <= {side.cluster.sign for side in sides}:
        notes.append(on_timing.opposite_signs(edge))
    return sides, notes


def about_definitions(records: Sequence[OnsetRecord]) -> list[Note]:
    """Say if the results' edges are not the same quantity."""
    ropes = [record.rope * record.layout.scaling for record in records]
    if not np.allclose(ropes, ropes[0], atol=0):
        return [on_timing.other_ropes(ropes, records[0].layout.unit)]
    if len({record.used.onset_of for record in records}) > 1:
        return [on_timing.some_of_the_mean()]
    if len({record.used.typical for record in records}) > 1:
        return [on_timing.some_typical()]
    return []


def _upper_half(rise: Rise) -> slice:
    """Give the later half of the way from a wave's start to its peak."""
    return slice(
        min((rise.start.median + rise.wave.peak) // 2, rise.wave.peak),
        rise.wave.peak + 1,
    )


def _rise_like(outer: Side, other: Side, translated: Effect) -> Rise | None:
    """Find the outer side's first wave that has the other's pattern among the levels.

    ``translated`` is the other's effect, in the outer side's contrasts.
    """
    pattern = translated.contrasts[..., 0] @ other.leading
    stop = int(np.searchsorted(outer.times, other.times[other.rise.wave.peak], "right"))
    inner = rise_along(outer.patch, pattern, stop)
    if inner is None:
        return None
    # An earlier component whose pattern is only partly another still shows along this
    # one. It is then projected out.
    first, start = inner.start.median, other.rise.start.median
    lead = max(other.times[start] - outer.times[first], 0)
    early = other_pattern(
        outer.patch.effect.during(slice(first, first + round(lead / outer.step))),
        translated.during(slice(start, start + round(lead / other.step))),
    )
    if early is None:
        return inner
    return rise_along(outer.patch, pattern - (pattern @ early) * early, stop)


def with_one_pattern(sides: list[Side]) -> tuple[list[Side], list[Note]]:
    """Time the same component in two tests of several levels.

    Their clusters have no sign, so one may hold several components, which differ in
    their pattern among the levels. The result that starts first may do so with a
    component that the other does not show. It is therefore timed along the other's
    pattern.
    """
    edge = sides[0].edge
    number = int(np.argmin([side.times[side.rise.start.median] for side in sides]))
    outer, other = sides[number], sides[1 - number]
    levels = [side.record.levels.keys() for side in sides]
    if len(levels[0]) != len(levels[1]) and not levels[0] & levels[1]:
        return sides, []  # they are different effects, each with a pattern of its own
    translated = in_coding_of(
        (outer.record, outer.patch.effect),
        (other.record, other.patch.effect),
        backwards=edge == "offset",
    )
    if translated is None:
        labels = (side.record.label for side in sides)
        return sides, [on_timing.levels_unmatched(edge, *labels)]
    inner = _rise_like(outer, other, translated)
    latest = quantile_index(outer.rise.start.probability, 0.975)
    is_next = inner is not None and inner.start.median > latest
    # Noise shows along any pattern, so the waves that are timed are checked once more.
    own, notes = translated.during(_upper_half(other.rise)), []
    if inner is None or any(
        other_pattern(outer.patch.effect.during(_upper_half(rise)), own) is not None
        for rise in ([inner] if is_next else [inner, outer.rise])
    ):
        notes.append(on_timing.other_patterns(edge))
    elif is_next:
        time = outer.times[inner.start.median] * (1 if edge == "onset" else -1)
        notes.append(on_timing.outer_pattern(("first", "second")[number], edge, time))
    return [replace(s, inner=inner) if s is outer else s for s in sides], notes
