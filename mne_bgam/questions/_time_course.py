"""A result's observations as one time course, and the default model of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._notes import Note
from ..clusters._cluster import Cluster
from ..design._dataset import Dataset
from ..fit._record import OnsetRecord
from ..model._dimension import time_course_dimension
from ..model._link import Link
from ..model._mixed import MixedModel, linearised, mixed_model
from ._cluster_course import about_selection


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """One time course of a result."""

    record: OnsetRecord
    dataset: Dataset
    cluster: Cluster | None = None  # on whose pattern a field was projected
    is_projected: bool = False
    about_picks: tuple[Note, ...] = ()  # what the mean of a field's named places lacks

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
