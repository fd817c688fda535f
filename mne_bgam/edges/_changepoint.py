"""The posterior of the sample at which a curve leaves zero.

The curve is zero up to some sample, and then rises in one of three shapes: by a jump,
along a ramp, or from a flat start. Each shape is a Gaussian prior on a polynomial, so
the marginal likelihood of every starting sample is in closed form.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from .._utils._types import Array

_NUGGET = 0.02  # white noise added, or low-passed data would decide by tiny details
_HEIGHT_SD = 0.3  # prior SD of the rise's height, relative to that of the smooth curve
_N_POWERS = 5  # a rise is a polynomial up to the fourth power


@dataclass(frozen=True)
class RiseShape:
    """A Gaussian prior on a polynomial in u, which runs from 0 to 1 over the rise."""

    name: str
    prior_weight: float
    polynomial: tuple[float, ...]  # the mean's coefficients, from the power 0 up
    flexibility: float  # prior SD of its bends, relative to its height

    def prior_factor(self) -> Array:
        """Give the coefficients of three departures, each scaled by its prior SD.

        They are the leading power of u times 1, (1 - u) and (1 - u)(1/2 - u), so the
        first changes the height, and the other two bend the way there.
        """
        departures = np.array([[1, 1, 0.5], [0, -1, -1.5], [0, 0, 1]])
        scaled = departures * (_HEIGHT_SD, self.flexibility, self.flexibility)
        power = int(np.flatnonzero(self.polynomial)[0])
        return np.pad(scaled, ((power, _N_POWERS - 3 - power), (0, 0)))


# A ramp is the usual case. More weight on a flat start widens every interval, and less
# makes those of gentle onsets miss.
SHAPES = (
    RiseShape("jump", prior_weight=0.1, polynomial=(1, 0, 0, 0, 0), flexibility=0.15),
    RiseShape("ramp", prior_weight=1.0, polynomial=(0, 1, 0, 0, 0), flexibility=0.15),
    RiseShape(
        "flat start",
        prior_weight=0.07,
        polynomial=(0, 0, 1.5, -0.5, 0),
        flexibility=0.45,
    ),
)
_LOG_WEIGHTS = np.log([shape.prior_weight for shape in SHAPES])
_MEANS = np.array([shape.polynomial for shape in SHAPES], dtype=float)
_FACTORS = np.array([shape.prior_factor() for shape in SHAPES])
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

    # The marginal likelihood of Bayesian linear regression (Bishop, 2006, section 3.5):
    # the fit of the prior mean, what the departures add, and Occam's factor for them.
    mean_match = np.einsum("sij,mj->msi", gram, _MEANS)
    log_evidence = np.einsum("msi,mi->ms", match - mean_match / 2, _MEANS)
    precision = _FACTORS.transpose(0, 2, 1)[:, None] @ gram @ _FACTORS[
        :, None
    ] + np.eye(3)
    residual_match = (match - mean_match) @ _FACTORS
    log_evidence += (
        np.sum(
            residual_match
            * np.linalg.solve(precision, residual_match[..., None])[..., 0],
            -1,
        )
        / 2
    )
    log_evidence -= np.linalg.slogdet(precision)[1] / 2
    return np.logaddexp.reduce(log_evidence + _LOG_WEIGHTS[:, None], axis=0)
