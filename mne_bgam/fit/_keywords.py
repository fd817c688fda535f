"""The keywords that the one-call functions pass on, spelt out for editors."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Required, TypedDict, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from .._utils._types import Adjacency, Contrast, Groups, Picks, Seed, Verbose

Estimator = TypeVar("Estimator")


class _DataArguments(TypedDict, total=False):
    contrast: Contrast
    picks: Picks
    times: ArrayLike | None
    groups: Groups
    group_contrast: Contrast
    items: str | None
    columns: Mapping[str, Any] | None
    coords: Mapping[str, Any] | None
    info: Any
    time_unit: str | None
    encoding: str | None
    data_unit: str | Mapping[str, str] | None


class _CurveArguments(_DataArguments, total=False):
    combine: str | None
    tmin: float | None
    tmax: float | None
    adjacency: Adjacency
    covariates: pd.DataFrame | Mapping[str, Any] | str | Path | None
    totals: ArrayLike | Mapping[str, ArrayLike] | None
    factors: Mapping[str, Any] | None
    omnibus: bool


class _SharedOptions(TypedDict, total=False):
    chance: float | None
    n_draws: int
    sampler_kwargs: Mapping[str, Any] | None
    n_jobs: int | None
    rng: Seed
    verbose: Verbose


class FitArguments(_CurveArguments, total=False):
    """Those of ``BayesianOnset.fit``."""

    formula: str | None
    term: str | None
    pairwise: bool
    by: str | Sequence[str] | None
    regions: Mapping[str, Any] | Sequence[Any] | None


class OnsetKeywords(_CurveArguments, _SharedOptions, total=False):
    """Those of ``estimate_onset``, less those that decide what it returns."""

    odds: float
    tail: int
    alpha: float | None
    rope: float | str | None
    model: str
    family: str
    basis: str
    k: int | tuple[int, ...] | str
    engine: str
    varying_smooth: bool
    ar1: bool
    priors: Mapping[str, float] | None
    n_permutations: int
    earliest: float | None
    baseline: tuple[float | None, float | None] | None
    onset_of: str
    lowpass: float | bool | None


class WindowKeywords(_DataArguments, _SharedOptions, total=False):
    """Those of ``estimate_window``."""

    tmin: Required[float]
    tmax: Required[float]
    rope: ArrayLike | None
    hdi_prob: float
    engine: str
    priors: Mapping[str, Any] | None


def split_options(
    estimator_class: type[Estimator], kwargs: Mapping[str, Any]
) -> tuple[Estimator, dict[str, Any]]:
    """Build an estimator from its own options, and return the others."""
    known = vars(estimator_class())
    options = {name: value for name, value in kwargs.items() if name in known}
    rest = {name: value for name, value in kwargs.items() if name not in known}
    return estimator_class(**options), rest
