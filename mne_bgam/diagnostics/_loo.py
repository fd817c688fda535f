"""Comparing models by leaving out whole participants."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from .._utils._checks import warn_unused
from .._utils._threads import one_blas_thread
from .._utils._types import Data, Panels
from ..design._dataset import Dataset
from ..estimator import BayesianOnset
from ..fit._keywords import FitArguments
from ..fit._models import model_of
from ..fit._options import Settings
from ..fit._prepare import prepare
from ..io.places._neighbours import Neighbours
from ._predictive import effect_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNREAD = "engine n_draws odds tail alpha rope n_permutations earliest baseline".split()
_NUGGET = 0.01  # low-passed curves would otherwise have an almost singular density


@one_blas_thread()
def _held_out_density(
    dataset: Dataset, settings: Settings, neighbours: Neighbours, left_out: int
) -> float:
    """Fit to the others, and give the log density of one participant's curve."""
    others = dataset.take(np.delete(np.arange(len(dataset.names)), left_out))
    fit = model_of(settings).fit(
        others, settings, neighbours, np.random.default_rng(0), False
    )
    covariance = len(others.names) * fit.error_covariance(others)
    covariance += np.cov(effect_draws(fit, 1000).T) + _NUGGET * np.diag(
        np.diag(covariance)
    )
    known = ~np.isnan(dataset.values[left_out])
    miss = (dataset.values[left_out] - fit.posterior.moments()[0])[known]
    root = np.linalg.cholesky(covariance[known][:, known])
    squares = np.sum(solve_triangular(root, miss, lower=True) ** 2)
    return float(
        -(squares + len(miss) * np.log(2 * np.pi)) / 2 - np.log(np.diag(root)).sum()
    )


def compare_models(
    estimators: Mapping[str, BayesianOnset],
    X: Data,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Rank models, or values of k, by how well they predict a new participant.

    This is exact leave-one-out cross-validation: each model is fitted again, with the
    direct engine, without each participant in turn. It scores the normal predictive
    density of that participant's whole effect curve.

    Parameters
    ----------
    estimators : dict of BayesianOnset
        The models, by name. They need not be fitted, and are not changed.
    X : object
        One time course in a one-sample or paired design.
    **fit_arguments : dict
        Those of :meth:`mne_bgam.BayesianOnset.fit`.

    Returns
    -------
    table : pandas.DataFrame
        Best first, with ArviZ's names: ``elpd_loo`` and its ``se``; ``elpd_diff``
        from the best, and its paired standard error ``dse``.
    """
    if not isinstance(estimators, Mapping) or not estimators:
        raise TypeError(
            "estimators must be like {'k=20': BayesianOnset(k=20)}, got "
            f"{estimators!r}."
        )
    scores = {}
    for name, estimator in estimators.items():
        settings = Settings.of(estimator)
        for option in filter(settings.changed, _UNREAD):
            warn_unused(
                f"The {option} of the estimator {name!r}",
                "on compare_models, which scores the direct engine's curve and forms "
                "no cluster",
            )
        prepared = prepare(settings, X, **fit_arguments)
        dataset, test = prepared.only_dataset("compare_models"), prepared.test
        if not (
            test.neighbours.is_time_course
            and dataset.is_plain_mean
            and len(dataset.names) > 3
        ):
            raise ValueError(
                "Models are compared on one time course of at least 4 participants, "
                "in a one-sample or paired design. Use picks=, and one group at a "
                "time."
            )
        direct = replace(settings, engine="direct", sampler_kwargs=None)
        with warnings.catch_warnings():
            # The table will say so.
            warnings.filterwarnings("ignore", "k=.* is too small")
            scores[name] = [
                _held_out_density(dataset, direct, test.neighbours, i)
                for i in range(len(dataset.names))
            ]
    pointwise = pd.DataFrame(scores)
    behind = pointwise.rsub(pointwise[pointwise.sum().idxmax()], axis=0)
    root_n = np.sqrt(len(pointwise))
    table = {
        "elpd_loo": pointwise.sum(),
        "se": root_n * pointwise.std(),
        "elpd_diff": behind.sum(),
        "dse": root_n * behind.std(),
    }
    return pd.DataFrame(table).sort_values("elpd_diff").rename_axis("model")


def plot_model_comparison(
    table: pd.DataFrame, *, axes: Panels = None, show: bool = True
) -> "Figure":
    """Draw how far each model is behind the best, with two standard errors.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`compare_models`.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from ..report.figures._diagnostics import draw_comparison

    return draw_comparison(table, axes, show)
