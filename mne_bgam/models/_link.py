"""The map from a model's smooth curve to the response scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from .._utils._types import Array
from ..designs._dataset import Dataset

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


def check_family(dataset: Dataset, family: str) -> None:
    """Refuse a design for which a logit family has no link."""
    if family == "gaussian":
        return
    weights = [] if dataset.cells is None else sorted(dataset.cells.weights.values())
    if weights not in ([1], [-1, 1]):
        raise ValueError(
            f"family={family!r} fits one condition, or the difference of two "
            f"conditions or groups; this is {dataset.label!r}. Use family='gaussian', "
            "which is valid for proportions too."
        )
    if len(weights) == 1 and not 0 < dataset.chance < 1:
        raise ValueError(
            f"family={family!r} needs chance= between 0 and 1, got {dataset.chance:g}. "
            "Use 0.5 for AUC or two choices, or 1 / n_classes."
        )
