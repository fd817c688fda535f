"""The power that no method can exceed between groups, since people's latencies differ.

Even if every participant's latency were known exactly, the mean of n would still have
the variance spread² / n.
"""

import numpy as np
from scipy import special

from .._utils._types import Array
from ..timing._intervals import TAIL


def best_power(
    differences: Array, weights: Array, sizes: Array | int, spread: float
) -> float:
    """Give that of a z test which knows the latencies and the pattern of the effect.

    ``weights`` has a row for each of the true ``differences``, and a column for each
    group.
    """
    covariance = (weights / sizes) @ weights.T
    distance = np.sqrt(differences @ np.linalg.pinv(covariance, 1e-9) @ differences)
    z = distance / max(spread, 1e-12)
    return float(special.ndtr(special.ndtri(TAIL) + np.array([z, -z])).sum())


def limit_sentence(spread: float) -> str:
    """Say what a table's limit means."""
    return (
        f"The pilot's latencies had an SD of {1e3 * spread:.0f} ms between "
        "participants, so that even exact latencies would give a power between groups "
        "of at most"
    )
