"""The timing of one component in any number of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._notes import Note, on_timing, warn_of
from .._utils._checks import listing
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..fit._record import OnsetRecord
from ..timing._joint import Contrasts, JointDraws, pair_weights
from ._component import Component, curves_alike
from ._delays import Delays, course_delays, field_delays
from ._edge_difference import Edges, edges_of
from ._factorial import Factorial
from ._measure import peak_latency
from ._pairing import People, identify
from ._time_course import TimeCourse

_UNKNOWN = np.nan, -np.inf, np.inf


@dataclass(frozen=True, eq=False)
class CurveTiming:
    """One result's row. Each time comes with the ends of its interval."""

    course: OnsetRecord | None  # a field without a cluster has none
    onset: Sequence[float] = _UNKNOWN
    peak: Sequence[float] = _UNKNOWN
    spread: Sequence[float] = (np.nan,) * 3


@dataclass(frozen=True)
class TermTest:
    """The p-values of a factor or an interaction."""

    kind: str  # within, between or mixed
    delay_p: float
    onset_p: float


@dataclass(frozen=True, eq=False)
class Timing:
    """All that ``compare_timing`` finds."""

    records: dict[str, OnsetRecord]
    curves: dict[str, CurveTiming]
    onset_draws: JointDraws
    delays: Delays
    terms: dict[str, TermTest]
    notes: list[Note]

    @cached_property
    def onsets(self) -> Contrasts:
        """The difference in onset of every pair."""
        return self.onset_draws.contrasts(pair_weights(len(self.records)))

    @property
    def pair_names(self) -> list[str]:
        """In the order of the results."""
        return _pair_names(list(self.records))


def _pair_names(names: Sequence[str]) -> list[str]:
    bracketed = [f"({name})" if " - " in name else name for name in names]
    return [f"{a} - {b}" for a, b in combinations(bracketed, 2)]


def _check(records: Mapping[str, OnsetRecord]) -> None:
    if len(records) < 2:
        raise ValueError(
            f"compare_timing needs two results or more, got {len(records)}. Pass a "
            "dict of them by name, or fit with by=."
        )
    if joint := [name for name, record in records.items() if record.is_joint]:
        raise ValueError(
            f"compare_timing needs signed effects, and {listing(joint)} tests several "
            "levels at once. Give each level its own result with by=, or take a "
            "cluster's time_course()."
        )


def _delays(
    records: list[OnsetRecord], people: list[People], component: Component
) -> tuple[Delays, list[Note]]:
    if delays := field_delays(records, people, component):
        return delays, []
    courses, notes = curves_alike(
        records, [component] * len(records), people, "compare_timing"
    )
    return course_delays(courses, people, component), notes


def _onsets(
    records: dict[str, OnsetRecord],
    people: list[People],
    component: Component,
    rng: np.random.Generator,
) -> tuple[dict[str, int], Edges | None, JointDraws]:
    """Time those results that have a cluster, and give each one's place among them."""
    rows = [
        k for k, record in enumerate(records.values()) if component.clusters(record)
    ]
    if not rows:
        return {}, None, JointDraws(np.full((1, len(records)), np.nan))
    names = [list(records)[k] for k in rows]
    edges = edges_of(
        [records[name] for name in names],
        "onset",
        [component] * len(rows),
        [people[k] for k in rows],
        list(map(repr, names)),
        rng,
    )
    values = np.full((len(edges.joint.values), len(records)), np.nan)
    beyond: Array = np.zeros(values.shape, dtype=int)
    values[:, rows], beyond[:, rows] = edges.joint.values, edges.joint.beyond
    return {name: k for k, name in enumerate(names)}, edges, JointDraws(values, beyond)


def _peak(
    course: OnsetRecord, component: Component, rng: np.random.Generator
) -> tuple[float, ...]:
    """Give the time of a time course's peak, with its interval."""
    own = TimeCourse(course, course.observed_data("A peak"))
    return peak_latency(own, component, rng)


@one_blas_thread()
def own_timing(course: OnsetRecord) -> CurveTiming:
    """Give the onset and the peak of a time course's first cluster, by itself."""
    if not course.retained:
        return CurveTiming(course)
    cluster, times = course.retained[0], course.times
    assert cluster.onset is not None
    onset = times[cluster.onset.sample], *cluster.onset.interval(times, -1)
    if course.is_joint:
        return CurveTiming(course, onset)
    # The margin gives the briefest cluster's peak a sample on each side.
    first, last = course.span(cluster) + 2 * (times[1] - times[0]) * np.array([-1, 1])
    component = Component(first, last, cluster.sign)
    return CurveTiming(
        course, onset, _peak(course, component, np.random.default_rng(0))
    )


@one_blas_thread()
def compare_all(
    given: dict[str, OnsetRecord],
    component: Component,
    factors: Any,
    paired: bool | None,
    rng: np.random.Generator,
) -> Timing:
    """Estimate all onsets and delays together, and test the design's terms on them."""
    _check(given)
    design, names = Factorial.of(given, factors), list(given)
    records = list(given.values())
    records[0].layout.warn_of_milliseconds(tmin=component.tmin, tmax=component.tmax)
    people, notes = identify(records, paired)
    if component.picks is not None:
        each = zip(component.for_each(records), records)
        records = [one.timed(record, "compare_timing")[0] for one, record in each]
        component = replace(component, picks=None)
    delays, doubts = _delays(records, people, component)
    notes += doubts + delays.notes(names, _pair_names(names))
    place, edges, onsets = _onsets(dict(zip(names, records)), people, component, rng)
    sides = [] if edges is None else edges.sides
    notes += [] if edges is None else edges.notes

    curves, cut_off = {}, []
    usual = component.sign or next((side.cluster.sign for side in sides), None)
    for name, record, onset, has_wave in zip(
        names, records, onsets.marginals(), delays.have_waves
    ):
        one, sign = CurveTiming(record if len(record.dims) == 1 else None), usual
        if name in place:
            side = sides[place[name]]
            assert side.cluster.onset is not None
            spread, sign = side.cluster.onset.spread or one.spread, side.cluster.sign
            one = CurveTiming(side.record, onset, spread=spread)
        if has_wave and one.course is not None:
            peak = _peak(one.course, replace(component, sign=sign), rng)
            one = replace(one, peak=peak)
            cut_off += [name] * bool(np.isinf(peak).any())
        curves[name] = one
    if late := [
        n for n, has in zip(names, delays.have_waves) if has and n not in place
    ]:
        notes.append(on_timing.no_onset(late))
    notes += [on_timing.peaks_cut_off(cut_off)] * bool(cut_off)
    is_timed = delays.lags.is_known & onsets.is_known
    absent = design.absent + [name for name, has in zip(names, is_timed) if not has]
    notes += [on_timing.absent_cells(absent)] * bool(absent and design.factors[1:])

    members = [set(own.numbers.values()) for own in people]
    terms = {
        name: TermTest(
            design.kind(term, members),
            design.p_value(term, delays.lags),
            design.p_value(term, onsets),
        )
        for name, term in design.terms.items()
    }
    warn_of(notes := list(dict.fromkeys(notes)))
    return Timing(given, curves, onsets, delays, terms, notes)
