"""Hilbert-space approximation of a Gaussian process (Riutort-Mayol et al., 2023)."""

import numpy as np

from ..._utils._types import Array

BRMS_BOUNDARY = 1.25


def hilbert_basis(
    points: Array, k: tuple[int, ...], boundary: float = BRMS_BOUNDARY
) -> tuple[Array, Array]:
    """Return the basis and the squared angular frequency of each function.

    Distances are in units of the largest one between points, as in brms, and the
    domain reaches ``boundary`` units to either side of their centre.
    """
    scaled = (points - points.mean(axis=0)) / np.linalg.norm(np.ptp(points, axis=0))
    basis, squared = np.ones((len(points), 1)), np.zeros(1)
    for x, count in zip(scaled.T, k):
        frequency = np.pi * np.arange(1, count + 1) / (2 * boundary)
        waves = np.sin(np.outer(x + boundary, frequency)) / np.sqrt(boundary)
        basis = (basis[:, :, None] * waves[:, None, :]).reshape(len(points), -1)
        squared = np.add.outer(squared, frequency**2).ravel()
    return basis, squared
