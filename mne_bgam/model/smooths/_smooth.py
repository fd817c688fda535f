"""What every basis provides."""

from dataclasses import dataclass

import numpy as np

from ..._utils._types import Array


@dataclass(frozen=True, eq=False)
class Spline:
    """Basis functions in columns, and the penalty on their coefficients."""

    basis: Array
    penalty: Array
    n_unpenalised: int


def orthonormal(spline: Spline) -> Array:
    """Give the Demmler-Reinsch basis: orthonormal, and from smooth to wiggly."""
    q, r = np.linalg.qr(spline.basis)
    inverse = np.linalg.inv(r)
    functions = q @ np.linalg.eigh(inverse.T @ spline.penalty @ inverse)[1]
    # The penalty does not order its own null space, so put the constant first.
    free = functions[:, : spline.n_unpenalised]
    rotation = np.linalg.qr(free.sum(axis=0)[:, None], mode="complete")[0]
    functions[:, : spline.n_unpenalised] = free @ rotation
    # Builds of LAPACK differ in the signs of eigenvectors, and so would seeded draws.
    chirp = np.cos(np.arange(len(functions)) ** 2.0)  # orthogonal to none of them
    return functions * np.copysign(1.0, chirp @ functions)


def mixed_form(spline: Spline) -> tuple[Array, Array]:
    """Split a smooth that sums to zero into free and penalised columns.

    The coefficients of the penalised columns are independent with one SD. The
    penalty is scaled as mgcv scales it, so that this SD is brms' ``sds``.
    """
    basis = spline.basis
    scale = np.linalg.norm(basis, np.inf) ** 2 / np.linalg.norm(spline.penalty, 1)
    centred = np.linalg.qr(basis.sum(axis=0)[:, None], mode="complete")[0][:, 1:]
    wiggliness, vectors = np.linalg.eigh(scale * centred.T @ spline.penalty @ centred)
    columns = basis @ centred @ vectors
    n_free = spline.n_unpenalised - 1
    return columns[:, :n_free], columns[:, n_free:] / np.sqrt(wiggliness[n_free:])
