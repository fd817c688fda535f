"""The posterior of the difference between two effects' edges."""

import numpy as np
from scipy import special

from .._utils._checks import listing, warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..clusters._cluster import Edge, quantile_index
from ..designs._effect import Effect
from ..edges._rise import Rise, edge_probabilities
from ..models._noise import estimate_noise
from ._record import OnsetRecord

_N_RESAMPLES = 100
_N_DRAWS = 20_000
# Part of each posterior is doubt about the rise's shape, which pairing cannot cancel.
_HIGHEST_CORRELATION = 0.95


def _edge(record: OnsetRecord, name: str, which: str) -> Edge:
    if len(record.dims) > 1:
        raise ValueError(
            f"The {which} result has the axes {record.dims}. Fit one time course "
            "(picks=...) to compare its edges."
        )
    edge = record.outer_edge(name)
    if edge is None:
        raise ValueError(f"The {which} result has no cluster, so it has no {name}.")
    if edge.censored:
        raise ValueError(
            f"The {which} result's {name} is cut off by the window. Widen tmin or tmax."
        )
    return edge


def _resampled_edges(record: OnsetRecord, name: str, multipliers: Array) -> Array:
    """Estimate the edge again with each participant's deviation reweighted."""
    assert record.dataset is not None
    effect = record.dataset.effect
    noise, smooth = (
        estimate_noise(effect),
        (record.mean - record.chance) / record.dataset.scale,
    )
    cluster = record.retained[0 if name == "onset" else -1]
    assert cluster.onset is not None and cluster.offset is not None
    span = cluster.onset.crossing, cluster.offset.crossing, 0, len(smooth) - 1
    means = []
    for shift in multipliers @ effect.influence:
        rise = Rise(
            Effect(effect.bridged + shift, effect.influence, effect.df), noise, smooth
        )
        probability = edge_probabilities(rise, cluster.sign, *span)[name == "offset"]
        means.append(probability @ record.times)
    return np.array(means)


def _correlation(
    first: OnsetRecord, second: OnsetRecord, name: str, rng: np.random.Generator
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


def _is_paired(first: OnsetRecord, second: OnsetRecord, paired: bool | None) -> bool:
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
def draw_differences(
    first: OnsetRecord,
    second: OnsetRecord,
    edge: str,
    paired: bool | None,
    generator: np.random.Generator,
) -> tuple[Array, bool, float]:
    """Draw first minus second; also say if they were paired, and how correlated."""
    edges = _edge(first, edge, "first"), _edge(second, edge, "second")
    paired = _is_paired(first, second, paired)
    correlation = _correlation(first, second, edge, generator) if paired else 0.0
    if bool(first.rope) != bool(second.rope):
        warn("Only one result has a rope, so the two edges are not the same quantity.")
    # A Gaussian copula joins the two posteriors.
    normals = generator.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], _N_DRAWS
    )
    drawn = []
    for record, posterior, level in zip(
        (first, second), edges, special.ndtr(normals.T)
    ):
        # The true edge lies anywhere within a sample of the first or last non-zero one.
        within = generator.random(_N_DRAWS) * (record.times[1] - record.times[0])
        at = record.times[quantile_index(posterior.probability, level)]
        drawn.append(at - within if edge == "onset" else at + within)
    return drawn[0] - drawn[1], paired, correlation
