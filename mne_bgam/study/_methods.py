"""Our estimators and their rivals behind one interface."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils._checks import check_option, warn_unused
from .._utils._types import Array
from ..clusters._familywise import ClusterTest
from ..design._dataset import Dataset
from ..estimator import BayesianOnset
from ..fit._models import check_draws
from ..fit._options import Settings
from ..fit._pipeline import analyse
from ..fit._prepare import prepare
from ._rivals import RIVALS

DEFAULT = "bgam"
PAPER_METHODS = (DEFAULT, *(name for name in RIVALS if name != "cluster_mass_fast"))

Methods = dict[str, str | BayesianOnset]


def named_methods(methods: Any) -> Methods:
    """Turn names, or a dict of names and estimators, into the latter."""
    methods = [methods] if isinstance(methods, str) else methods
    named = dict(methods) if isinstance(methods, Mapping) else {m: m for m in methods}
    for name, method in named.items():
        if not isinstance(name, str):
            raise TypeError(
                "Give estimators a name: methods={'mine': BayesianOnset(...)}."
            )
        if not isinstance(method, BayesianOnset):
            check_option("Each method", method, (DEFAULT, *RIVALS))
        else:
            check_study_method(name, method.rng, method.verbose)
    return {name: BayesianOnset() if m == DEFAULT else m for name, m in named.items()}


@dataclass(frozen=True, eq=False)
class Detection:
    """A method's clusters, as first and last samples, and its outer intervals."""

    spans: list[tuple[int, int]]
    details: dict[str, float]  # in seconds

    def row(self, times: Array) -> dict[str, float]:
        """Give the onset, the offset and whatever else is known, in seconds."""
        outer = {"onset": np.nan, "offset": np.nan}
        if self.spans:
            outer = {
                "onset": times[self.spans[0][0]],
                "offset": times[self.spans[-1][1]],
            }
        known = outer | self.details
        return {"n_clusters": len(self.spans)} | {k: float(v) for k, v in known.items()}


@dataclass(frozen=True, eq=False)
class ReadyMethod:
    """A method with the data read as it needs them."""

    rival: str | None
    settings: Settings
    dataset: Dataset
    test: ClusterTest

    def detect(self, rng: np.random.Generator, rows: Array | None = None) -> Detection:
        """Run on all participants, or on some."""
        dataset = self.dataset if rows is None else self.dataset.take(rows)
        if self.rival is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                mask = RIVALS[self.rival](dataset.centred(), rng)
            changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
            return Detection(list(zip(changes[::2], changes[1::2] - 1)), {})
        found = analyse(dataset, self.settings, self.test, rng).clusters
        ends = [(c.onset, c.offset) for c in found if c.onset and c.offset]
        details: dict[str, float] = {}
        times = dataset.layout.times
        outer = [("onset", ends[0][0], -1), ("offset", ends[-1][1], 1)] if ends else []
        for name, edge, outward in outer:
            low, high = edge.interval(times, outward)
            details |= {
                f"{name}_low": low,
                f"{name}_high": high,
                f"{name}_crossing": times[edge.crossing],
            }
        return Detection([(first.sample, last.sample) for first, last in ends], details)


def _read(settings: Settings, X: Any, arguments: dict[str, Any]) -> ReadyMethod:
    prepared = prepare(settings, X, **arguments)
    return ReadyMethod(
        None, settings, prepared.only_dataset("A comparison of methods"), prepared.test
    )


def ready_methods(
    methods: Methods, X: Any, chance: float | None = None, **arguments: Any
) -> dict[str, ReadyMethod]:
    """Read the data for each method; the rivals share one reading."""
    prepared, plain = {}, None
    for name, method in methods.items():
        if isinstance(method, BayesianOnset):
            settings = Settings.of(method)
            if settings.chance is None:
                settings = replace(settings, chance=chance)
            ready = prepared[name] = _read(settings, X, arguments)
            check_draws(ready.dataset, settings, ready.test.neighbours, exported=False)
        else:
            plain = plain or _read(Settings(chance=chance), X, arguments)
            prepared[name] = replace(plain, rival=method)
        dataset = prepared[name].dataset
        complete = (
            isinstance(method, BayesianOnset) or not np.isnan(dataset.values).any()
        )
        if len(dataset.layout.shape) > 1 or not dataset.is_plain_mean or not complete:
            raise ValueError(
                "Methods are compared on one time course, in a one-sample or paired "
                "design with no missing values. Use picks=, and analyse one group at "
                "a time."
            )
    return prepared


def check_study_method(name: str, rng: object, verbose: object) -> None:
    """Warn of an estimator's options that a study sets for all its methods."""
    for option, value in (("rng", rng), ("verbose", verbose)):
        if value is not None:
            warn_unused(
                f"The {option} of the estimator {name!r}",
                "in a study, which sets it for every method",
                f"Pass {option}= to the study's function.",
            )
