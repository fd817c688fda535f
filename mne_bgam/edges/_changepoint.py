"""The posterior of the sample at which a curve leaves zero.

The curve is zero up to some sample, and then rises in one of three ways: by a jump,
along a ramp, or from a flat start. Each way is a Gaussian prior on a polynomial, so
the marginal likelihood of every starting sample is in closed form.
"""

import numpy as np
from scipy.linalg import solve_triangular

from .._utils._types import Array

_NUGGET = 0.02  # keeps low-passed noise from trusting the finest detail

# Each way to rise, as a polynomial in u, which runs from 0 at the start to 1 at the
# last sample fitted: prior weight, mean coefficients, and freedom to bend.
_RISES = (
    (0.1, (1, 0, 0, 0, 0), 0.15),
    (1.0, (0, 1, 0, 0, 0), 0.15),
    (0.07, (0, 0, 1.5, -0.5, 0), 0.45),
)
_HEIGHT_SD = 0.3
_LOG_WEIGHTS = np.log([weight for weight, _, _ in _RISES])
_MEANS = np.array([mean for _, mean, _ in _RISES], dtype=float)
# Departures are u**power times 1, (1 - u) and (1 - u)(1/2 - u).
_DEPARTURES = np.array([[1, 1, 0.5], [0, -1, -1.5], [0, 0, 1]])
_FACTORS = np.array(
    [
        np.pad(_DEPARTURES * (_HEIGHT_SD, bend, bend), ((power, 2 - power), (0, 0)))
        for power, (_, _, bend) in enumerate(_RISES)
    ]
)
_LATENCIES = np.sqrt(1.5) * np.array([-1, 0, 1])  # three points with an SD of 1


def start_log_likelihood(
    values: Array, covariance: Array, height: float, jitter: float = 0.0
) -> Array:
    """Give the log likelihood that each sample is the first one off zero.

    ``values`` end on the rise, at about ``height``. ``jitter`` is the SD, in samples,
    of participants' latencies, which rounds the corner of their mean.
    """
    count = len(values)
    covariance = covariance + _NUGGET * np.diag(np.diag(covariance))
    root = np.linalg.cholesky(covariance / height**2)
    whitener = solve_triangular(root, np.eye(count), lower=True, check_finite=False)
    # A template depends on the lag since its start, up to a scale.
    powers = np.arange(_MEANS.shape[1])
    lags = np.arange(-count + 2, count + 1)[:, None] + jitter * _LATENCIES
    by_lag = np.mean((lags > 0) * lags ** powers[:, None, None], axis=-1)
    by_lag[0] = lags[:, 1] > 0  # a blurred jump is a ramp, and starts at its foot
    templates = np.lib.stride_tricks.sliding_window_view(by_lag, count, axis=1)[:, ::-1]
    scale = np.arange(count, 0, -1.0) ** -powers[:, None]
    white = (templates * scale[..., None]).reshape(-1, count) @ whitener.T
    white = white.reshape(-1, count, count).transpose(1, 0, 2)
    gram = white @ white.transpose(0, 2, 1)
    match = white @ (whitener @ values / height)

    pull = np.einsum("sij,mj->msi", gram, _MEANS)
    fit = np.einsum("msi,mi->ms", match - pull / 2, _MEANS)
    precision = _FACTORS.transpose(0, 2, 1)[:, None] @ gram @ _FACTORS[
        :, None
    ] + np.eye(3)
    left = (match - pull) @ _FACTORS
    fit += np.sum(left * np.linalg.solve(precision, left[..., None])[..., 0], -1) / 2
    fit -= np.linalg.slogdet(precision)[1] / 2
    return np.logaddexp.reduce(fit + _LOG_WEIGHTS[:, None], axis=0)
