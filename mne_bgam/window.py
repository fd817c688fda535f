"""The analysis of mean amplitude in a region and a time window fixed in advance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._checks import as_generator, check_count, check_probability, is_number, warn
from ._types import Array, Seed
from ._window_result import Localiser, WindowResult
from .adapters._array import mean_of_known
from .adapters._base import Adapter
from .adapters._dispatch import as_adapter
from .estimator import split_options
from .models._contrast import membership
from .models._design import Question, group_contrasts, open_reader, resolve
from .models._window import WindowDesign, window_design, window_priors

__all__ = ["BayesianWindow", "WindowResult", "estimate_window"]

# With crossed items a chain now and then tunes badly, so a doubtful run is repeated.
_ATTEMPTS: list[Mapping[str, Any]] = [
    {"tune": 1000, "target_accept": 0.95},
    {"tune": 2000, "target_accept": 0.99},
]


def _grand_average(adapter: Adapter, question: Question) -> Array:
    """Average over participants and contrasted conditions, blind to the contrast."""
    selections = resolve(adapter, group_contrasts(adapter, question)[0])[1]
    means = [
        mean_of_known(person.data[rows])
        for person in adapter._participants()
        if (rows := membership(person.conditions, selections).any(axis=1)).any()
    ]
    return mean_of_known(np.array(means))


def _localiser(
    adapter: Adapter, question: Question, window: tuple[slice, ...]
) -> Localiser:
    layout, topography, info = adapter._layout, None, None
    if layout.info is not None:
        whole = adapter._picked(layout.info.get_channel_types()[0], None)
        if len(whole._layout.shape) == 2:
            info = whole._layout.info
            topography = mean_of_known(_grand_average(whole, question)[window])
    return Localiser(layout, _grand_average(adapter, question), topography, info)


def _ropes(rope: Any, design: WindowDesign, unit: str) -> Array:
    if rope is None:
        step = 1e-8 if unit == "µV" else design.trials["value"].std() / 500
        return step * np.arange(5, 51)
    margins = np.ravel(rope).tolist()
    if not margins or not all(is_number(m) and m > 0 for m in margins):
        raise ValueError(
            f"rope must be positive margins in the data's units, got {rope!r}."
        )
    if min(margins) > 100 * design.trials["value"].std():
        raise ValueError(
            f"rope={rope!r} is far beyond the data's SD of "
            f"{design.trials['value'].std():.2g}. Give it in the data's own units: "
            "for MNE objects, volts and not µV."
        )
    return np.unique(margins)


class BayesianWindow(BaseEstimator):
    """Estimate an effect on single trials' mean amplitude in a window.

    The model has correlated varying intercepts and slopes for participants and
    items, as far as the design can tell them apart, and is sampled with PyMC.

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
        Passed to ``pymc.sample``. Without them, a run whose chains are in doubt is
        repeated once with longer tuning.
    n_jobs : int | None
        Threads for nutpie's chains.
    rng : int | numpy.random.Generator | None
        Source of the sampler's seed.
    verbose : bool | str | int | None
        MNE's log level during the fit.

    Attributes
    ----------
    result_ : WindowResult
        The posterior and the decisions.
    """

    def __init__(
        self,
        *,
        rope: Any = None,
        hdi_prob: float = 0.95,
        chance: float | None = None,
        priors: Mapping[str, Any] | None = None,
        n_draws: int = 4000,
        sampler_kwargs: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
        rng: Seed = None,
        verbose: bool | str | int | None = None,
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

    def _sample(
        self, design: WindowDesign, priors: dict[str, Any]
    ) -> tuple[dict, dict]:
        from .engines._nuts import check_convergence, find_problems, run_nuts
        from .engines._pymc_window import window_in_pymc

        count, rng = check_count("n_draws", self.n_draws, 4), as_generator(self.rng)
        model = window_in_pymc(design, priors)
        for options in [self.sampler_kwargs] if self.sampler_kwargs else _ATTEMPTS:
            with mne.use_log_level(self.verbose):
                draws, stats = run_nuts(model, count, options, self.n_jobs, rng)
            reported = {v.name: draws[v.name] for v in model.deterministics}
            if not find_problems(reported, stats):
                break
        check_convergence(reported, stats)
        return reported, stats

    def fit(
        self,
        X: Any,
        *,
        tmin: float,
        tmax: float,
        contrast: Any = None,
        picks: Any = None,
        times: Any = None,
        groups: Any = None,
        group_contrast: Any = None,
        items: str | None = None,
        columns: Mapping[str, Any] | None = None,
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

        Returns
        -------
        self : BayesianWindow
            The fitted estimator.
        """
        hdi_prob = check_probability("hdi_prob", self.hdi_prob)
        if self.chance is not None and not is_number(self.chance):
            raise ValueError(f"chance must be a number or None, got {self.chance!r}.")
        adapter = as_adapter(X, picks=picks, times=times, columns=columns)
        question = Question(
            contrast, groups, group_contrast, items=items, tmin=tmin, tmax=tmax
        )
        reader = open_reader(adapter, question, "gaussian")
        design = window_design(reader, question, self.chance)
        priors = window_priors(design, self.priors)
        ropes = _ropes(self.rope, design, reader.layout.unit)
        notes = adapter._notes() + design.notes
        for note in notes:
            warn(note)
        draws, stats = self._sample(design, priors)
        self._design = design
        self.result_ = WindowResult(
            design.label,
            (float(reader.layout.times[0]), float(reader.layout.times[-1])),
            design.trials,
            design.chance,
            priors,
            notes,
            ropes,
            hdi_prob,
            draws,
            stats,
            _localiser(adapter, question, reader.window),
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
            name: window_priors(self._design, {**fitted.priors, **own})
            for name, own in priors.items()
        }
        rows = {"fitted": fitted.summary()}
        for name, own in sets.items():
            rows[name] = replace(
                fitted, _draws=self._sample(self._design, own)[0]
            ).summary()
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("priors")

    def plot(self, *, show: bool = True) -> Any:
        """Draw the result; see :meth:`WindowResult.plot`.

        Parameters
        ----------
        show : bool
            Show the figure.
        """
        check_is_fitted(self)
        return self.result_.plot(show=show)


def estimate_window(X: Any, **kwargs: Any) -> WindowResult:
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
    """
    estimator, arguments = split_options(BayesianWindow, kwargs)
    return estimator.fit(X, **arguments).result_
