"""Orthonormal bases of the default model, and how their prior SD decays."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..._utils._types import Array
from ._cubic import cubic_regression
from ._smooth import orthonormal
from ._thin_plate import thin_plate

_MOST_KNOTS = 300  # unless k needs more; the set-up takes time in their cube


def ordered_basis(name: str, x: Array, k: int) -> Array:
    """Return k orthonormal functions of ``x``, smoothest first (read-only)."""
    position = np.round((x - x[0]) / (x[-1] - x[0]), 10)
    return _ordered_basis(name, position.tobytes(), k)


@lru_cache(maxsize=32)
def _ordered_basis(name: str, position: bytes, k: int) -> Array:
    x = np.frombuffer(position)
    if name == "gp":
        # Eigenfunctions of the Laplacian with reflecting ends: no padding is
        # needed, so they stay orthogonal on the window.
        cell = 1 / len(x)
        waves = np.cos(np.pi * np.outer(x * (1 - cell) + cell / 2, np.arange(k)))
        basis = np.linalg.qr(waves)[0]
    elif name == "cr":
        basis = orthonormal(cubic_regression(x, k))
    else:
        n_knots = min(len(x), max(_MOST_KNOTS, 2 * k))
        knots = np.quantile(x, np.linspace(0, 1, n_knots))
        basis = orthonormal(thin_plate(x[:, None], k, knots[:, None]))
    basis.flags.writeable = False
    return basis


def prior_decay(name: str, rank: Any, corner: Any) -> Any:
    """Give the relative prior SD of the function of each rank.

    Far beyond the corner a spline's SD falls as its penalty implies, with the
    square of the rank; the Gaussian process has the squared-exponential spectrum.
    Plain arithmetic, so that arrays and PyTensor variables both work.
    """
    ratio = (rank / corner) ** 2
    return np.e ** (-ratio / 2) if name == "gp" else 1 / (1 + ratio)
