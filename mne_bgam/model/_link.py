"""The map from a model's smooth curve to the response scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._predictors import INTERCEPT

_EDGE = 1e-12  # keeps the logit of 0 or 1 finite


@dataclass(frozen=True, eq=False)
class Link:
    """An increasing map at each sample.

    ``"identity"`` is ``centre + scale * x``, ``"logit"`` is ``expit(centre + x)``,
    and ``"logit_difference"`` is the gap between two proportions whose logits lie
    ``x`` apart around ``centre``.
    """

    kind: str
    centre: float | Array = 0.0
    scale: float = 1.0

    def to_response(self, x: Array) -> Array:
        """Map the curve to the response scale."""
        if self.kind == "identity":
            return self.centre + self.scale * x
        if self.kind == "logit":
            return expit(self.centre + x)
        return expit(self.centre + x / 2) - expit(self.centre - x / 2)

    def to_latent(self, value: float | Array) -> Array:
        """Invert :meth:`to_response`."""
        if self.kind == "identity":
            return np.asarray((value - self.centre) / self.scale)
        if self.kind == "logit":
            return logit(np.clip(value, _EDGE, 1 - _EDGE)) - self.centre
        # Solves gap = sinh(x / 2) / (cosh(x / 2) + cosh(centre)) for x.
        gap = np.clip(value, _EDGE - 1, 1 - _EDGE)
        widening = np.arcsinh(gap * np.cosh(self.centre) / np.sqrt(1 - gap**2))
        return 2 * (np.arctanh(gap) + widening)

    def slope(self, x: Array) -> Array:
        """Give the derivative of :meth:`to_response`."""
        return (self.to_response(x + 1e-5) - self.to_response(x - 1e-5)) / 2e-5


def link_kind(dataset: Dataset, family: str) -> str:
    """Name the link that suits the effect.

    One proportion has a logit, and two have a difference of logits. Any other effect
    of proportions, such as a slope or a spread, is smoothed as it is.
    """
    if family == "gaussian" or not dataset.is_signed:
        return "identity"
    if dataset.cells is not None:
        weights = tuple(sorted(dataset.cells.weights.values()))
        kinds: dict[Any, str] = {(1,): "logit", (-1, 1): "logit_difference"}
        return kinds.get(weights, "identity")
    if not dataset.term or dataset.is_difference or np.nanmax(dataset.values) > 1:
        return "identity"
    if dataset.term == INTERCEPT:
        return "logit"
    levels = dataset.levels
    is_pair = levels is not None and len(levels.within) * len(levels.between) == 2
    return "logit_difference" if is_pair else "identity"


def check_family(dataset: Dataset, family: str, is_default_model: bool) -> None:
    """Refuse a design for which a logit family has no link."""
    kind = link_kind(dataset, family)
    if family != "gaussian" and not is_default_model:
        if kind == "identity" or dataset.cells is None:
            raise ValueError(
                f"With a published model, family={family!r} fits one condition, or the "
                f"difference of two conditions or groups; this is {dataset.label!r}. "
                "Use the default model."
            )
    if kind == "logit" and not 0 < dataset.chance < 1:
        raise ValueError(
            f"family={family!r} needs chance= between 0 and 1, got {dataset.chance:g}. "
            "Use 0.5 for AUC or two choices, or 1 / n_classes."
        )
