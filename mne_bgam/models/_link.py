"""The map from a model's smooth curve to the response scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from .._utils._types import Array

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
