"""Integrating over a few parameters, with adaptive quasi-random nodes."""

from collections.abc import Callable

import numpy as np
import scipy  # its optimize is slow to import, and loads on first use
from scipy import special

from .._utils._checks import warn
from .._utils._types import Array

LogDensity = Callable[[Array], Array]  # from rows of parameters to a value each

_DF = 5  # of the t proposal, whose tails must be heavier than the posterior's
_NODES = 128  # in each round; a power of 2 keeps Sobol points balanced
_ROUNDS = 10  # at most; two or three usually suffice
_ENOUGH = 200  # effective nodes, which leave an error below 0.1 posterior SDs
_LEAST_PRECISION = 0.5  # on a log scale; a flat direction must not scatter the nodes


def find_mode(log_density: LogDensity, start: Array, low: Array, high: Array) -> Array:
    """Maximise, taking each gradient from one batch of evaluations."""
    steps = 1e-4 * np.vstack([np.zeros(len(start)), np.eye(len(start))])

    def cost(x: Array) -> tuple[float, Array]:
        values = np.maximum(log_density(x + steps), -1e300)
        return -values[0], (values[0] - values[1:]) / 1e-4

    # The first step of L-BFGS is as long as the gradient, which the data make huge.
    norm = max(float(np.linalg.norm(cost(start)[1])), 1.0)

    def scaled(x: Array) -> tuple[float, Array]:
        value, gradient = cost(x)
        return value / norm, gradient / norm

    options = {"gtol": 0.05 / norm, "ftol": 1e-13, "maxiter": 100, "maxls": 8}
    bounds = list(zip(low, high))
    return scipy.optimize.minimize(
        scaled, start, jac=True, bounds=bounds, options=options
    ).x


def _spread_at(log_density: LogDensity, mode: Array) -> Array:
    """Give Laplace's covariance, from a central-difference Hessian."""
    size, step = len(mode), 0.02
    first, second = np.triu_indices(size)
    moves = step * np.eye(size)
    paired = moves[first] + moves[second]
    values = log_density(
        mode + np.vstack([np.zeros(size), moves, -moves, paired, -paired])
    )
    single = values[1 : 1 + 2 * size].reshape(2, -1).sum(axis=0)
    double = values[1 + 2 * size :].reshape(2, -1).sum(axis=0)
    curvature = np.zeros((size, size))
    curvature[first, second] = curvature[second, first] = np.nan_to_num(
        (single[first] + single[second] - double - 2 * values[0]) / (2 * step**2)
    )
    precision, directions = np.linalg.eigh(curvature)
    return (directions / np.maximum(precision, _LEAST_PRECISION)) @ directions.T


def integrate(
    log_density: LogDensity, mode: Array, effort: int = 1
) -> tuple[Array, Array]:
    """Return nodes and weights that stand for the density.

    This is adaptive multiple importance sampling (Cornuet et al., 2012). Nodes come
    from a t distribution that is refitted after each round, and all rounds are weighed
    together. A fixed Sobol sequence keeps the answer repeatable. ``effort``, a power
    of 2, multiplies the number of nodes.
    """
    from scipy.stats import qmc

    size, count = len(mode), effort * _NODES
    sequence = qmc.Sobol(size + 1, seed=0).random(count * 16)
    standard = special.ndtri(sequence[:, 1:])
    standard *= np.sqrt(_DF / special.chdtri(_DF, sequence[:, :1]))
    centre, spread = mode, _spread_at(log_density, mode)
    nodes, values, proposals = np.empty((0, size)), np.empty(0), []
    for number in range(_ROUNDS):
        root = np.linalg.cholesky(spread)
        proposals.append((centre, np.linalg.inv(root)))
        fresh = centre + standard[number * count : (number + 1) * count] @ root.T
        nodes, values = np.vstack([nodes, fresh]), np.append(values, log_density(fresh))
        densities = [
            np.log(np.diag(whitener)).sum()
            - (_DF + size)
            / 2
            * np.log1p(np.sum(((nodes - at) @ whitener.T) ** 2, 1) / _DF)
            for at, whitener in proposals
        ]
        weights = special.softmax(values - np.logaddexp.reduce(densities, axis=0))
        effective = effective_size(weights)
        if effective >= effort * _ENOUGH:
            break
        # Move the proposal only as far as the effective nodes can support.
        trust = effective / (effective + 2 * size)
        mean = weights @ nodes
        centre = trust * mean + (1 - trust) * centre
        spread = (
            trust * (weights * (nodes - mean).T) @ (nodes - mean) + (1 - trust) * spread
        )
    return nodes, weights


def effective_size(weights: Array) -> float:
    """Give Kish's effective sample size: as many equal weights would be as precise."""
    return float(1 / np.sum(weights**2))


def check_nodes(weights: Array, least: int) -> None:
    """Warn if the weights rest on too few nodes for the integral to be trusted."""
    if effective_size(weights) < least:
        warn(
            "The direct engine's quadrature is doubtful: it rests on "
            f"{effective_size(weights):.0f} effective nodes. Check the result with "
            "engine='nuts'."
        )


def thin(nodes: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Keep few nodes, by systematic resampling along the first parameter."""
    order = np.argsort(nodes[:, 0])
    places = np.searchsorted(
        np.cumsum(weights[order]), (np.arange(count) + 0.5) / count
    )
    chosen, repeats = np.unique(order[places], return_counts=True)
    return nodes[chosen], repeats / count
