"""The default model in closed form, on a grid over its two hyperparameters."""

import numpy as np
from scipy.linalg import solve_triangular

from ..models._mixed import ROUGHNESS, MixedModel
from ._posterior import MixturePosterior

_N_CORNERS = 3
_STEP = 0.2  # in log amplitude; its posterior SD is rarely smaller
_NEGLIGIBLE = 1e-4


def solve_mixed(model: MixedModel) -> MixturePosterior:
    """Diagonalise prior and noise together, once for each corner frequency.

    Given the ratio of the prior's scale to the noise's, the noise's mixing scalar
    is conjugate, and the coefficients are multivariate t.
    """
    k = len(model.observed)
    df = model.df + k
    root = model.root
    whitener = solve_triangular(root, np.eye(k), lower=True, check_finite=False)
    size, prior_scale = model.amplitude.start, model.amplitude.prior.scale
    log_ratio = np.arange(np.log(min(size, prior_scale) / 50), np.log(40 * size), _STEP)

    edges = np.linspace(
        np.log(model.corner.prior.low), np.log(model.corner.prior.high), _N_CORNERS + 1
    )
    corners = np.exp((edges[1:] + edges[:-1]) / 2)
    priors = whitener @ np.array([model.prior_factor(corner) for corner in corners])
    variances, directions = np.linalg.eigh(priors @ priors.transpose(0, 2, 1))
    data = (whitener @ model.observed) @ directions

    signal = np.exp(2 * log_ratio)[:, None] * variances.clip(min=0)[:, None] + ROUGHNESS
    gain = signal / (1 + signal)
    noise_scale = (model.df + np.sum(data[:, None] ** 2 / (1 + signal), axis=-1)) / df
    log_amplitude = log_ratio + np.log(noise_scale) / 2
    log_weight = model.amplitude.prior.log_density(log_amplitude)
    log_weight -= (np.log1p(signal).sum(axis=-1) + df * np.log(noise_scale)) / 2
    weight = np.exp(log_weight - log_weight.max())

    kept = weight > _NEGLIGIBLE
    corner_of = np.nonzero(kept)[0]
    used, factor_of = np.unique(corner_of, return_inverse=True)
    factors = root @ directions
    centres = (gain * data[:, None]) @ factors.transpose(0, 2, 1)
    return MixturePosterior(
        model.basis,
        weight[kept] / weight[kept].sum(),
        centres[kept],
        factors[used],
        factor_of,
        np.sqrt(gain[kept] * noise_scale[kept][:, None]),
        df,
        model.link,
        shape=(len(model.basis),),
        parameters={
            "effect_sd": np.exp(log_amplitude[kept]) * model.link.scale,
            "corner": corners[corner_of],
        },
    )
