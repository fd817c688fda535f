"""The joint posterior of several curves' onsets.

It is a weighted average of two models. The waves may be unrelated, so that each edge
has its own posterior. Or they may be one wave that is shifted and scaled, so that the
edges differ by its delays, even if only the strongest result shows how the wave begins.
With more than two curves, some may be one wave while the others are not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from .._utils._arrays import even_fractions, matrix_power
from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ._curves import Curve
from ._grid import Grid
from ._joint import JointDraws
from ._lag_network import LagNetwork
from ._wave import Wave

_N_DRAWS = 12_000  # 300 of them lie beyond each end of one interval
# Part of each posterior's width is uncertainty about the rise's shape, which pairing
# cannot cancel.
_HIGHEST_CORRELATION = 0.9
# The prior probability that the results show one wave, which differs only in its time
# and size. Below the limit, it falls with the square of their misfit's p-value.
_ONE_WAVE = 0.85
_REFUTED_P = 0.02


@dataclass(frozen=True, eq=False)
class OwnEdge:
    """What one curve says by itself. For an offset, time runs backwards."""

    curve: Curve  # turned upward
    wave: Wave
    probability: Array  # that each sample is the first off zero
    may_be_earlier: bool  # than the window
    is_crossing: bool = False  # of a margin, and not the start of the wave

    @property
    def step(self) -> float:
        """The time between samples."""
        return float(np.diff(self.curve.times[:2])[0])

    def quantiles(self, levels: Array) -> tuple[Array, Array]:
        """Give the times at these levels, and mark those beyond the window."""
        samples = quantile_index(self.probability, levels)
        # The true edge lies anywhere within a sample before the first non-zero one.
        excess = np.cumsum(self.probability)[samples] - levels
        back = (excess / self.probability[samples].clip(min=1e-12)).clip(0, 1)
        times = self.curve.times[samples] - self.step * back
        return times, (samples == 0) & self.may_be_earlier

    def shares(self) -> Array:
        """Give the units' shares of the edge's error, to first order, of length 1.

        A start moves with the foot of the rise, measured from what precedes it.
        """
        influence, wave = self.wave.effect.influence, self.wave
        if self.is_crossing:
            shares = influence[:, wave.crossing]
        else:
            start = int(quantile_index(self.probability, 0.5))
            length = max(wave.half - start, 0) + 1
            shares = influence[:, start : start + length].mean(axis=1)
            if start:
                shares -= influence[:, max(start - length, 0) : start].mean(axis=1)
        return shares / (np.linalg.norm(shares) or 1)


def correlations(edges: Sequence[OwnEdge]) -> Array:
    """Correlate the edges' errors, through the people whom their curves share."""
    shares, found = [edge.shares() for edge in edges], np.eye(len(edges))
    for a, b in combinations(range(len(edges)), 2):
        own, others = edges[a].curve.pairs_with(edges[b].curve)
        product = shares[a][own] @ shares[b][others]
        found[a, b] = found[b, a] = _HIGHEST_CORRELATION * product
    return found


def _grid_of_rises(both: Sequence[OwnEdge]) -> Grid:
    """Give a window from before both starts to past both peaks."""
    start = min(edge.quantiles(np.array([0.025]))[0][0] for edge in both)
    peaks = [edge.curve.times[edge.wave.peak] for edge in both]
    steps = [edge.step for edge in both]
    margin = min(edge.wave.width * edge.step for edge in both) / 2 + 2 * max(steps)
    first = min(edge.curve.times[0] for edge in both)
    last = max(edge.curve.times[-1] for edge in both)
    window = max(min(start, *peaks) - margin, first), min(max(peaks) + margin, last)
    return Grid.of(window, min(steps), np.ptp(peaks) + margin)


def _merges(network: LagNetwork) -> list[tuple[list[int], float]]:
    """Give ever larger sets of curves, each with the probability that it is one wave.

    That is the least of any two in it, as in complete-linkage clustering.
    """
    count = network.n_curves
    alike = np.zeros((count, count))
    for (a, b), delay in network.delays.items():
        # A delay without bounds does not refute one wave. It only widens the interval,
        # as it should where two weak results caught different parts of that wave.
        support = delay.misfit.p_value * (count - 1) / _REFUTED_P
        alike[a, b] = alike[b, a] = _ONE_WAVE * min(support, 1) ** 2
    sets = [[curve] for curve in range(count)]
    merges: list[tuple[list[int], float]] = []
    while len(sets) > 1:
        share, first, second = max(
            (float(alike[np.ix_(a, b)].min()), a, b) for a, b in combinations(sets, 2)
        )
        sets = [one for one in sets if one not in (first, second)] + [first + second]
        # A set that is no likelier than a larger one never stands by itself.
        merges = [m for m in merges if m[1] > share or m[0] not in (first, second)]
        merges.append((first + second, share))
    return merges


def _as_one_wave(
    edges: Sequence[OwnEdge], lags: Array, levels: Array
) -> tuple[Array, Array]:
    """Give the edges of curves that are one wave, and mark those beyond the window.

    The wave's start is the mean of what each curve says, weighted by its precision. It
    is no surer than one of them, since all share the doubt about the shape of the rise.
    """
    weights = np.array([(e.wave.height / e.wave.se[e.wave.peak]) ** 2 for e in edges])
    weights /= weights.sum()
    times, are_open = zip(*(edge.quantiles(levels) for edge in edges))
    common = weights @ np.array(times) - lags @ weights
    return common[:, None] + lags, weights @ np.array(are_open) >= 0.5


def joint_edges(edges: Sequence[OwnEdge], rng: np.random.Generator) -> JointDraws:
    """Draw all edges together."""
    # A Gaussian copula joins the curves' own posteriors.
    normals = rng.standard_normal((_N_DRAWS // 2, len(edges)))
    normals = np.vstack([normals, -normals]) @ matrix_power(correlations(edges), 0.5)
    levels = special.ndtr(normals)
    times, are_open = zip(*(e.quantiles(own) for e, own in zip(edges, levels.T)))
    values = np.transpose(times)
    beyond = np.transpose(are_open) * np.arange(1, len(edges) + 1)
    if any(edge.is_crossing for edge in edges):  # a larger wave passes a margin sooner
        return JointDraws(values, beyond)
    grids = {
        (a, b): _grid_of_rises([edges[a], edges[b]])
        for a, b in combinations(range(len(edges)), 2)
    }
    network = LagNetwork.of([edge.curve for edge in edges], grids)
    turn = np.tile(even_fractions(_N_DRAWS // 2), 2)
    for members, share in _merges(network):
        if not len(rows := np.flatnonzero(turn < share)):
            continue
        lags = network.lags(members)
        # The second half of the delays mirrors the first, as that of these draws does.
        half = len(lags) // 2
        lags = lags[rows % half + half * (rows >= _N_DRAWS // 2)]
        block, level = (rows[:, None], np.array(members)), levels[rows, min(members)]
        values[block], is_open = _as_one_wave([edges[m] for m in members], lags, level)
        beyond[block] = (is_open * (min(members) + 1))[:, None]
    return JointDraws(values, beyond)
