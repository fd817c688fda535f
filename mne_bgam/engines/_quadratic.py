"""Sufficient statistics of a Gaussian likelihood, and the evidence that they give."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..models._published import PublishedModel


@dataclass(frozen=True, eq=False)
class Quadratic:
    """Weighted cross products of shared columns, own columns and the data.

    The data are the last shared column. The first axis has the powers of the AR(1)
    coefficient, or length 1 without one; the second of the last two is participants.
    """

    shared: Array
    cross: Array | None
    own: Array | None
    n_values: int


def _products(
    model: PublishedModel, weights: Array, values: Array, left: slice, right: slice
) -> list[Array]:
    """Sum ``weights * x[left] * x[right]`` over samples, for every pair of columns."""
    columns = model.shared.columns
    a, b = columns[:, left], columns[:, right]
    ya, yb = values[..., left], values[..., right]
    both = ([0, 1], [0, 1])
    shared = np.empty((columns.shape[-1] + 1,) * 2)
    shared[:-1, :-1] = np.tensordot(a * weights.sum(axis=0)[..., None], b, both)
    shared[:-1, -1] = np.tensordot((weights * yb).sum(axis=0), a, 2)
    shared[-1, :-1] = np.tensordot((weights * ya).sum(axis=0), b, 2)
    shared[-1, -1] = np.sum(weights * ya * yb)
    if model.varying is None:
        return [shared]
    n, own = len(values), model.varying.columns
    weighted = (weights[..., None] * own[:, left]).reshape(n, -1, own.shape[-1])
    weighted = weighted.transpose(0, 2, 1)
    cross = [weighted @ b.reshape(-1, b.shape[-1]), weighted @ yb.reshape(n, -1, 1)]
    own_products = weighted @ own[:, right].reshape(-1, own.shape[-1])
    return [shared, np.concatenate(cross, axis=-1), own_products]


def quadratic(model: PublishedModel, weights: Array, values: Array) -> Quadratic:
    """Reduce the data to cross products."""
    whole = slice(None)
    terms = [_products(model, weights, values, whole, whole)]
    if any(hyper.name == "ar" for hyper in model.hypers):
        now, before = slice(1, None), slice(None, -1)
        lagged = weights[..., now] * (weights[..., before] > 0)
        one_way = _products(model, lagged, values, now, before)
        other_way = _products(model, lagged, values, before, now)
        terms.append([-(a + b) for a, b in zip(one_way, other_way)])
        terms.append(_products(model, lagged, values, before, before))
    shared, *rest = (np.array(part) for part in zip(*terms))
    cross, own = rest or (None, None)
    return Quadratic(shared, cross, own, int(np.count_nonzero(weights)))


@dataclass(frozen=True, eq=False)
class Conditional:
    """The coefficients' Gaussian posterior at each of several parameter values."""

    log_evidence: Array
    log_det: Array  # of the posterior precision
    root: Array  # Cholesky factor of the shared precision, bordered by the data
    own_whitener: Array | None
    own_cross: Array | None

    def shared(self) -> tuple[Array, Array]:
        """Give the shared coefficients' means and factors of their covariances."""
        factors = np.linalg.inv(self.root[:, :-1, :-1]).transpose(0, 2, 1)
        return (factors @ self.root[:, -1, :-1, None])[..., 0], factors

    def own(self, shared: Array) -> Array:
        """Give each participant's mean coefficients at the first parameter value."""
        assert self.own_whitener is not None and self.own_cross is not None
        left = self.own_cross[0] @ np.append(-shared, 1)
        return np.einsum("pji,pj->pi", self.own_whitener[0], left)


def power_weights(parameters: Mapping[str, Array], count: int) -> Array:
    """Give the factor on each term of a quadratic."""
    return parameters.get("ar", 1.0) ** np.arange(count) / parameters.get("sigma", 1.0) ** 2


def condition(
    model: PublishedModel, sums: Quadratic, parameters: Mapping[str, Array]
) -> Conditional:
    """Integrate out all coefficients. Each parameter has shape (n_values, 1)."""
    sd = model.shared.prior_sd(parameters, np)
    weights = np.broadcast_to(
        power_weights(parameters, len(sums.shared)), (len(sd), len(sums.shared))
    )
    precision = np.tensordot(weights, sums.shared, 1)
    log_prior = -np.log(sd).sum(axis=-1)
    log_det = np.zeros(len(sd))
    whitener = cross = None
    if sums.own is not None and sums.cross is not None:
        # Participants are independent given the shared curve, so each is removed alone.
        prior, prior_log_det = model.varying_precision(parameters, np)
        root = np.linalg.cholesky(np.tensordot(weights, sums.own, 1) + prior[:, None])
        whitener = np.linalg.inv(root)
        cross = whitener @ np.tensordot(weights, sums.cross, 1)
        stacked = cross.reshape(len(sd), -1, cross.shape[-1])
        precision -= stacked.transpose(0, 2, 1) @ stacked
        log_det += 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=(1, 2))
        log_prior += root.shape[1] * prior_log_det / 2
    diagonal = np.arange(sd.shape[1])
    precision[:, diagonal, diagonal] += sd**-2
    precision[:, -1, -1] += 1  # a perfect fit must not break the factorisation
    root = np.linalg.cholesky(precision)
    log_det += 2 * np.log(root[:, diagonal, diagonal]).sum(axis=-1)
    log_evidence = log_prior - (log_det + root[:, -1, -1] ** 2) / 2
    if "sigma" in parameters:
        log_evidence -= sums.n_values * np.log(parameters["sigma"][:, 0])
    return Conditional(log_evidence, log_det, root, whitener, cross)
