"""What the pipeline asks of a model, and what it gets back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from .._notes import Note
from .._utils._types import Array
from ..design._dataset import Dataset
from ..io.places._neighbours import Neighbours
from ._noise import estimate_noise
from ._posterior import Evidence, Posterior

if TYPE_CHECKING:
    import pymc


class ModelOptions(Protocol):
    """The options of a fit that a model may read."""

    model: str
    family: str
    basis: str
    k: int | tuple[int, ...] | str
    engine: str
    varying_smooth: bool
    ar1: bool
    priors: Mapping[str, float] | None
    n_draws: int
    sampler_kwargs: Mapping[str, Any] | None
    n_jobs: int | None

    def changed(self, name: str) -> bool:
        """Tell whether an option differs from its default."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A smoothed effect, with the odds that it is there at each sample."""

    contrasts: Array  # (n_contrasts, *shape), from the null, in the data set's scale
    evidence: Evidence

    @classmethod
    def of(cls, posterior: Posterior, dataset: Dataset) -> Self:
        """Take both from the posterior of a single contrast."""
        mean = (posterior.moments()[0] - dataset.chance) / dataset.scale
        return cls(mean[None], posterior)


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved model."""

    posterior: Posterior
    estimate: Estimate
    k: Any
    pooled: Estimate | None = None  # a field's sharper estimate, which forms candidates
    conditions: dict[str, Posterior] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def error_covariance(self, dataset: Dataset) -> Array:
        """Give the model's (n_times, n_times) covariance of the unsmoothed estimate."""
        samples = np.arange(len(dataset.layout.times))
        return dataset.scale**2 * estimate_noise(dataset.effect).between(samples)


@dataclass(frozen=True)
class Model:
    """One value of ``model=``."""

    # Refuses a design or axes that the model cannot take.
    check: Callable[[Dataset, ModelOptions, Neighbours], None]
    # Its last argument asks for ``Fit.pooled`` too, where the model has one.
    fit: Callable[[Dataset, ModelOptions, Neighbours, np.random.Generator, bool], Fit]
    in_pymc: Callable[[Dataset, ModelOptions], "pymc.Model"]
    own_options: tuple[str, ...] = ()  # those that it reads and other models do not
    spread: str | None = None  # it weighs each mean by the trials' "sd", or by its "se"
