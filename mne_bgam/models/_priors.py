"""Priors of the parameters that are not spline coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils._checks import is_number, listing
from .._utils._types import Array


@dataclass(frozen=True)
class Hyper:
    """A parameter with its prior, and a value to start from.

    The prior is ``"half_t"`` (3 degrees of freedom, scale ``a``), ``"inverse_gamma"``
    (shape ``a``, scale ``b``), ``"gamma"`` (shape ``a``, rate ``b``),
    ``"log_uniform"`` (from ``a`` to ``b``) or ``"uniform"`` (from -1 to 1).
    """

    name: str
    prior: str
    start: float
    a: float = 0.0
    b: float = 0.0
    in_data_units: bool = False

    def constrain(self, free: Array) -> Array:
        """Map the real line to the parameter's range."""
        return np.tanh(free) if self.prior == "uniform" else np.exp(free)

    def unconstrain(self, value: float) -> float:
        """Invert :meth:`constrain`."""
        return float(np.arctanh(value) if self.prior == "uniform" else np.log(value))

    def log_density(self, free: Array) -> Array:
        """Give the log prior on the real line, up to a constant."""
        if self.prior == "uniform":
            return -2 * np.logaddexp(free, -free)
        if self.prior == "half_t":
            return free - 2 * np.log1p((np.exp(free) / self.a) ** 2 / 3)
        if self.prior == "inverse_gamma":
            return -self.a * free - self.b * np.exp(-free)
        if self.prior == "gamma":
            return self.a * free - self.b * np.exp(free)
        return np.zeros_like(free)


def check_priors(priors: Any, allowed: Sequence[str], model: str) -> dict[str, float]:
    """Return the user's prior scales, refusing those that the model lacks."""
    if priors is None:
        return {}
    if not isinstance(priors, Mapping) or not set(priors) <= set(allowed):
        raise ValueError(
            f"priors for {model} must be a dict with keys among "
            f"{listing(allowed) or '(there are none)'}; got {priors!r}."
        )
    for name, scale in priors.items():
        if not is_number(scale) or scale <= 0:
            raise ValueError(
                f"priors[{name!r}] must be a positive scale in the data's units, got "
                f"{scale!r}. For another distribution, extend est.build_model(X)."
            )
    return {name: float(scale) for name, scale in priors.items()}
