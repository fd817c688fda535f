"""Checks on a fitted model of one time course."""

from ._checks import (
    plot_posterior_predictive,
    plot_residual_autocorrelation,
    posterior_predictive,
    residual_autocorrelation,
)
from ._loo import compare_models, plot_model_comparison

__all__ = [
    "compare_models",
    "plot_model_comparison",
    "plot_posterior_predictive",
    "plot_residual_autocorrelation",
    "posterior_predictive",
    "residual_autocorrelation",
]
