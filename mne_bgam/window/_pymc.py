"""The multilevel model of window amplitudes, in PyMC.

Each varying coefficient is written around its conditional mean and scaled by its
conditional SD. That is centred for a level with many trials and non-centred for one
with few, so neither gives a funnel.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._utils._types import Array
from ..engines._nuts import find_problems, run_nuts, warn_of_problems
from ._design import Varying, WindowDesign
from ._priors import fixed_priors

# With crossed items a chain now and then tunes badly, so a doubtful run is repeated.
_ATTEMPTS: list[Mapping[str, Any]] = [
    {"tune": 1000, "target_accept": 0.95},
    {"tune": 2000, "target_accept": 0.99},
]


def _covariance_root(factor: Varying, scale: float) -> Any:
    width = len(factor.columns)
    sd = pm.HalfStudentT.dist(nu=3, sigma=scale, shape=len(factor.columns))
    if width == 1:
        return pm.HalfStudentT(f"{factor.name}_root", nu=3, sigma=scale, shape=(1, 1))
    packed = pm.LKJCholeskyCov(
        f"{factor.name}_root", n=width, eta=1, sd_dist=sd, compute_corr=False
    )
    return pm.math.expand_packed_triangular(width, packed)


def _add_varying(
    factor: Varying, residuals: Any, precision: Any, scale: float, unit: float
) -> Any:
    """Add a factor's coefficients, and return what they leave of the residuals."""
    root, labels = _covariance_root(factor, scale), list(factor.columns)
    sds = pt.sqrt((root**2).sum(axis=1))
    for number, label in enumerate(labels):
        pm.Deterministic(f"{factor.name}_sd_{label}", unit * sds[number])
    if len(labels) > 1:
        pm.Deterministic(f"{factor.name}_cor", root[1, 0] / sds[1])
    loadings = pt.dot(np.array(list(factor.columns.values())).T, root)

    def by_level(values: Any) -> Any:
        return pt.inc_subtensor(pt.zeros(len(factor.levels))[factor.level_of], values)

    for number, label in enumerate(labels):
        loading = loadings[:, number]
        curvature = 1 + by_level(precision * loading**2)
        white = pm.Flat(f"{factor.name}_white_{label}", dims=factor.name)
        standard = by_level(
            precision * loading * residuals
        ) / curvature + white / pt.sqrt(curvature)
        pm.Potential(
            f"{factor.name}_prior_{label}", -(standard**2 + pt.log(curvature)).sum() / 2
        )
        residuals = residuals - loading * standard[factor.level_of]
    return residuals


def window_in_pymc(design: WindowDesign, priors: Mapping[str, Any]) -> Any:
    """Build the model on standardised data, reporting in the data's units."""
    unit = float(design.trials["value"].std())
    columns = np.array(list(design.fixed.values())).T
    # Offsets from the plain estimate keep the numbers small when the mean is large.
    starts = np.linalg.lstsq(columns, design.mean / unit)[0]
    with pm.Model(coords={f.name: f.levels for f in design.varying}) as built:
        residuals = design.mean / unit
        each = zip(design.fixed.items(), starts, fixed_priors(design, priors) / unit)
        for (name, column), start, (mean, sd) in each:
            coefficient = pm.Normal(f"standard_{name}", mean - start, sd) + start
            pm.Deterministic(name, unit * coefficient)
            residuals = residuals - coefficient * column
        sigma = pm.HalfStudentT("standard_sigma", nu=3, sigma=priors["sigma"] / unit)
        pm.Deterministic("sigma", unit * sigma)
        for factor in design.varying:
            residuals = _add_varying(
                factor, residuals, design.count / sigma**2, priors["sd"] / unit, unit
            )
        squares = (design.count * residuals**2).sum() + design.within / unit**2
        pm.Potential(
            "likelihood", -squares / (2 * sigma**2) - design.count.sum() * pt.log(sigma)
        )
    return built


def sample_window(
    design: WindowDesign,
    priors: Mapping[str, Any],
    n_draws: int,
    sampler_kwargs: Mapping[str, Any],
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the draws and the sampler's statistics."""
    model = window_in_pymc(design, priors)
    tuned_by_user = sampler_kwargs.keys() & _ATTEMPTS[0].keys()
    for tuning in _ATTEMPTS[:1] if tuned_by_user else _ATTEMPTS:
        options = {**tuning, **sampler_kwargs}
        draws, stats = run_nuts(model, n_draws, options, n_jobs, rng)
        reported = {v.name: draws[v.name] for v in model.deterministics}
        if not (problems := find_problems(reported, stats)):
            break
    warn_of_problems(problems)
    return reported, stats
