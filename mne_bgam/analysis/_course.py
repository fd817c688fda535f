"""A result's observations as one time course, and the default model of it."""

from dataclasses import dataclass
from typing import Any

from ..designs._dataset import Dataset
from ..designs._region import region_of
from ..models._link import Link
from ..models._mixed import MixedModel, automatic_dimension, linearised, mixed_model
from ._combinations import check_one_contrast
from ._record import OnsetRecord


def observations_of(record: OnsetRecord, purpose: str) -> Dataset:
    """Give the data behind a result, or say why its file lacks them."""
    dataset = record.dataset
    check_one_contrast(dataset, purpose)
    if dataset is None or (record.settings["items"] and dataset.items is None):
        lacks = "observations over several axes" if dataset is None else "items' errors"
        raise ValueError(
            f"{purpose} needs the {lacks}, which a result saved by mne-bgam "
            f"{record.settings['versions']['mne-bgam']} does not hold. Fit it again."
        )
    return dataset


@dataclass(frozen=True, eq=False)
class Course:
    """One time course of a result."""

    record: OnsetRecord
    dataset: Dataset

    @classmethod
    def of(cls, record: OnsetRecord, picks: Any, purpose: str) -> "Course":
        """Take a time course as it is, and average the named places of a field."""
        return cls(record, region_of(observations_of(record, purpose), picks))

    @property
    def has_own_model(self) -> bool:
        """Whether the result's curve is the default model's of this very course."""
        is_mixed = self.record.settings["model"] == "mixed"
        return is_mixed and len(self.record.dims) == 1 and not self.record.is_joint

    def model(self, corner: float | None = None) -> MixedModel:
        """Specify the default model, whose intervals hold, with the fit's options."""
        dataset, used = self.dataset, self.record.settings
        effect, link = dataset.effect, Link("identity", dataset.chance, dataset.scale)
        if not self.has_own_model:
            k = automatic_dimension(effect)
            return mixed_model(effect, link, used["basis"], k, None, corner)
        priors, fitted = used["priors"], getattr(self.record.posterior, "link", link)
        if fitted.kind != "identity":
            effect, link = linearised(dataset, fitted), fitted
        elif used["family"] != "gaussian":
            priors = None  # they are in logits, and NUTS' draws do not keep the link
        return mixed_model(effect, link, used["basis"], used["k"], priors, corner)
