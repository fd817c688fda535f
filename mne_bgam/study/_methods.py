"""Our estimators and their rivals behind one interface."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._analysis import analyse
from .._checks import check_option
from .._settings import Settings
from .._types import Array
from ..clusters._familywise import ClusterTest
from ..estimator import BayesianOnset
from ..models._sample import Sample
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
    return {name: BayesianOnset() if m == DEFAULT else m for name, m in named.items()}


@dataclass(frozen=True, eq=False)
class Detection:
    """A method's clusters, as first and last samples, and its outer intervals."""

    spans: list[tuple[int, int]]
    details: dict[str, int]

    def row(self, times: Array) -> dict[str, float]:
        """Give the onset, the offset and whatever else is known, in seconds."""
        outer = {"onset": np.nan, "offset": np.nan}
        if self.spans:
            outer = {
                "onset": times[self.spans[0][0]],
                "offset": times[self.spans[-1][1]],
            }
        known = outer | {name: times[sample] for name, sample in self.details.items()}
        return {"n_clusters": len(self.spans)} | {k: float(v) for k, v in known.items()}


@dataclass(frozen=True, eq=False)
class Prepared:
    """A method with the data read as it needs them."""

    rival: str | None
    settings: Settings
    sample: Sample
    test: ClusterTest

    def detect(self, rng: np.random.Generator, rows: Array | None = None) -> Detection:
        """Run on all participants, or on some."""
        sample = self.sample if rows is None else self.sample.take(rows)
        if self.rival is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                mask = RIVALS[self.rival](sample.centred(), rng)
            changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
            return Detection(list(zip(changes[::2], changes[1::2] - 1)), {})
        found = analyse(sample, self.settings, self.test, rng).clusters
        ends = [(c.onset, c.offset) for c in found if c.onset and c.offset]
        details: dict[str, int] = {}
        for name, edge in (
            (("onset", ends[0][0]), ("offset", ends[-1][1])) if ends else ()
        ):
            details |= {
                f"{name}_{p}": getattr(edge, p) for p in ("low", "high", "crossing")
            }
        return Detection([(first.sample, last.sample) for first, last in ends], details)


def prepare(
    methods: Methods, X: Any, chance: float | None = None, **arguments: Any
) -> dict[str, Prepared]:
    """Read the data for each method; the rivals share one reading."""
    prepared, plain = {}, None
    for name, method in methods.items():
        if isinstance(method, BayesianOnset):
            options = method.get_params()
            options["chance"] = chance if method.chance is None else method.chance
            prepared[name] = Prepared(
                None, *BayesianOnset(**options)._one_sample(X, **arguments)
            )
        else:
            plain = plain or BayesianOnset(chance=chance)._one_sample(X, **arguments)
            prepared[name] = Prepared(method, *plain)
        sample = prepared[name].sample
        complete = (
            isinstance(method, BayesianOnset) or not np.isnan(sample.values).any()
        )
        if len(sample.layout.shape) > 1 or not sample.is_plain_mean or not complete:
            raise ValueError(
                "Methods are compared on one time course, in a one-sample or paired "
                "design with no missing values. Use picks=, and analyse one group at "
                "a time."
            )
    return prepared
