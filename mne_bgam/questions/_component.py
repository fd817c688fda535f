"""A result's observations as one time course, and the default model of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._notes import Note, on_questions
from .._utils._checks import check_option, check_probability
from .._utils._types import Pairs
from ..clusters._cluster import Cluster
from ..design._dataset import Dataset
from ..fit._record import OnsetRecord
from ..model._dimension import time_course_dimension
from ..model._link import Link
from ..model._mixed import MixedModel, linearised, mixed_model
from ._cluster_course import about_selection
from ._cluster_pattern import clusters_in, project_both, project_cluster
from ._region import region_of


def strongest_cluster(
    record: OnsetRecord, component: "Component", purpose: str
) -> Cluster:
    """Find the cluster that stands for a field, or say how to name places instead."""
    if found := clusters_in(record, component.window(record), component.sign):
        return found[0]
    example = {axis.name: axis.values[:1].tolist() for axis in record.layout.axes[1:]}
    raise ValueError(
        f"{purpose} needs one time course. The result has the axes {record.dims}, and "
        f"no cluster with tmin={component.tmin}, tmax={component.tmax} and sign="
        f"{component.sign}. Name the places to average, as in picks="
        f"{example if len(example) > 1 else example[record.dims[1]]}."
    )


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """One time course of a result."""

    record: OnsetRecord
    dataset: Dataset
    cluster: Cluster | None = None  # on whose pattern a field was projected
    is_projected: bool = False
    about_picks: tuple[Note, ...] = ()  # what the mean of a field's named places lacks

    @classmethod
    def of(
        cls, record: OnsetRecord, component: "Component", purpose: str
    ) -> "TimeCourse":
        """Take a time course as it is, and a field's named places or best cluster."""
        dataset = record.observed_data(purpose)
        if len(record.dims) == 1 or component.picks is not None:
            dataset.require_sign(purpose)
            region = region_of(dataset, component.picks)
            lacks = () if region is dataset else tuple(region.notes)
            return cls(record, region, about_picks=lacks)
        cluster = strongest_cluster(record, component, purpose)
        found = project_cluster(record, cluster, component.window(record), purpose)[0]
        return cls(record, found.dataset.without_empty(), cluster, True)

    @classmethod
    def of_both(
        cls,
        records: list[OnsetRecord],
        component: "Component",
        pairs: Pairs | None,
        purpose: str,
    ) -> "tuple[list[TimeCourse], list[Note]]":
        """Give two results' courses, on one pattern if they can share it."""
        is_field = [len(record.dims) > 1 for record in records]
        if component.picks is None:
            windows = [component.window(record) for record in records]
            if both := project_both(records, windows, component.sign, pairs, purpose):
                return [
                    cls(record, found.dataset.without_empty(), cluster, True)
                    for record, (found, _, cluster) in zip(records, both)
                ], []
        courses = [
            cls.of(
                record,
                component
                if field or not any(is_field)
                else replace(component, picks=None),
                purpose,
            )
            for record, field in zip(records, is_field)
        ]
        return courses, [on_questions.own_patterns()] * all(
            course.is_projected for course in courses
        )

    @property
    def notes(self) -> list[Note]:
        """What makes the curve's amplitude doubtful."""
        if self.cluster is None:
            return list(self.about_picks)
        times = self.cluster.samples // self.record.stat_obs[0].size
        return about_selection(float(np.abs(self.dataset.effect.t[times]).max()))

    @property
    def has_own_model(self) -> bool:
        """Whether the result's curve is the default model's of this very course."""
        is_mixed = self.record.used.is_default_model
        return is_mixed and len(self.record.dims) == 1 and self.dataset.is_signed

    @cached_property
    def model(self) -> MixedModel:
        """The default model, whose intervals hold, with the fit's options."""
        dataset, used = self.dataset, self.record.used
        effect, link = dataset.effect, Link("identity", dataset.chance, dataset.scale)
        if not self.has_own_model:
            k = time_course_dimension(effect)
            return mixed_model(effect, link, used.basis, k, None, dataset.sample_df)
        priors, fitted = used.priors, getattr(self.record.posterior, "link", link)
        if fitted.kind != "identity":
            effect, link = linearised(dataset, fitted), fitted
        elif used.family != "gaussian" and used.link is None:
            priors = None  # they are in logits, and NUTS' draws do not keep the link
        return mixed_model(effect, link, used.basis, used.k, priors, dataset.sample_df)


@dataclass(frozen=True)
class Component:
    """The part of an effect that a question is about: its window, sign and places."""

    tmin: float | None = None
    tmax: float | None = None
    sign: int | None = None
    picks: Any = None
    fraction: float = 0.5  # of its peak or area, for fractional latencies

    def __post_init__(self) -> None:
        check_option("sign", self.sign, (None, 1, -1))
        check_probability("fraction", self.fraction)

    def window(self, record: OnsetRecord) -> slice:
        """Give the window on a result's first axis."""
        return record.layout.window(self.tmin, self.tmax)[0]
