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
from .fit._options import Options, Settings
from .fit._prepare import prepare
from .model._interface import Fit
from .result import OnsetResult

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure

__all__ = ["BayesianOnset", "estimate_onset"]


@dataclass(kw_only=True, eq=False, repr=False)
class BayesianOnset(Options, BaseEstimator):
    """Estimate when an effect starts and ends.

    Options are stored as given, and checked in :meth:`fit`.

    Parameters
    ----------
    odds : float
        Posterior odds that a sample must reach to start a candidate cluster.
    tail : 0 | 1 | -1
        Look for effects of both signs, positive ones only, or negative ones only.
    alpha : float | None
        Family-wise rate of false clusters. ``None`` is the published rule: it keeps
        every candidate, from one crossing of ``odds`` to the other.
    chance : float | None
        The null value of the effect. ``None`` means 0, or what an adapter carries.
    rope : float | "baseline" | "baseline_max" | None
        A margin around ``chance`` that the effect must pass, in the data's units
        (volts, not µV). ``"baseline"`` is the SD of the group mean in the baseline, and
        ``"baseline_max"`` the largest deviation of the posterior median there. The
        margin shapes the candidates; their p-values still test ``chance`` itself.
    model : "mixed" | "summary" | "group" | "neurogam"
        The default allows for autocorrelated noise and for participants' own curves.
        It is our two-stage model. ``"summary"`` and ``"group"`` are the published
        models, which allow for neither. In ``"neurogam"``, the default of that R
        package, participants have their own curves but share one effect.
    family : "gaussian" | "beta" | "binomial"
        For amplitudes, for scores from 0 to 1, or for counts and 0/1 trials.
    basis : "tp" | "cr" | "gp"
        Thin plate spline, cubic regression spline, or Gaussian process.
    k : "auto" | int | tuple of int
        Basis dimension, one for each ordered axis. ``"auto"`` follows the data.
    engine : "direct" | "nuts"
        Solve without MCMC, or sample the same model with PyMC.
    varying_smooth : bool
        Give each participant a smooth of their own in ``model="summary"``.
    ar1 : bool
        Give the Gaussian published models AR(1) residuals.
    priors : dict | None
        Prior scales in the data's units, or logits for the logit families. The default
        model has ``"effect_sd"``. The published ones have ``"intercept_sd"``,
        ``"slope_sd"``, ``"smooth_sd"``, and ``"participant_sd"`` or ``"sigma"``.
    n_draws : int
        Posterior draws in all chains together.
    n_permutations : int
        Randomisations behind the family-wise p-values; ten million at most.
    sampler_kwargs : dict | None
        Passed to ``pymc.sample`` when ``engine="nuts"``.
    n_jobs : int | None
        Threads for the randomisations and for nutpie's chains, or processes for
        ``by="participant"``.
    rng : int | numpy.random.Generator | None
        Source of the randomisations and of NUTS' seed.
    verbose : bool | str | int | None
        MNE's log level during the fit. At "info", a slow fit shows a progress bar.
    earliest : float | None
        A time, in seconds, before which you know that no effect starts. No cluster or
        interval then reaches before it, on any time axis. Earlier samples still
        inform the curve and the noise. ``None`` assumes nothing.
    baseline : tuple of float | None
        The window, in seconds, from which a ``rope`` is taken. ``None`` is all before
        0. The data are not corrected to it.
    onset_of : "participant" | "mean"
        Time the wave of a typical participant, before the low-pass filter; or the
        group's mean as it was recorded, which starts with its earliest members. An
        effect that is no one's own wave, such as a difference of groups, has only a
        mean.
    lowpass : float | False | None
        The cut-off, in Hz, of the low-pass filter that the data have passed. It is
        taken to be like MNE's default. ``None`` reads it from ``info``, and ``False``
        allows for none.

    Attributes
    ----------
    results_ : OnsetResults
        A result for each term or pair, or the one result under its label.
    """

    rng: Seed = None
    verbose: Verbose = None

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
        X : Epochs | list | dict | array | DataFrame | path-like | adapter
            One participant's ``Epochs``, whose trials are the observations. Or, with
            participants as the observations: a list of ``Epochs``, ``Evoked``, lists
            of ``Evoked``, TFRs, source estimates or their files; a dict of such lists,
            or of arrays, by condition; an array of shape
            ``(n_observations, n_times[, n_freqs][, n_channels])``; a table, or one for
            each participant; a DataFrame with a row for each MNE object or file, as
            :func:`find_recordings` gives; a folder; or an adapter. NaN marks a missing
            value. ``X`` is never changed.
        contrast : tuple | dict | str | None
            ``("a", "b")`` for a minus b, weights by name, or one condition. Three
            names or more ask whether they differ at all. Tags select as in
            ``epochs["face"]``; among averages and in tables, a condition's full name
            selects that condition alone.
        picks : str | list | slice | dict | None
            Channel names, indices, a type, or a label. Bad channels are left out. A
            dict gives their weighted sum, as in ``{"PO7": 1, "PO8": -1}``.
        combine : "auto" | "mean" | None
            Average the channels, or keep them as an axis. ``"auto"`` averages them
            when ``picks`` is given.
        times : array, shape (n_times,) | None
            An array's times, in seconds.
        tmin, tmax : float | None
            The window to analyse, in seconds.
        groups : sequence | dict | str | None
            Labels by ID, or in the order in which participants appear in ``X``, or the
            column of the data or of ``covariates`` that holds them. ``contrast`` then
            names groups, unless ``group_contrast`` does.
        group_contrast : tuple | dict | str | None
            The groups to compare, when ``contrast`` names conditions. Together they
            give the interaction.
        adjacency : scipy.sparse array | None
            Neighbours on the last axis, on all axes after time, or on all axes. By
            default it comes from ``info`` or from the channels' names, and is a lattice
            on axes of numbers. ``False`` links no places.
        formula : str | None
            Predictors, as in ``"~ condition * age + rt"``: columns of the metadata,
            the table or ``covariates``. They are centred, and a factor's effect is
            each later level minus its first.
        covariates : DataFrame | dict | path-like | None
            Predictors with a row per participant, joined by an ID column or index.
        term : str | None
            Analyse only this term of the formula; ``"Intercept"`` is the mean.
        items : str | None
            The column that identifies stimuli, whose effects then vary too.
        columns : dict | None
            A table's own names for its columns, as in ``{"value": "eeg"}``.
        totals : array | int | dict | None
            The number of tries behind an array of counts.
        coords : dict | None
            Names and values of an array's axes after time, in order.
        time_unit : "s" | "ms" | None
            The unit of a table's times, if its header has none.
        encoding : str | None
            Of a table or covariates in a text file that is neither UTF-8 nor UTF-16.
        factors : dict | None
            Predictors for the formula, made from the conditions' tags or names:
            ``{"load": ["low", "high"]}``, or ``{"load": {"low": ["c1", "c2"], ...}}``.
        omnibus : bool
            Test each term of the formula as a whole, as an ANOVA does, and not each of
            its coefficients.
        pairwise : bool
            Compare every pair of the levels that ``contrast`` or ``group_contrast``
            lists, or of each factor in ``formula``. ``alpha`` holds for all pairs of
            one term together.
        data_unit : str | dict | None
            The unit in FieldTrip's files, which store none: ``"µV"``, or one for each
            type, as in ``{"eeg": "V", "mag": "fT"}``. ``None`` judges by their size.
        info : mne.Info | None
            The channels of an array's last axis, with their positions.
        regions : dict | list of mne.Label | None
            Each region's ``picks`` by its name, or labels for source estimates. Each
            region gets a result, and ``alpha`` holds for all of them together.
        by : str | list of str | None
            Give a result for each level of ``"condition"``, ``"group"``, one of
            ``factors``, or a column of the metadata or ``covariates``. A list gives
            keys such as ``"child/1"``. ``alpha`` holds for all of them together.
            ``"participant"`` tests each one's own trials, and ``alpha`` then holds for
            each by itself.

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
