"""A cluster, and the posteriors of its two ends."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._utils._types import Array


def quantile_index(probability: Array, level: ArrayLike) -> Array:
    """Find the sample at which a discrete distribution reaches a level."""
    return np.searchsorted(np.cumsum(probability), level).clip(max=len(probability) - 1)


@dataclass(frozen=True, eq=False)
class Edge:
    """One end of a cluster. All numbers are indices on the first axis."""

    sample: int
    low: int
    high: int
    crossing: int  # where the odds pass the threshold
    probability: Array  # that each sample is the edge
    censored: bool  # the window cuts the effect off

    @classmethod
    def around(
        cls, sample: int, crossing: int, probability: Array, outward: int
    ) -> "Edge":
        """Take the central 95% of a posterior, widened to hold the reported sample.

        The true edge lies between the last sample at zero and the first one off it,
        so the interval reaches one sample further ``outward`` (-1 for an onset).
        """
        low, high = quantile_index(probability, [0.025, 0.975])
        low, high = low + min(outward, 0), high + max(outward, 0)
        low, high = np.clip(
            [min(low, sample), max(high, sample)], 0, len(probability) - 1
        )
        censored = bool({sample, crossing} & {0, len(probability) - 1})
        return cls(
            int(sample), int(low), int(high), int(crossing), probability, censored
        )


@dataclass(frozen=True, eq=False)
class Cluster:
    """Connected samples of one sign, as flat indices. Retained ones have edges."""

    samples: Array
    sign: int
    p_value: float
    retained: bool
    onset: Edge | None = None
    offset: Edge | None = None
