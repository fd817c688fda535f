"""The estimator, in scikit-learn's style."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import mne
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ._estimate import estimate_onset, fit_all
from ._utils._checks import listing
from ._utils._docstrings import parameter_entries, with_parameters
from ._utils._types import (
    Adjacency,
    Contrast,
    Data,
    Groups,
    Picks,
    Regions,
    Seed,
    Verbose,
)
from .fit._keywords import FitArguments
from .fit._models import model_of
from .fit._options import OPTIONS, Options, Settings
from .fit._prepare import prepare
from .model._interface import Fit
from .result import OnsetResult

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure

__all__ = ["BayesianOnset", "estimate_onset"]


_ENTRIES = parameter_entries(estimate_onset)


@with_parameters(_ENTRIES, [*OPTIONS, "rng", "verbose"])
@dataclass(kw_only=True, eq=False, repr=False)
class BayesianOnset(Options, BaseEstimator):
    """Estimate when an effect starts and ends.

    Options are stored as given, and checked in :meth:`fit`.

    Parameters
    ----------
    %(parameters)s

    Attributes
    ----------
    results_ : OnsetResults
        A result for each term or pair, or the one result under its label.
    """

    rng: Seed = None
    verbose: Verbose = None

    @with_parameters(
        _ENTRIES, ["X", *(n for n in _ENTRIES if n in FitArguments.__annotations__)]
    )
    def fit(
        self,
        X: Data,
        *,
        contrast: Contrast = None,
        picks: Picks = None,
        combine: str | None = "auto",
        times: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        groups: Groups = None,
        group_contrast: Contrast = None,
        adjacency: Adjacency = None,
        formula: str | None = None,
        covariates: pd.DataFrame | Mapping[str, Any] | str | Path | None = None,
        term: str | None = None,
        items: str | None = None,
        columns: Mapping[str, Any] | None = None,
        totals: ArrayLike | Mapping[str, ArrayLike] | None = None,
        coords: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        encoding: str | None = None,
        factors: Mapping[str, Any] | None = None,
        omnibus: bool = False,
        pairwise: bool = False,
        data_unit: str | Mapping[str, str] | None = None,
        info: mne.Info | None = None,
        regions: Regions = None,
        by: str | Sequence[str] | None = None,
    ) -> Self:
        """Fit the model, and find the clusters.

        Parameters
        ----------
        %(parameters)s

        Returns
        -------
        self : BayesianOnset
            The fitted estimator.
        """
        arguments = {name: value for name, value in locals().items() if name != "self"}
        settings = Settings.of(self)
        self.results_, self._fits = fit_all(
            settings, self.rng, self.verbose, **arguments
        )
        return self

    @property
    def result_(self) -> OnsetResult:
        """The result, when there is only one."""
        if not hasattr(self, "results_"):
            raise NotFittedError(
                "This BayesianOnset has no result yet. Call fit first."
            )
        if len(self.results_) > 1:
            raise AttributeError(
                f"There is a result for each of {listing(self.results_)}. Choose one "
                "with results_[term], or pass term= to fit."
            )
        return next(iter(self.results_.values()))

    def plot(self, **kwargs: Any) -> "Figure | list[Figure]":
        """Draw the result, or each term's.

        Parameters
        ----------
        **kwargs : dict
            See :meth:`OnsetResult.plot`.

        Returns
        -------
        figure : matplotlib.figure.Figure | list of Figure
            A list when there are several terms.
        """
        if len(getattr(self, "results_", ())) > 1:
            return [result.plot(**kwargs) for result in self.results_.values()]
        return self.result_.plot(**kwargs)

    def build_model(self, X: Data, **kwargs: Unpack[FitArguments]) -> "pymc.Model":
        """Build the PyMC model that ``engine="nuts"`` would sample, to extend it.

        Parameters
        ----------
        X : object
            The data, as in :meth:`fit`.
        **kwargs : dict
            The other arguments of :meth:`fit`.

        Returns
        -------
        model : pymc.Model
            Its variable ``"effect"`` is the curve on the response scale.
        """
        settings = Settings.of(self)
        prepared = prepare(settings, X, **kwargs)
        dataset = prepared.only_dataset("build_model")
        model, neighbours = model_of(settings), prepared.test.neighbours
        model.check(dataset, replace(settings, engine="nuts"), neighbours)
        return model.in_pymc(dataset, settings)


def fits_of(estimator: BayesianOnset) -> dict[str, Fit]:
    """Give the model checks each term's solved model, which results do not keep."""
    if not isinstance(estimator, BayesianOnset) or not hasattr(estimator, "results_"):
        raise TypeError(
            f"A fitted BayesianOnset is needed, got {type(estimator).__name__}. Call "
            "fit first; a result alone does not hold the model."
        )
    if not estimator._fits:  # noqa: SLF001
        raise ValueError(
            "A fit with by='participant' does not keep its models. Fit one "
            "participant's Epochs to check theirs."
        )
    return estimator._fits  # noqa: SLF001
