"""The window estimator, and the function that wraps it."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._notes import remarks_among, texts, warn_of, warnings_among
from .._utils._checks import (
    as_generator,
    check_probability,
    warn_unused,
)
from .._utils._docstrings import parameter_entries, show_keywords, with_parameters
from .._utils._mne_versions import log_level
from .._utils._types import Array, Contrast, Data, Groups, Picks, Seed, Verbose
from ..design._reduce import open_reader
from ..design._specification import DesignSpec
from ..fit._checks import check_design_spec
from ..fit._keywords import WindowKeywords, split_options
from ..fit._options import checked
from ..io._dispatch import as_loader
from ..model._nuts import check_sampler_twin, sampler_name
from ._design import WindowDesign, window_design
from ._direct import solve_window
from ._localiser import collapsed_localiser
from ._posterior import WindowPosterior
from ._priors import window_priors, window_ropes
from ._result import WindowResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(kw_only=True, eq=False, repr=False)
class BayesianWindow(BaseEstimator):
    """Estimate an effect on single trials' mean amplitude in a window.

    The model has correlated varying intercepts and slopes for participants and
    items, as far as the design can tell them apart. Each group has variances of its
    own, and so has each condition of a single participant.

    Parameters
    ----------
    rope : float | array | None
        Half-widths of the regions of practical equivalence, in the data's units.
        ``None`` is 0.05 to 0.5 µV for EEG, and otherwise 0.01 to 0.1 SDs of the trials.
    hdi_prob : float
        The probability inside the highest-density interval.
    chance : float | None
        The null value. ``None`` means 0, or what an adapter carries.
    priors : dict | None
        In the data's units (volts, not µV). ``"intercept"`` and ``"effect"`` are a
        normal's ``(mean, sd)``. ``"sd"``, of all varying effects, and ``"sigma"`` are
        scales of a half Student t with 3 degrees of freedom. The defaults are weak.
    n_draws : int
        Posterior draws in all chains together.
    sampler_kwargs : dict | None
        Passed to ``pymc.sample``; giving them selects ``engine="nuts"``. Unless they
        set ``tune`` or ``target_accept``, a run whose chains are in doubt is repeated
        once with longer tuning.
    n_jobs : int | None
        Threads for nutpie's chains.
    rng : int | numpy.random.Generator | None
        Source of the draws.
    verbose : bool | str | int | None
        MNE's log level during the fit.
    engine : "direct" | "nuts"
        Solve without MCMC, or sample the same model with PyMC.

    Attributes
    ----------
    result_ : WindowResult
        The posterior and the decisions.
    """

    rope: ArrayLike | None = None
    hdi_prob: float = 0.95
    chance: float | None = None
    priors: Mapping[str, Any] | None = None
    n_draws: int = 4000
    sampler_kwargs: Mapping[str, Any] | None = None
    n_jobs: int | None = None
    rng: Seed = None
    verbose: Verbose = None
    engine: str = "direct"

    def _is_direct(self) -> bool:
        return (
            checked("engine", self.engine) == "direct" and self.sampler_kwargs is None
        )

    def _sample(
        self, design: WindowDesign, priors: dict[str, Any]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        n_draws, rng = checked("n_draws", self.n_draws), as_generator(self.rng)
        if self._is_direct():
            draws = solve_window(design, priors, n_draws, rng)
            return draws, {"diverging": np.zeros(draws["effect"].shape, dtype=bool)}
        from ._pymc import sample_window

        with log_level(self.verbose):
            return sample_window(
                design, priors, n_draws, self.sampler_kwargs or {}, self.n_jobs, rng
            )

    def _warn_of_unused_options(self, design: WindowDesign) -> None:
        priors, options = self.priors or {}, self.sampler_kwargs or {}
        if "intercept" in priors and "intercept" not in design.fixed:
            warn_unused("priors['intercept']", "unless the contrast's weights sum to 0")
        if "sd" in priors and not design.varying:
            warn_unused("priors['sd']", "where neither participants nor items vary")
        for name in ("n_draws", "rng"):
            if getattr(self, name) != getattr(BayesianWindow, name):
                check_sampler_twin(name, options)
        if self.n_jobs is None:
            return
        if self._is_direct():
            warn_unused("n_jobs", "on the window model's direct engine")
        elif "cores" in options or sampler_name(options) != "nutpie":
            warn_unused("n_jobs", "without nutpie, or if sampler_kwargs sets 'cores'")

    def fit(
        self,
        X: Data,
        *,
        tmin: float,
        tmax: float,
        contrast: Contrast = None,
        picks: Picks = None,
        times: ArrayLike | None = None,
        groups: Groups = None,
        group_contrast: Contrast = None,
        items: str | None = None,
        columns: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        encoding: str | None = None,
        data_unit: str | Mapping[str, str] | None = None,
        coords: Mapping[str, Any] | None = None,
        info: mne.Info | None = None,
    ) -> Self:
        """Average each trial over the region and window, and fit the model.

        Parameters
        ----------
        X : object
            The data, as in :meth:`BayesianOnset.fit`.
        tmin, tmax : float
            The window, in seconds, both ends included. Choose it without looking at the
            contrast.
        contrast, picks, times, groups, group_contrast, items, columns : object
            As in :meth:`BayesianOnset.fit`. The channels are averaged.
        time_unit, encoding : str | None
            Of a table, as there.
        data_unit : str | dict | None
            Of FieldTrip's files, as there.
        coords, info : object
            The names of an array's channels, as there.

        Returns
        -------
        self : BayesianWindow
            The fitted estimator.
        """
        hdi_prob = check_probability("hdi_prob", self.hdi_prob)
        checked("chance", self.chance)
        loader = as_loader(
            X,
            picks=picks,
            times=times,
            columns=columns,
            time_unit=time_unit,
            encoding=encoding,
            data_unit=data_unit,
            coords=coords,
            info=info,
        )
        spec = DesignSpec(
            contrast, groups, group_contrast, items=items, tmin=tmin, tmax=tmax
        )
        check_design_spec(spec, loader)
        reader = open_reader(loader, spec)
        design = window_design(reader, spec, self.chance)
        priors = window_priors(design, self.priors)
        self._warn_of_unused_options(design)
        ropes = window_ropes(self.rope, design, reader.layout.unit)
        notes = reader.notes() + design.notes
        warn_of(notes)
        self._design = design
        self._posterior = WindowPosterior(
            design.chance, ropes, hdi_prob, *self._sample(design, priors)
        )
        self.result_ = WindowResult(
            design.label,
            design.window,
            design.trials,
            design.chance,
            priors,
            texts(warnings_among(notes) + remarks_among(notes)),
            self._posterior,
            collapsed_localiser(reader.loader, spec, reader.window),
        )
        return self

    def prior_sensitivity(
        self, priors: Mapping[str, Mapping[str, Any]] | None = None
    ) -> pd.DataFrame:
        """Fit the same trials again under other priors.

        Parameters
        ----------
        priors : dict of dict | None
            Prior sets by name; what one leaves out stays as fitted. ``None`` makes the
            SDs of the intercept's and the effect's priors 4 times narrower, and
            4 and 10 times wider.

        Returns
        -------
        table : pandas.DataFrame
            The row of :meth:`WindowResult.summary` for ``"fitted"`` and for each set.
        """
        check_is_fitted(self)
        fitted = self.result_
        if priors is None:
            normals = {name: fitted.priors[name] for name in ("intercept", "effect")}
            priors = {
                f"SD × {factor:g}": {
                    name: (m, sd * factor) for name, (m, sd) in normals.items()
                }
                for factor in (0.25, 4, 10)
            }
        sets = {
            name: window_priors(self._design, {**fitted.priors, **prior_set})
            for name, prior_set in priors.items()
        }
        rows = {"fitted": fitted.summary()}
        for name, prior_set in sets.items():
            draws = self._sample(self._design, prior_set)[0]
            posterior = replace(self._posterior, parameters=draws)
            rows[name] = replace(fitted, _posterior=posterior).summary()
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("priors")

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw the result; see :meth:`WindowResult.plot`.

        Parameters
        ----------
        show : bool
            Show the figure.
        """
        check_is_fitted(self)
        return self.result_.plot(show=show)


_ENTRIES = parameter_entries(BayesianWindow.fit) | parameter_entries(BayesianWindow)


@with_parameters(_ENTRIES, _ENTRIES)
def estimate_window(X: Data, **kwargs: Unpack[WindowKeywords]) -> WindowResult:
    """Run the window analysis in one call, as in ``epochs.pipe(estimate_window, ...)``.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    result : WindowResult
        The posterior and the decisions.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> window = dict(contrast=("effect", "control"), tmin=0.2, tmax=0.3)
    >>> result = mne_bgam.estimate_window(study.to_epochs(), **window, rng=0)
    >>> low, high = result.hdi
    >>> 0.7e-6 < low < high < 1e-6
    True
    """
    estimator, arguments = split_options(BayesianWindow, kwargs)
    return estimator.fit(X, **arguments).result_


show_keywords(
    estimate_window,
    {
        name: parameter.default
        for taker in (BayesianWindow.fit, BayesianWindow)
        for name, parameter in inspect.signature(taker).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    },
)
