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
from ..model._nuts import find_problems, run_nuts, warn_of_problems
from ._design import Varying, WindowDesign
from ._priors import fixed_priors
from ._variances import named_variances

# With crossed items a chain now and then tunes badly, so a doubtful run is repeated.
_ATTEMPTS: list[Mapping[str, Any]] = [
    {"tune": 1000, "target_accept": 0.95},
    {"tune": 2000, "target_accept": 0.99},
]


def _covariance_root(name: str, width: int, scale: float) -> Any:
    if width == 1:
        return pm.HalfStudentT(name, nu=3, sigma=scale, shape=(1, 1))
    sd = pm.HalfStudentT.dist(nu=3, sigma=scale, shape=width)
    packed = pm.LKJCholeskyCov(name, n=width, eta=1, sd_dist=sd, compute_corr=False)
    return pm.math.expand_packed_triangular(width, packed)


def _covariance_roots(factor: Varying, scale: float) -> Any:
    """Give a Cholesky factor for each group of the factor's levels."""
    count = len(factor.groups)
    names = [f"{factor.name}_root{number or ''}" for number in range(count)]
    roots = pt.stack([_covariance_root(n, len(factor.columns), scale) for n in names])
    if count > 1:  # the groups share one prior, as in the direct engine
        sds = pt.sqrt((roots**2).sum(axis=2))
        density = pm.logp(pm.HalfStudentT.dist(nu=3, sigma=scale), sds) + pt.log(sds)
        pm.Potential(f"{factor.name}_shared_prior", (1 / count - 1) * density.sum())
    return roots


def _add_varying(factor: Varying, roots: Any, residuals: Any, precision: Any) -> Any:
    """Add a factor's coefficients, and return what they leave of the residuals."""
    labels, columns = list(factor.columns), np.array(list(factor.columns.values())).T
    group_of = factor.group_of[factor.level_of, None]
    loadings: Any = sum(
        pt.dot(columns * (group_of == group), roots[group])
        for group in range(len(factor.groups))
    )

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
        sigmas = pm.HalfStudentT(
            "standard_sigma",
            nu=3,
            sigma=priors["sigma"] / unit,
            shape=len(design.strata),
        )
        roots = [_covariance_roots(f, priors["sd"] / unit) for f in design.varying]
        reported = named_variances(design, design.varying, sigmas, roots, unit)
        for name, value in reported.items():
            pm.Deterministic(name, value)
        precision = design.count / sigmas[design.stratum_of] ** 2
        for factor, root in zip(design.varying, roots):
            residuals = _add_varying(factor, root, residuals, precision)
        squares = (precision * residuals**2).sum()
        squares += (design.within / (unit * sigmas) ** 2).sum()
        pm.Potential(
            "likelihood", -squares / 2 - (design.n_trials * pt.log(sigmas)).sum()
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
    for_nuts = sampler_kwargs.get("nuts", {})
    tuned_by_user = {*sampler_kwargs, *for_nuts} & _ATTEMPTS[0].keys()
    for tuning in _ATTEMPTS[:1] if tuned_by_user else _ATTEMPTS:
        options = {k: v for k, v in tuning.items() if k not in for_nuts} | {
            **sampler_kwargs
        }
        draws, stats = run_nuts(model, n_draws, options, n_jobs, rng)
        reported = {v.name: draws[v.name] for v in model.deterministics}
        if not (problems := find_problems(reported, stats)):
            break
    warn_of_problems(problems)
    return reported, stats
