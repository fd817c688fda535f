"""A result's observations as one time course, and the default model of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._utils._checks import check_option, check_probability
from ..designs._dataset import Dataset
from ..designs._region import region_of
from ..models._dimension import time_course_dimension
from ..models._link import Link
from ..models._mixed import MixedModel, linearised, mixed_model
from ._record import OnsetRecord


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """One time course of a result."""

    record: OnsetRecord
    dataset: Dataset

    @classmethod
    def of(cls, record: OnsetRecord, picks: Any, purpose: str) -> "TimeCourse":
        """Take a time course as it is, and average the named places of a field."""
        dataset = record.observed_data(purpose)
        dataset.require_sign(purpose)
        return cls(record, region_of(dataset, picks))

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
