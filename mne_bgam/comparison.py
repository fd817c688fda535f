"""The difference between two results' onsets."""

from dataclasses import asdict, dataclass

from ._utils._checks import as_generator, check_option
from ._utils._types import Seed
from .analysis._comparison import Component, compare_edges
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
        The 95% credible interval. An end is infinite if an edge may lie beyond its
        result's window. ``difference`` takes such an edge at the window's end.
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
    tmin: float | None = None,
    tmax: float | None = None,
    sign: int | None = None,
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
    tmin, tmax : float | None
        Name a component by a window, in seconds. Only clusters that reach into it
        count, and their edges may lie outside it.
    sign : 1 | -1 | None
        Count only clusters of this sign.
    rng : int | numpy.random.Generator | None
        Source of the resampling.

    Returns
    -------
    difference : OnsetDifference
        First minus second.
    """
    check_option("edge", edge, ("onset", "offset"))
    check_option("paired", paired, (None, True, False))
    check_option("sign", sign, (None, 1, -1))
    found = compare_edges(
        record_of(first),
        record_of(second),
        Component(edge, tmin, tmax, sign),
        paired,
        as_generator(rng),
    )
    return OnsetDifference(**asdict(found))
