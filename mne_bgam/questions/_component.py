"""From a result of any axes to one curve for each participant.

Every question starts here. A time course is taken as it is. Of a field, the picked
places are combined, or else it is projected on the pattern of one cluster.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._notes import Note, on_questions, on_values, warn_of
from .._utils._checks import check_option
from .._utils._threads import one_blas_thread
from ..clusters._cluster import Cluster
from ..design._dataset import Dataset
from ..fit._record import OnsetRecord
from ._cluster_course import course_record, region_record
from ._cluster_pattern import mass_in, project_alike, project_cluster
from ._pairing import People
from ._region import check_own_picks, find_region, region_of
from ._time_course import TimeCourse

_LEAST_SAMPLES = 3  # a peak needs a sample on each side


def described(record: OnsetRecord, cluster: Cluster) -> str:
    """Name a cluster by its times and its sign."""
    sign = {1: " (positive)", -1: " (negative)", 0: ""}[cluster.sign]
    return "from {:.0f} to {:.0f} ms".format(*1e3 * record.span(cluster)) + sign


def numbered_cluster(record: OnsetRecord, number: Any) -> Cluster:
    """Give the retained cluster with this row in the table."""
    count = len(record.retained)
    if not count:
        raise ValueError(
            "The result has no cluster, and so no pattern. Name channels instead, with "
            "picks=."
        )
    if not (isinstance(number, int | np.integer) and -count <= number < count):
        raise ValueError(
            f"cluster must be a row of to_data_frame(), from 0 to {count - 1}; got "
            f"{number!r}."
        )
    return record.retained[number]


@dataclass(frozen=True)
class Component:
    """The part of an effect that a question is about."""

    tmin: float | None = None
    tmax: float | None = None
    sign: int | None = None
    picks: Any = None
    cluster: Any = None  # a row of the cluster table; for two results, one for each

    def __post_init__(self) -> None:
        check_option("sign", self.sign, (None, 1, -1))
        if self.picks is not None and self.cluster is not None:
            raise ValueError(
                f"picks={self.picks!r} and cluster={self.cluster!r} both choose the "
                "places. Leave one of them out."
            )

    def window(self, record: OnsetRecord) -> slice:
        """Give the window on a result's first axis."""
        return record.layout.window(self.tmin, self.tmax)[0]

    def known_window(self, dataset: Dataset) -> slice:
        """Give the window, less a gap at an end of the data, which nothing bridges."""
        window, by_place = (
            dataset.layout.window(self.tmin, self.tmax)[0],
            dataset.effect.usable,
        )
        usable = np.asarray(by_place.reshape(len(by_place), -1).any(axis=1))
        if (n_usable := int(usable[window].sum())) < _LEAST_SAMPLES:
            raise ValueError(
                f"tmin={self.tmin} and tmax={self.tmax} hold {n_usable} samples that "
                f"vary, and at least {_LEAST_SAMPLES} are needed. Widen the window."
            )
        missing = np.isnan(dataset.values[:, ~usable])
        usable[~usable] = ~missing.any(axis=(0, *range(2, missing.ndim)))
        known = np.flatnonzero(usable)
        return slice(max(window.start, known[0]), min(window.stop, known[-1] + 1))

    def for_each(self, records: Sequence[OnsetRecord]) -> list[Self]:
        """Give each result its own cluster, and only a field the picks."""
        numbers = [self.cluster] * len(records)
        if np.ndim(self.cluster):
            numbers = list(self.cluster)
        if len(numbers) != len(records):
            raise ValueError(
                "cluster must be one row, or one for each result; got "
                f"{self.cluster!r}."
            )
        is_field = [len(record.dims) > 1 for record in records]
        if self.picks is not None and all(is_field):
            # A position may be another channel in each.
            names = [find_region(r.layout, self.picks).layout.averaged for r in records]
            if others := [own for own in names if set(own) != set(names[0])]:
                warn_of([on_questions.other_places(self.picks, names[0], others[0])])
        return [
            replace(
                self, cluster=n, picks=self.picks if own or not any(is_field) else None
            )
            for n, own in zip(numbers, is_field)
        ]

    def around_cluster(self, record: OnsetRecord) -> Self:
        """Let a cluster that was named give the sign, and the ends that were not."""
        if self.cluster is None:
            return self
        (cluster,) = self.required_clusters(record)
        assert cluster.onset is not None and cluster.offset is not None
        start, end = record.times[[cluster.onset.low, cluster.offset.high]].tolist()
        return replace(
            self,
            tmin=start if self.tmin is None else self.tmin,
            tmax=end if self.tmax is None else self.tmax,
            sign=cluster.sign or self.sign,
        )

    def clusters(self, record: OnsetRecord) -> list[Cluster]:
        """List the retained clusters that count, in the order of the table."""
        window, found = self.window(record), record.retained
        if self.cluster is not None:
            found = [numbered_cluster(record, self.cluster)]
        times = record.times[window]
        return [
            cluster
            for cluster in found
            if self.sign in (None, cluster.direction)
            and record.span(cluster)[0] <= times[-1]
            and record.span(cluster)[1] >= times[0]
        ]

    def required_clusters(self, record: OnsetRecord, which: str = "") -> list[Cluster]:
        """List those clusters, or say why there is none. ``which`` names the result."""
        record.layout.warn_of_milliseconds(tmin=self.tmin, tmax=self.tmax)
        if found := self.clusters(record):
            return found
        result = f"{which} result".lstrip()
        if record.is_joint and self.sign and record.retained:
            raise ValueError(
                f"sign={self.sign} cannot choose a cluster of the {result}, since the "
                "clusters of an omnibus test have no sign. Leave it out."
            )
        text = f"The {result} has no cluster"
        if record.retained:
            spans = "; ".join(described(record, c) for c in record.retained)
            text += f" {self.cluster}" * (self.cluster is not None)
            text += (
                f" with tmin={self.tmin}, tmax={self.tmax} and sign={self.sign}. Its "
                f"clusters run {spans}. Widen the window, or leave the sign out."
            )
        else:
            text += ", so it has no onset or offset." if len(record.dims) == 1 else "."
        if example := {a.name: a.values[:1].tolist() for a in record.layout.axes[1:]}:
            text += (
                f" This needs one time course of the axes {record.dims}. Name the "
                "places to average, as in "
                f"picks={example if len(example) > 1 else example[record.dims[1]]}."
            )
        raise ValueError(text)

    def strongest_first(
        self, record: OnsetRecord, found: list[Cluster]
    ) -> list[Cluster]:
        """Order clusters by their mass in the window."""
        masses = {c: mass_in(record, c, self.window(record)) for c in found}
        return sorted(filter(masses.__getitem__, found), key=lambda c: -masses[c])

    def _strongest(self, record: OnsetRecord, which: str = "") -> Cluster:
        found = self.strongest_first(record, self.required_clusters(record, which))
        if not found:
            raise ValueError(
                f"tmin={self.tmin} and tmax={self.tmax} lie in a gap of the data. "
                "Widen the window."
            )
        return found[0]

    def curves(self, record: OnsetRecord, purpose: str) -> TimeCourse:
        """Give each observation's signed curve."""
        dataset = record.observed_data(purpose)
        if len(record.dims) == 1 or self.picks is not None:
            dataset.require_sign(purpose)
            region = region_of(dataset, self.picks)
            if region is dataset:
                return TimeCourse(record, dataset)
            if region.layout.weights and any(
                note.is_one_of(on_values.gaps_in_trials) for note in record.notes
            ):
                doubt = on_questions.sum_of_other_trials()
                region = replace(region, notes=[*region.notes, doubt])
            return TimeCourse(record, region, about_picks=tuple(region.notes))
        cluster = self._strongest(record)
        found = project_cluster(record, cluster, self.window(record), purpose)[0]
        return TimeCourse(record, found.dataset.without_empty(), cluster, True)

    def timed(
        self, record: OnsetRecord, purpose: str, which: str = ""
    ) -> tuple[OnsetRecord, Self]:
        """Give those curves as a result with clusters, and the component in it."""
        if len(record.dims) == 1:
            check_own_picks(record.layout, self.picks)
            return record, self
        on_curve = replace(self, picks=None, cluster=None)
        if self.picks is not None:
            return region_record(record, self.curves(record, purpose).dataset), on_curve
        cluster = self._strongest(record, which)
        found = project_cluster(record, cluster, self.window(record), purpose)
        times, (first, last) = record.times[self.window(record)], record.span(cluster)
        is_whole = times[0] <= first and last <= times[-1]
        return course_record(record, cluster, *found, is_whole), on_curve


