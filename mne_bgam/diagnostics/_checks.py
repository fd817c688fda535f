"""Posterior predictive checks and residual autocorrelation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._utils._checks import as_generator, check_count, check_option
from .._utils._types import Array, Panels, Seed
from ..estimator import BayesianOnset
from ._predictive import draw_errors, effect_draws, fitted_time_course

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def posterior_predictive(
    estimator: BayesianOnset,
    level: str = "group",
    *,
    n_draws: int = 1000,
    term: str | None = None,
    rng: Seed = 0,
) -> Array:
    """Simulate the effect curves that a fitted model expects.

    Parameters
    ----------
    estimator : BayesianOnset
        Fitted to one time course.
    level : "group" | "participant"
        The unsmoothed estimate of a new study of the same size, or the curve of one new
        participant.
    n_draws : int
        Number of curves.
    term : str | None
        Which of ``estimator.results_``, if there are several.
    rng : int | numpy.random.Generator | None
        Source of randomness.

    Returns
    -------
    curves : array, shape (n_draws, n_times)
        In the data's units.
    """
    check_option("level", level, ("group", "participant"))
    count = check_count("n_draws", n_draws)
    _, dataset, fit = fitted_time_course(estimator, term)
    covariance = fit.error_covariance(dataset)
    if level == "participant":
        if not dataset.is_plain_mean:
            raise ValueError(
                f"No single {dataset.unit} has the effect {dataset.label!r}, which "
                "lies between them. Use level='group'."
            )
        covariance = covariance * len(dataset.names)
    return effect_draws(fit, count) + draw_errors(covariance, count, as_generator(rng))


def plot_posterior_predictive(
    estimator: BayesianOnset,
    level: str = "group",
    *,
    term: str | None = None,
    axes: Panels = None,
    show: bool = True,
) -> "Figure":
    """Draw the data over the band in which the model expects 95% of them.

    Parameters
    ----------
    estimator, level, term : object
        As in :func:`posterior_predictive`.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from ..report.figures._diagnostics import draw_predictive

    simulated = posterior_predictive(estimator, level, term=term)
    result, dataset, _ = fitted_time_course(estimator, term)
    observed = result.observed[None] if level == "group" else dataset.values
    return draw_predictive(dataset.layout, observed, simulated, level, axes, show)


def residual_autocorrelation(
    estimator: BayesianOnset, *, term: str | None = None
) -> pd.DataFrame:
    """Compare the autocorrelation of residual curves with what the model implies.

    Residuals are participants' departures from the group. Where they are more
    autocorrelated than the model implies, it counts the same evidence many times.

    Parameters
    ----------
    estimator : BayesianOnset
        Fitted to one time course.
    term : str | None
        Which of ``estimator.results_``, if there are several.

    Returns
    -------
    table : pandas.DataFrame
        ``lag`` in seconds, up to half the window; ``observed``; and ``implied``.
    """
    result, dataset, fit = fitted_time_course(estimator, term)
    n_times = len(result.times)
    lags = np.arange(n_times // 2 + 1)
    products = [np.correlate(row, row, "full") for row in dataset.effect.influence]
    observed = np.sum(products, axis=0)[n_times - 1 + lags]
    covariance = fit.error_covariance(dataset)
    implied = np.array([np.trace(covariance, lag) for lag in lags])
    return pd.DataFrame(
        {
            "lag": result.times[lags] - result.times[0],
            "observed": observed / observed[0],
            "implied": implied / implied[0],
        }
    )


def plot_residual_autocorrelation(
    estimator: BayesianOnset,
    *,
    term: str | None = None,
    axes: Panels = None,
    show: bool = True,
) -> "Figure":
    """Draw :func:`residual_autocorrelation`.

    Parameters
    ----------
    estimator, term : object
        As in :func:`residual_autocorrelation`.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from ..report.figures._diagnostics import draw_autocorrelation

    return draw_autocorrelation(
        residual_autocorrelation(estimator, term=term), axes, show
    )
