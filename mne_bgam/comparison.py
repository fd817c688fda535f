"""The difference between two results' onsets."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ._checks import as_generator, check_option, listing, warn
from ._threads import one_blas_thread
from ._types import Array, Seed
from .clusters._cluster import Edge, quantile_index
from .clusters._edges import Rise, edge_probabilities
from .models._effect import Effect
from .models._noise import estimate_noise
from .result import OnsetResult

__all__ = ["OnsetDifference", "compare_onsets"]

_N_RESAMPLES = 100
_N_DRAWS = 20_000
# Part of each posterior is doubt about the rise's shape, which pairing cannot cancel.
_HIGHEST_CORRELATION = 0.95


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


def _edge(result: OnsetResult, name: str, which: str) -> Edge:
    if len(result.dims) > 1:
        raise ValueError(
            f"The {which} result has the axes {result.dims}. Fit one time course "
            "(picks=...) to compare its edges."
        )
    edge = result._outer_edge(name)
    if edge is None:
        raise ValueError(f"The {which} result has no cluster, so it has no {name}.")
    if edge.censored:
        raise ValueError(
            f"The {which} result's {name} is cut off by the window. Widen tmin or tmax."
        )
    return edge


def _resampled_edges(result: OnsetResult, name: str, multipliers: Array) -> Array:
    """Estimate the edge again with each participant's deviation reweighted."""
    assert result._sample is not None
    effect = result._sample.effect
    noise, smooth = (
        estimate_noise(effect),
        (result.mean - result.chance) / result._sample.scale,
    )
    cluster = result._retained[0 if name == "onset" else -1]
    assert cluster.onset is not None and cluster.offset is not None
    span = cluster.onset.crossing, cluster.offset.crossing, 0, len(smooth) - 1
    means = []
    for shift in multipliers @ effect.influence:
        rise = Rise(
            Effect(effect.bridged + shift, effect.influence, effect.df), noise, smooth
        )
        probability = edge_probabilities(rise, cluster.sign, *span)[name == "offset"]
        means.append(probability @ result.times)
    return np.array(means)


def _correlation(
    first: OnsetResult, second: OnsetResult, name: str, rng: np.random.Generator
) -> float:
    order = [first.observations.index(who) for who in second.observations]
    multipliers = rng.choice([-1.0, 1.0], (_N_RESAMPLES, len(order)))
    one = _resampled_edges(first, name, multipliers)
    other = _resampled_edges(second, name, multipliers[:, order])
    if min(one.std(), other.std()) < 1e-9:
        return 0.0
    return float(
        np.clip(
            np.corrcoef(one, other)[0, 1], -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION
        )
    )


def _is_paired(first: OnsetResult, second: OnsetResult, paired: bool | None) -> bool:
    same = sorted(first.observations) == sorted(second.observations)
    if paired and not same:
        odd = sorted(set(first.observations) ^ set(second.observations))
        raise ValueError(
            f"paired=True needs the same participants in both, but {listing(odd)} are "
            "in only one. Fit both to those in common, or pass paired=False."
        )
    if paired is not None:
        return paired
    return same and first.settings["unit"] == second.settings["unit"] == "participant"


@one_blas_thread()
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
    edges = _edge(first, edge, "first"), _edge(second, edge, "second")
    generator = as_generator(rng)
    paired = _is_paired(first, second, paired)
    correlation = _correlation(first, second, edge, generator) if paired else 0.0
    if bool(first.rope) != bool(second.rope):
        warn("Only one result has a rope, so the two edges are not the same quantity.")
    # A Gaussian copula joins the two posteriors.
    normals = generator.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], _N_DRAWS
    )
    drawn = []
    for result, own, level in zip((first, second), edges, special.ndtr(normals.T)):
        # The true edge lies anywhere within a sample of the first or last non-zero one.
        within = generator.random(_N_DRAWS) * (result.times[1] - result.times[0])
        at = result.times[quantile_index(own.probability, level)]
        drawn.append(at - within if edge == "onset" else at + within)
    difference = drawn[0] - drawn[1]
    low, median, high = np.quantile(difference, [0.025, 0.5, 0.975]).tolist()
    return OnsetDifference(
        median, (low, high), float(np.mean(difference > 0)), paired, correlation
    )
