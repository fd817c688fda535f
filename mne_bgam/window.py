"""The analysis of mean amplitude in a region and a time window fixed in advance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._utils._checks import (
    as_generator,
    check_count,
    check_option,
    check_probability,
    is_number,
    warn,
)
from ._utils._types import Array, Contrast, Data, Groups, Panels, Picks, Seed, Verbose
from .adapters._dispatch import as_loader
from .analysis._combinations import check_question, check_window_model
from .analysis._keywords import WindowKeywords, split_options
from .analysis._window import (
    WindowRecord,
    collapsed_localiser,
    sample_window,
    window_ropes,
)
from .designs._question import Question, open_reader
from .designs._window import WindowDesign, window_design
from .engines._direct_window import solve_window
from .models._window import window_priors
from .output._export import inference_data
from .output._words import window_as_text

if TYPE_CHECKING:
    import arviz
    import xarray
    from matplotlib.figure import Figure

__all__ = ["BayesianWindow", "WindowResult", "estimate_window"]


@dataclass(frozen=True, eq=False, repr=False)
class WindowResult:
    """An effect on mean amplitude, in the data's units.

    Attributes
    ----------
    label : str
        The contrast.
    window : tuple of float
        The first and last sample that were averaged, in seconds.
    trials : pandas.DataFrame
        The amplitudes that were modelled.
    chance : float
        The centre of each ROPE.
    priors : dict
        All priors, defaults included.
    notes : list of str
        What was left out or pooled.
    """

    label: str
    window: tuple[float, float]
    trials: pd.DataFrame
    chance: float
    priors: dict[str, Any]
    notes: list[str]
    _record: WindowRecord

    @property
    def draws(self) -> Array:
        """Posterior draws of the effect."""
        return self._record.draws

    @property
    def mean(self) -> float:
        """Posterior mean of the effect."""
        return self._record.mean

    @property
    def hdi(self) -> tuple[float, float]:
        """The shortest interval that holds ``hdi_prob`` of the posterior."""
        return self._record.hdi

    def to_data_frame(self) -> pd.DataFrame:
        """Decide on the null hypothesis for each ROPE.

        Returns
        -------
        table : pandas.DataFrame
            ``rope``; ``in_rope``, the share of the posterior inside it; ``decision``,
            which is ``"reject"`` if that share is below ``1 - hdi_prob`` and
            ``"accept"`` if above ``hdi_prob``; and ``hdi_decision``, Kruschke's
            stricter rule, by whether the HDI lies wholly outside or inside.
        """
        return self._record.decisions()

    @property
    def largest_rejected_rope(self) -> float:
        """The widest of the ROPEs whose ``decision`` is to reject; NaN with none."""
        return self._record.largest_rejected_rope

    def summary(self) -> dict[str, float]:
        """Give the effect's mean, SD, HDI, probability and largest rejected ROPE."""
        return self._record.summary()

    def to_inference_data(self) -> "arviz.InferenceData | xarray.DataTree":
        """Give the draws of the effect and the other parameters to ArviZ."""
        return inference_data(
            self._record.parameters, self._record.sample_stats, {}, {}
        )

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw the collapsed localiser, the raincloud and the posterior together.

        Parameters
        ----------
        show : bool
            Show the figure.
        """
        from .viz._window import plot_all

        return plot_all(self._record, show)

    def plot_localiser(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the grand average with the window, and its topography if there is one.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            One for the time course, and optionally one for the topography.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_localiser

        return plot_localiser(self._record, axes, show)

    def plot_raincloud(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw participants' mean amplitudes by condition, or one participant's trials.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_raincloud

        return plot_raincloud(self._record, axes, show)

    def plot_posterior(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the posterior with its HDI and the largest rejected, or smallest, ROPE.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_posterior

        return plot_posterior(self._record, axes, show)

    def __repr__(self) -> str:
        return window_as_text(self._record)


class BayesianWindow(BaseEstimator):
    """Estimate an effect on single trials' mean amplitude in a window.

    The model has correlated varying intercepts and slopes for participants and
    items, as far as the design can tell them apart.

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

    def __init__(
        self,
        *,
        rope: ArrayLike | None = None,
        hdi_prob: float = 0.95,
        chance: float | None = None,
        priors: Mapping[str, Any] | None = None,
        n_draws: int = 4000,
        sampler_kwargs: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
        rng: Seed = None,
        verbose: Verbose = None,
        engine: str = "direct",
    ) -> None:
        self.rope = rope
        self.hdi_prob = hdi_prob
        self.chance = chance
        self.priors = priors
        self.n_draws = n_draws
        self.sampler_kwargs = sampler_kwargs
        self.n_jobs = n_jobs
        self.rng = rng
        self.verbose = verbose
        self.engine = engine

    def _is_direct(self) -> bool:
        check_option("engine", self.engine, ("direct", "nuts"))
        return self.engine == "direct" and self.sampler_kwargs is None

    def _sample(
        self, design: WindowDesign, priors: dict[str, Any]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        n_draws, rng = check_count("n_draws", self.n_draws, 4), as_generator(self.rng)
        if self._is_direct():
            draws = solve_window(design, priors, n_draws, rng)
            return draws, {"diverging": np.zeros(draws["effect"].shape, dtype=bool)}
        with mne.use_log_level(self.verbose):
            return sample_window(
                design, priors, n_draws, self.sampler_kwargs or {}, self.n_jobs, rng
            )

    def _changed_options(self) -> list[str]:
        defaults = BayesianWindow().get_params()
        return [
            n for n in defaults if not np.array_equal(getattr(self, n), defaults[n])
        ]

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

        Returns
        -------
        self : BayesianWindow
            The fitted estimator.
        """
        hdi_prob = check_probability("hdi_prob", self.hdi_prob)
        if self.chance is not None and not is_number(self.chance):
            raise ValueError(f"chance must be a number or None, got {self.chance!r}.")
        loader = as_loader(
            X,
            picks=picks,
            times=times,
            columns=columns,
            time_unit=time_unit,
            encoding=encoding,
        )
        question = Question(
            contrast, groups, group_contrast, items=items, tmin=tmin, tmax=tmax
        )
        check_question(question, loader)
        reader = open_reader(loader, question, "gaussian")
        design = window_design(reader, question, self.chance)
        priors = window_priors(design, self.priors)
        check_window_model(
            design,
            self.priors,
            self.sampler_kwargs,
            self._changed_options(),
            self._is_direct(),
        )
        ropes = window_ropes(self.rope, design, reader.layout.unit)
        notes = loader.notes() + list(reader.suspicions) + design.notes
        for note in notes:
            warn(note)
        notes += loader.remarks()
        draws, stats = self._sample(design, priors)
        self._design = design
        record = WindowRecord(
            label=design.label,
            window=(float(reader.layout.times[0]), float(reader.layout.times[-1])),
            trials=design.trials,
            chance=design.chance,
            priors=priors,
            notes=notes,
            ropes=ropes,
            hdi_prob=hdi_prob,
            parameters=draws,
            sample_stats=stats,
            localiser=collapsed_localiser(loader, question, reader.window),
        )
        self._record = record
        self.result_ = WindowResult(
            record.label,
            record.window,
            record.trials,
            record.chance,
            priors,
            notes,
            record,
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
        fitted = self._record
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
            rows[name] = replace(
                fitted, parameters=self._sample(self._design, prior_set)[0]
            ).summary()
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


def estimate_window(X: Data, **kwargs: Unpack[WindowKeywords]) -> WindowResult:
    """Run the window analysis in one call, as in ``epochs.pipe(estimate_window, ...)``.

    Parameters
    ----------
    X : object
        The data, as in :meth:`BayesianOnset.fit`.
    **kwargs : dict
        Options of :class:`BayesianWindow` and of its :meth:`~BayesianWindow.fit`.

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
