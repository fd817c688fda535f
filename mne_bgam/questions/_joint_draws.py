"""Posterior draws of one smooth curve, or of two whose errors go together."""

import numpy as np
from scipy import linalg

from .._utils._arrays import t_factors
from .._utils._types import Array, Pairs
from ..model._mixed import MixedModel

_JITTER = 1e-9  # of each variance; two identical curves have a singular covariance


def coefficient_errors(
    models: list[MixedModel],
    pairs: Pairs | None,
    count: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Draw ``count`` errors of each model's coefficients.

    With ``pairs``, the sandwich gives the covariance between the two curves too, from
    the participants who are in both.
    """
    if pairs is None:
        return [
            rng.standard_normal((count, len(model.observed)))
            @ model.sandwich_root().T
            * t_factors(model.df, count, rng)
            for model in models
        ]
    first, second = (model.influence * model.gain for model in models)
    roots = [model.sandwich_root() for model in models]
    covariance = linalg.block_diag(*(root @ root.T for root in roots))
    k = first.shape[1]
    covariance[k:, :k] = second[pairs[1]].T @ first[pairs[0]]
    covariance[np.diag_indices_from(covariance)] *= 1 + _JITTER
    root = linalg.cholesky(covariance, lower=True)
    errors = rng.standard_normal((count, len(root))) @ root.T
    errors *= t_factors(min(model.df for model in models), count, rng)
    return np.split(errors, [k], axis=1)


def curves_from(model: MixedModel, errors: Array, window: slice, null: float) -> Array:
    """Give the fitted curve in row 0, then that curve plus and minus each error.

    Such antithetic pairs halve the work, and treat both signs of an effect alike.
    """
    basis, link = model.basis[window], model.link
    centre = basis @ (model.gain * model.observed)
    shifts = errors.astype(np.float32) @ basis.T.astype(np.float32)
    latent = np.concatenate([np.zeros_like(shifts[:1]), shifts, -shifts])
    latent += centre.astype(np.float32)
    if link.kind == "identity":
        return latent
    if np.ndim(link.centre):
        link = type(link)(link.kind, np.asarray(link.centre)[window])
    return link.to_response(latent) - null