def _on_one_pattern(
    records: Sequence[OnsetRecord],
    components: Sequence[Component],
    people: Sequence[People],
    purpose: str,
) -> Any:
    """Project fields on one pattern, if they share one and have no picks."""
    if any(component.picks is not None for component in components):
        return None
    each = list(zip(components, records))
    clusters = [one.strongest_first(r, one.clusters(r)) for one, r in each]
    windows = [one.window(record) for one, record in each]
    numbers = [own.of(record.observations) for own, record in zip(people, records)]
    return project_alike(records, windows, clusters, numbers, purpose)


def curves_alike(
    records: Sequence[OnsetRecord],
    components: Sequence[Component],
    people: Sequence[People],
    purpose: str,
) -> tuple[list[TimeCourse], list[Note]]:
    """Give several results' curves, on one pattern if they can share it."""
    if each := _on_one_pattern(records, components, people, purpose):
        return [
            TimeCourse(record, found.dataset.without_empty(), cluster, True)
            for record, (found, _, cluster) in zip(records, each)
        ], []
    courses = [one.curves(record, purpose) for one, record in zip(components, records)]
    are_projected = all(course.is_projected for course in courses)
    return courses, [on_questions.own_patterns()] * are_projected


def timed_alike(
    records: Sequence[OnsetRecord],
    components: Sequence[Component],
    people: Sequence[People],
    purpose: str,
    names: Sequence[str] = ("first", "second"),
) -> tuple[list[OnsetRecord], list[Component], list[Note]]:
    """Give those curves as results with clusters, their components, and any doubt."""
    each = _on_one_pattern(records, components, people, purpose)
    if each and all(cluster is not None for *_, cluster in each):
        courses = [
            course_record(record, cluster, found, places)
            for record, (found, places, cluster) in zip(records, each)
        ]
        return courses, [replace(one, cluster=None) for one in components], []
    timed = [
        one.timed(record, purpose, which)
        for one, record, which in zip(components, records, names)
    ]
    are_projected = len(records) > 1 and all(
        len(r.dims) > 1 and one.picks is None for one, r in zip(components, records)
    )
    doubt = on_questions.other_clusters if each else on_questions.own_patterns
    return [t[0] for t in timed], [t[1] for t in timed], [doubt()] * are_projected


@one_blas_thread()
def time_course(record: OnsetRecord, component: Component) -> OnsetRecord:
    """Give a component's signed curve as a result, even of a test of several levels."""
    if len(record.dims) > 1 or not record.is_joint:
        if component.cluster is not None:
            numbered_cluster(record, component.cluster)
        return component.timed(record, "time_course")[0]
    check_own_picks(record.layout, component.picks)
    cluster = numbered_cluster(record, component.cluster or 0)
    found = project_cluster(record, cluster, component.window(record), "time_course")
    return course_record(record, cluster, *found, is_whole=True)
