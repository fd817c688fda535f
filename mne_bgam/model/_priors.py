"""Priors of the parameters that are not spline coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils._checks import is_number, listing
from .._utils._types import Array


@dataclass(frozen=True)
class HalfStudentT:
    """Half a Student t with 3 degrees of freedom: brms' default for an SD."""

    scale: float

    def log_density(self, log_value: Array) -> Array:
        """Give the log density of the logarithm, up to a constant."""
        return log_value - 2 * np.log1p((np.exp(log_value) / self.scale) ** 2 / 3)


@dataclass(frozen=True)
class InverseGamma:
    """brms' default for the length scale of a Gaussian process."""

    shape: float
    scale: float

    def log_density(self, log_value: Array) -> Array:
        """Give the log density of the logarithm, up to a constant."""
        return -self.shape * log_value - self.scale * np.exp(-log_value)


@dataclass(frozen=True)
class UniformCorrelation:
    """Uniform from -1 to 1."""

    def log_density(self, fisher_z: Array) -> Array:
        """Give the log density of Fisher's z, up to a constant."""
        return -2 * np.logaddexp(fisher_z, -fisher_z)


Prior = HalfStudentT | InverseGamma | UniformCorrelation


@dataclass(frozen=True)
class Hyper:
    """A hyperparameter with its prior, and a value to start a search from."""

    name: str
    prior: Prior
    start: float

    @property
    def is_correlation(self) -> bool:
        """Whether it lies between -1 and 1. All others are positive."""
        return isinstance(self.prior, UniformCorrelation)

    @property
    def in_data_units(self) -> bool:
        """Whether it is an SD, which scales with the data."""
        return isinstance(self.prior, HalfStudentT)

    def constrain(self, free: Array) -> Array:
        """Map the real line to the parameter's range."""
        return np.tanh(free) if self.is_correlation else np.exp(free)

    def unconstrain(self, value: float) -> float:
        """Invert :meth:`constrain`."""
        return float(np.arctanh(value) if self.is_correlation else np.log(value))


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
