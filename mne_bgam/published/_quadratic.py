"""Sufficient statistics of a Gaussian likelihood, and the evidence that they give."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from .._utils._types import Array
from ._model import PublishedModel


@dataclass(frozen=True, eq=False)
class Products:
    """Precision-weighted cross products of shared and varying columns and the data.

    The data are the last shared column. ``cross`` and ``varying`` have participants as
    their second axis. ``log_scale`` is half the log det of the data's precision.
    """

    shared: Array
    cross: Array | None = None
    varying: Array | None = None
    log_scale: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Quadratic:
    """Products as a polynomial in the AR(1) coefficient, by power on the first axis."""

    terms: Products
    n_values: int

    def at(self, parameters: Mapping[str, Array]) -> Products:
        """Give the products for each row of parameter values."""
        terms, ones = self.terms, np.ones_like(next(iter(parameters.values())))
        sigma = parameters.get("sigma", ones)
        weights = parameters.get("ar", ones) ** np.arange(len(terms.shared)) / sigma**2
        cross, varying = (
            None if part is None else np.tensordot(weights, part, 1)
            for part in (terms.cross, terms.varying)
        )
        shared = np.tensordot(weights, terms.shared, 1)
        return Products(shared, cross, varying, -self.n_values * np.log(sigma[:, 0]))


@dataclass(frozen=True, eq=False)
class KnownPlusAR:
    """Errors that are the sum of independent ones of known SD and an AR(1) series."""

    columns: Array  # (n, n_conditions, n_samples, varying + shared + data)
    weights: Array
    n_varying: int

    def at(self, parameters: Mapping[str, Array]) -> Products:
        """Give the products for each row of parameter values."""
        pairs = zip(parameters["sigma"][:, 0], parameters["ar"][:, 0])
        full, log_scale = map(np.array, zip(*(self._one(*pair) for pair in pairs)))
        varying, rest = slice(self.n_varying), slice(self.n_varying, None)
        shared = full[..., rest, rest].sum(axis=1)
        return Products(
            shared, full[..., varying, rest], full[..., varying, varying], log_scale
        )

    def _one(self, sigma: float, ar: float) -> tuple[Array, float]:
        """Apply Woodbury's identity; an AR(1) series has a tridiagonal precision."""
        weights, (n, n_conditions, _, width) = self.weights, self.columns.shape
        bands = np.empty((2, *weights.shape))
        bands[0], bands[1] = 1 + ar**2, -ar
        bands[0, ..., 0] = bands[0, ..., -1] = 1
        bands[1, ..., -1] = 0
        bands[0] += sigma**2 * weights
        root = linalg.cholesky_banded(bands.reshape(2, -1), lower=True)
        weighted = (weights[..., None] * self.columns).reshape(-1, width)
        white = linalg.lapack.dtbtrs(root, weighted, uplo="L")[0].reshape(n, -1, width)
        products = self._independent - sigma**2 * white.transpose(0, 2, 1) @ white
        return products, n * n_conditions * np.log1p(-(ar**2)) / 2 - np.log(
            root[0]
        ).sum()

    @cached_property
    def _independent(self) -> Array:
        rows = np.sqrt(self.weights)[..., None] * self.columns
        rows = rows.reshape(len(rows), -1, rows.shape[-1])
        return rows.transpose(0, 2, 1) @ rows


Likelihood = Quadratic | KnownPlusAR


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
    n, varying = len(values), model.varying.columns
    weighted = (weights[..., None] * varying[:, left]).reshape(n, -1, varying.shape[-1])
    weighted = weighted.transpose(0, 2, 1)
    cross = [weighted @ b.reshape(-1, b.shape[-1]), weighted @ yb.reshape(n, -1, 1)]
    varying_products = weighted @ varying[:, right].reshape(-1, varying.shape[-1])
    return [shared, np.concatenate(cross, axis=-1), varying_products]


def quadratic(model: PublishedModel, weights: Array, values: Array) -> Likelihood:
    """Reduce the data to cross products, as far as the error model allows."""
    if model.ar1 and model.varying is not None:
        parts = (model.varying.columns, model.shared.columns, values[..., None])
        columns = [np.broadcast_to(p, (*values.shape, p.shape[-1])) for p in parts]
        return KnownPlusAR(
            np.concatenate(columns, axis=-1), weights, parts[0].shape[-1]
        )
    whole = slice(None)
    terms = [_products(model, weights, values, whole, whole)]
    if model.ar1:
        now, before = slice(1, None), slice(None, -1)
        lagged = weights[..., now] * (weights[..., before] > 0)
        (mixed,) = _products(model, lagged, values, now, before)
        terms += [[-mixed - mixed.T], _products(model, lagged, values, before, before)]
    products = Products(*(np.array(part) for part in zip(*terms)))
    return Quadratic(products, int(np.count_nonzero(weights)))


@dataclass(frozen=True, eq=False)
class Conditional:
    """The coefficients' Gaussian posterior at each of several parameter values."""

    log_evidence: Array
    log_det: Array  # of the posterior precision
    root: Array  # Cholesky factor of the shared precision, bordered by the data
    varying_whitener: Array | None
    varying_cross: Array | None

    def shared(self) -> tuple[Array, Array]:
        """Give the shared coefficients' means and factors of their covariances."""
        factors = np.linalg.inv(self.root[:, :-1, :-1]).transpose(0, 2, 1)
        return (factors @ self.root[:, -1, :-1, None])[..., 0], factors

    def varying(self, shared: Array) -> Array:
        """Give each participant's mean coefficients at the first parameter value."""
        assert self.varying_whitener is not None and self.varying_cross is not None
        left = self.varying_cross[0] @ np.append(-shared, 1)
        return np.einsum("pji,pj->pi", self.varying_whitener[0], left)


def condition(
    model: PublishedModel, sums: Likelihood, parameters: Mapping[str, Array]
) -> Conditional:
    """Integrate out all coefficients. Each parameter has shape (n_values, 1).

    The data border the precision matrix as its last column, so one Cholesky factor
    gives both the log determinant and the penalised residual sum of squares, as in
    lme4 (Bates et al., 2015).
    """
    sd = model.shared.prior_sd(parameters, np)
    products = sums.at(parameters)
    precision = products.shared
    log_prior = -np.log(sd).sum(axis=-1)
    log_det = np.zeros(len(sd))
    whitener = cross = None
    if products.varying is not None and products.cross is not None:
        # Participants are independent given the shared curve, so their coefficients
        # are removed one by one, by a Schur complement.
        prior, prior_log_det = model.varying_precision(parameters, np)
        root = np.linalg.cholesky(products.varying + prior[:, None])
        whitener = np.linalg.inv(root)
        cross = whitener @ products.cross
        stacked = cross.reshape(len(sd), -1, cross.shape[-1])
        precision -= stacked.transpose(0, 2, 1) @ stacked
        log_det += 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=(1, 2))
        log_prior += root.shape[1] * prior_log_det / 2
    diagonal = np.arange(sd.shape[1])
    precision[:, diagonal, diagonal] += sd**-2
    precision[:, -1, -1] += 1  # a perfect fit must not break the factorisation
    root = np.linalg.cholesky(precision)
    log_det += 2 * np.log(root[:, diagonal, diagonal]).sum(axis=-1)
    log_evidence = log_prior + products.log_scale - (log_det + root[:, -1, -1] ** 2) / 2
    return Conditional(log_evidence, log_det, root, whitener, cross)
