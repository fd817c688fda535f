"""The difference between two results' onsets."""

from dataclasses import dataclass

import numpy as np

from ._utils._checks import as_generator, check_option
from ._utils._types import Seed
from .analysis._comparison import draw_differences
from .result import OnsetResult, record_of

__all__ = ["OnsetDifference", "compare_onsets"]


@dataclass(frozen=True)
class OnsetDifference:
    """The first result's edge minus the second's.

    Attributes
    ----------
    difference : float
        Posterior median, in seconds.
    interval : tuple of float
        The 95% credible interval.
    probability : float
        That the first result's edge is the later one.
    paired : bool
        Whether the participants were treated as the same.
    correlation : float
        Between the errors of the two edges; 0 when unpaired.
    """

    difference: float
    interval: tuple[float, float]
    probability: float
    paired: bool
    correlation: float


def compare_onsets(
    first: OnsetResult,
    second: OnsetResult,
    *,
    paired: bool | None = None,
    edge: str = "onset",
    rng: Seed = 0,
) -> OnsetDifference:
    """Estimate how much later one effect starts than another.

    Parameters
    ----------
    first, second : OnsetResult
        Results for one time course each, with at least one cluster.
    paired : bool | None
        Whether the same participants are behind both. ``None`` pairs them when their
        names agree; participants in lists and arrays are named by position. Pairing
        unrelated groups is harmless, since their correlation is estimated.
    edge : "onset" | "offset"
        Compare the first clusters' onsets, or the last clusters' offsets.
    rng : int | numpy.random.Generator | None
        Source of the resampling.

    Returns
    -------
    difference : OnsetDifference
        First minus second.
    """
    check_option("edge", edge, ("onset", "offset"))
    check_option("paired", paired, (None, True, False))
    records = record_of(first), record_of(second)
    difference, paired, correlation = draw_differences(
        *records, edge, paired, as_generator(rng)
    )
    low, median, high = np.quantile(difference, [0.025, 0.5, 0.975]).tolist()
    return OnsetDifference(
        median, (low, high), float(np.mean(difference > 0)), paired, correlation
    )
