"""The published models without MCMC.

Coefficients are integrated out exactly, or by Laplace's method for a logit family.
The few remaining parameters are integrated by quadrature.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logit

from .._utils._checks import warn
from .._utils._types import Array
from ..model._link import Link
from ..model._posterior import DrawsPosterior, MixturePosterior, Posterior
from ..model._quadrature import check_nodes, find_mode, integrate, thin
from ._model import PublishedModel
from ._quadratic import Conditional, Likelihood, condition, quadratic

_BATCH_VALUES = 2**21  # bounds the temporary arrays
_DOUBTFUL_NODES = 25  # with fewer, the quadrature's error passes 0.2 posterior SDs
_DOUBTFUL_LOGIT_SD = 0.7  # over a wider range, a logit likelihood is not quadratic
_MOST_STEPS = 40  # of the search for the mode, which usually takes under ten
_WARM_UP_STEPS = 2  # the first working responses are too rough to choose variances by
_LARGEST_STEP = 2  # logits; a longer Newton step can overshoot
_CONVERGED = 3e-3  # logits; far below any posterior SD
_REMEDY = "Check the result with engine='nuts'."


@dataclass(frozen=True, eq=False)
class Mode:
    """The most probable parameters and coefficients, and the likelihood near them."""

    free: Array
    sums: Likelihood
    shared: Array
    varying: Array | None  # each participant's coefficients
    phi: float
    converged: bool = True


def named_parameters(model: PublishedModel, free: Array) -> dict[str, Array]:
    """Turn rows of unconstrained values into a column for each parameter."""
    return {h.name: h.constrain(x[:, None]) for h, x in zip(model.hypers, free.T)}


def _bounds(model: PublishedModel) -> tuple[Array, Array]:
    """Bound the search, on the log or Fisher z scale, far outside any likely value."""
    start = np.array([hyper.unconstrain(hyper.start) for hyper in model.hypers])
    correlation = np.array([hyper.is_correlation for hyper in model.hypers])
    return start - np.where(correlation, 6, 13), start + np.where(correlation, 6, 9)


def _log_density(model: PublishedModel, sums: Likelihood, free: Array) -> Array:
    low, high = _bounds(model)
    size = model.shared.columns.shape[-1] ** 2
    if model.varying is not None:
        width = model.shared.columns.shape[-1] + model.varying.columns.shape[-1]
        size = len(model.response.values) * width**2 // (1 if model.ar1 else 4)

    def evidence(rows: Array) -> Array:
        try:
            return condition(model, sums, named_parameters(model, rows)).log_evidence
        except np.linalg.LinAlgError:  # an extreme node, of no weight
            if len(rows) == 1:
                return np.array([-np.inf])
            return np.concatenate([evidence(half) for half in np.array_split(rows, 2)])

    inside = free.clip(low - 1, high + 1)
    n_batches = min(-(-len(free) * size // _BATCH_VALUES), len(free))
    values = np.concatenate(
        [evidence(rows) for rows in np.array_split(inside, n_batches)]
    )
    values += sum(
        hyper.prior.log_density(x) for hyper, x in zip(model.hypers, inside.T)
    )
    return np.where((inside == free).all(axis=1), values, -np.inf)


def _coefficients(
    model: PublishedModel, given: Conditional
) -> tuple[Array, Array | None, Array]:
    shared = given.shared()[0][0]
    predictor = (model.shared.columns @ shared)[None]
    if model.varying is None:
        return shared, None, predictor
    varying = given.varying(shared)
    return (
        shared,
        varying,
        predictor + np.tensordot(varying, model.varying.columns, (1, 2)),
    )


def _used_df(
    model: PublishedModel, sums: Likelihood, parameters: dict[str, Array]
) -> float:
    """Give the effective degrees of freedom, the trace of the hat matrix.

    It is the slope of the posterior precision's log determinant in the log weight of
    the data, taken here by a finite difference.
    """
    both = {name: np.repeat(value, 2, axis=0) for name, value in parameters.items()}
    log_det = condition(
        model, sums, both | {"sigma": np.exp([[0.0], [-0.005]])}
    ).log_det
    return float(log_det[1] - log_det[0]) / 0.01


def find_model_mode(model: PublishedModel) -> Mode:
    """Alternate between the coefficients' mode and the hyperparameters'.

    This is the performance iteration of Gu (1992): each step of penalised iteratively
    reweighted least squares chooses the variances for its own working model.
    """
    response, (low, high) = model.response, _bounds(model)
    free = np.array([hyper.unconstrain(hyper.start) for hyper in model.hypers])
    predictor, phi = np.zeros((1, *response.values.shape[1:])), 10.0
    if response.adds_noise:
        phi = 100 * float(np.median(response.weights[response.weights > 0]))
    if response.family != "gaussian":
        level = np.average(response.values, weights=response.weights)
        predictor += logit(np.clip(level, 0.02, 0.98))
    for step in range(_MOST_STEPS):
        sums = quadratic(model, *response.working(predictor, phi))
        if response.family == "gaussian" or step >= _WARM_UP_STEPS:
            free = find_mode(partial(_log_density, model, sums), free, low, high)
        parameters = named_parameters(model, free[None])
        shared, varying, fitted = _coefficients(
            model, condition(model, sums, parameters)
        )
        change = np.abs(fitted - predictor).max()
        predictor = predictor + (fitted - predictor) / max(change / _LARGEST_STEP, 1)
        if response.family == "beta":
            phi = response.best_phi(predictor, _used_df(model, sums, parameters))
        if response.adds_noise:
            before = phi
            phi = response.best_added_precision(
                predictor, _used_df(model, sums, parameters)
            )
            # Only the total variance matters, and the added part may be next to none.
            known = 1 / np.median(response.weights[response.weights > 0])
            if abs(1 / phi - 1 / before) < _CONVERGED * (known + 1 / phi):
                return Mode(free, sums, shared, varying, phi)
        elif response.family == "gaussian" or (
            step > _WARM_UP_STEPS and change < _CONVERGED
        ):
            return Mode(free, sums, shared, varying, phi)
    return Mode(free, sums, shared, varying, phi, converged=False)


def _mixture(model: PublishedModel, mode: Mode) -> MixturePosterior:
    """Give the posterior of all conditions' predictors, one after the other."""
    nodes, weights = integrate(partial(_log_density, model, mode.sums), mode.free)
    check_nodes(weights, _DOUBTFUL_NODES)
    columns = model.shared.columns
    width = columns.shape[-1]
    # Keep the stored covariance factors to about a million numbers.
    nodes, weights = thin(nodes, weights, int(np.clip(1e6 // width**2, 8, 128)))
    parameters = named_parameters(model, nodes)
    centres, factors = condition(model, mode.sums, parameters).shared()
    reported = {
        h.name: parameters[h.name][:, 0] * (model.link.scale if h.in_data_units else 1)
        for h in model.hypers
    }
    return MixturePosterior(
        columns.reshape(-1, width),
        weights,
        centres,
        factors,
        np.arange(len(nodes)),
        np.ones(centres.shape),
        np.inf,
        model.link,
        (len(columns), *model.shape),
        reported,
    )


def solve_published(
    model: PublishedModel, mode: Mode, n_draws: int
) -> tuple[Posterior, dict[str, Posterior]]:
    """Give the posteriors of the effect and of each condition's curve."""
    joint = _mixture(model, mode)
    curves = [
        replace(joint, basis=columns, shape=model.shape)
        for columns in model.shared.columns
    ]
    if model.response.family != "gaussian":
        widest = max(
            replace(c, link=Link("identity")).moments()[1].max() for c in curves
        )
        if widest > _DOUBTFUL_LOGIT_SD or not mode.converged:
            cause = f"a curve's SD reaches {widest:.2g} logits"
            warn(
                "The direct engine's Laplace approximation is doubtful: "
                f"{cause if mode.converged else 'its mode was not found'}. {_REMEDY}"
            )
    by_name: dict[str, Posterior] = dict(zip(model.conditions, curves))
    if len(curves) == 1:
        return curves[0], by_name
    difference = replace(
        curves[0],
        basis=model.conditions_to_effect(model.shared.columns),
        link=Link("identity", 0.0, model.link.scale),
    )
    if model.response.family == "gaussian":
        return difference, by_name
    drawn = joint.draws(n_draws, seed=0)
    both = np.moveaxis(drawn.pop("curve"), 2, 0)
    return DrawsPosterior(both[0] - both[1], drawn, sign=difference), by_name
