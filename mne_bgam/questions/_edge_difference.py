"""The posterior of the difference between two effects' edges.

It is a weighted average of two models. The waves may be unrelated, so that each edge
has its own posterior. Or they may be one wave that is shifted and scaled, so that the
edges differ by its delay, even if only the stronger result shows how the wave begins.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .._notes import warn_of
from .._utils._checks import warn
from .._utils._numbers import milliseconds, probability_text
from .._utils._threads import one_blas_thread
from .._utils._types import Array, Pairs
from ..clusters._cluster import Cluster, quantile_index
from ..design._effect import Effect
from ..fit._record import METHOD_VERSION, OnsetRecord
from ..timing._changepoint import Rise
from ..timing._delay import estimate_delay
from ..timing._patch import Patch, first_rise, rise_along
from ._component import Component, described, timed_both
from ._level_patterns import in_coding_of, other_pattern
from ._pairing import pair_up
from ._rises import patch_of_edge

_N_RESAMPLES = 40  # they add less error to the correlation than the participants do
_N_DRAWS = 20_000  # 500 of them lie beyond each end of the interval
# Part of each posterior's width is uncertainty about the rise's shape, which pairing
# cannot cancel.
_HIGHEST_CORRELATION = 0.9
# The prior probability that both results show one wave, which differs only in its time
# and size. Below the limit, it falls with the square of their misfit's p-value.
_ONE_WAVE = 0.85
_REFUTED_P = 0.02


@dataclass(frozen=True, repr=False)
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
        Whether any participants were treated as being in both.
    correlation : float
        Between the errors of the two edges; 0 when unpaired.
    """

    difference: float
    interval: tuple[float, float]
    probability: float
    paired: bool
    correlation: float

    def __repr__(self) -> str:
        # Whole milliseconds say enough, unless the interval is about that narrow.
        digits = int(self.interval[1] - self.interval[0] < 0.002)
        difference, low, high = (
            milliseconds(time, digits) if np.isfinite(time) else "open"
            for time in (self.difference, *self.interval)
        )
        chance = probability_text(self.probability)
        relation = "" if chance[0] in "<>" else "= "
        return (
            f"<OnsetDifference | first - second: {difference} [{low}, {high}] ms | "
            f"P(first is later) {relation}{chance} | "
            f"{'paired' if self.paired else 'unpaired'}>"
        )


@dataclass(frozen=True, eq=False)
class _Side:
    """One result's edge. Samples count backwards in time for an offset."""

    record: OnsetRecord
    cluster: Cluster
    edge: str
    inner: Rise | None = None  # the cluster's wave along another result's pattern

    @cached_property
    def patch(self) -> Patch:
        """The cluster's effect."""
        return patch_of_edge(self.record, self.cluster, self.edge)

    @cached_property
    def _outermost(self) -> tuple[Rise, Array]:
        return first_rise(self.patch, self.record.H0)

    @property
    def rise(self) -> Rise:
        """The curve that shows the edge."""
        return self.inner or self._outermost[0]

    @property
    def leading(self) -> Array:
        """The weights of the times that show how the cluster starts or ends."""
        return self._outermost[1][:, 0]

    @property
    def times(self) -> Array:
        """The samples' times, negated for an offset so that they still increase."""
        return self.record.times if self.edge == "onset" else -self.record.times[::-1]

    @property
    def step(self) -> float:
        """The time between samples."""
        return float(self.times[1] - self.times[0])

    def resampled(self, multipliers: Array) -> Array:
        """Locate the edge again with each participant's deviation reweighted."""
        rise, effect = self.rise, self.rise.wave.effect
        shifts = multipliers @ effect.influence[: multipliers.shape[1]]
        if self.record.rope:  # to first order, a crossing moves with the data there
            return -shifts[:, rise.wave.crossing]
        moved = [replace(effect, contrasts=effect.contrasts + s) for s in shifts]
        starts = (replace(rise, wave=replace(rise.wave, effect=e)).start for e in moved)
        return np.array([start.probability @ self.times for start in starts])

    def draw(self, levels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw times at these quantiles, and mark those beyond the window."""
        used, is_onset = self.record.used, self.edge == "onset"
        is_stored = used.method_version == METHOD_VERSION and self.inner is None
        if self.record.rope or is_stored:
            probability = getattr(self.cluster, self.edge).probability[
                :: 1 if is_onset else -1
            ]
        else:  # an older result's stored edge also stands for weaker components
            probability = self.rise.start.probability
        samples = quantile_index(probability, levels)
        # The true edge lies anywhere within a sample before the first non-zero one.
        times = self.times[samples] - self.step * rng.random(len(levels))
        limit = used.earliest if is_onset and used.earliest is not None else -np.inf
        return times, (samples == 0) & (limit < self.times[0] - self.step / 2)


def _like_with_like(
    records: Sequence[OnsetRecord], edge: str, components: Sequence[Component]
) -> list[_Side]:
    """Choose the outermost component that both results have, and say what is left."""
    names = ("first", "second")
    found = [
        sorted(
            component.required_clusters(record, name),
            key=lambda cluster: getattr(cluster, edge).sample,
            reverse=edge == "offset",
        )
        for component, record, name in zip(components, records, names)
    ]

    def overlap(one: Cluster, other: Cluster) -> bool:
        starts, ends = zip(records[0].span(one), records[1].span(other))
        return one.sign * other.sign >= 0 and max(starts) <= min(ends)

    shared = [
        (i, j)
        for i, a in enumerate(found[0])
        for j, b in enumerate(found[1])
        if overlap(a, b)
    ]
    chosen = min(shared, key=sum, default=(0, 0))
    # Clusters with the same sequence of signs count as the same wave, whatever its
    # delay.
    if [c.sign for c in found[0]] == [c.sign for c in found[1]] and min(chosen) == 0:
        if max(chosen):
            warn(
                f"The {'first' if edge == 'onset' else 'last'} cluster of each result "
                "was compared, since both have the same sequence of clusters. Judged "
                "by their times, though, these may be different components. To choose "
                "one, pass tmin, tmax or sign."
            )
        chosen = (0, 0)
    sides = [_Side(r, own[i], edge) for r, own, i in zip(records, found, chosen)]
    outer = "an earlier" if edge == "onset" else "a later"
    for side, own, number, name in zip(sides, found, chosen, names):
        if number:
            left, used = (described(side.record, c) for c in (own[0], side.cluster))
            warn(
                f"Only the {name} result has {outer} component, {left}. Its cluster "
                f"{used} was compared instead, since the other result has that one "
                "too. To choose a component, pass tmin, tmax or sign."
            )
    if sides[0].cluster.sign * sides[1].cluster.sign < 0:
        warn(
            f"The two clusters have opposite signs, so their {edge}s may be those of "
            "different components. To choose one, pass tmin, tmax or sign."
        )
    return sides


def _upper_half(rise: Rise) -> slice:
    """Give the later half of the way from a wave's start to its peak."""
    return slice(
        min((rise.start.median + rise.wave.peak) // 2, rise.wave.peak),
        rise.wave.peak + 1,
    )


def _rise_like(outer: _Side, other: _Side, translated: Effect) -> Rise | None:
    """Find the outer side's first wave that has the other's pattern among the levels.

    ``translated`` is the other's effect, in the outer side's contrasts.
    """
    pattern = translated.contrasts[..., 0] @ other.leading
    stop = int(np.searchsorted(outer.times, other.times[other.rise.wave.peak], "right"))
    inner = rise_along(outer.patch, pattern, stop)
    if inner is None:
        return None
    # An earlier component whose pattern is only partly another still shows along this
    # one. It is then projected out.
    first, start = inner.start.median, other.rise.start.median
    lead = max(other.times[start] - outer.times[first], 0)
    early = other_pattern(
        outer.patch.effect.during(slice(first, first + round(lead / outer.step))),
        translated.during(slice(start, start + round(lead / other.step))),
    )
    if early is None:
        return inner
    return rise_along(outer.patch, pattern - (pattern @ early) * early, stop)


def _with_one_pattern(sides: list[_Side]) -> list[_Side]:
    """Time the same component in two tests of several levels.

    Their clusters have no sign, so one may hold several components, which differ in
    their pattern among the levels. The result that starts first may do so with a
    component that the other does not show. It is therefore timed along the other's
    pattern.
    """
    edge = sides[0].edge
    number = int(np.argmin([side.times[side.rise.start.median] for side in sides]))
    outer, other = sides[number], sides[1 - number]
    levels = [side.record.levels.keys() for side in sides]
    if len(levels[0]) != len(levels[1]) and not levels[0] & levels[1]:
        return sides  # they are different effects, each with a pattern of its own
    translated = in_coding_of(
        (outer.record, outer.patch.effect),
        (other.record, other.patch.effect),
        backwards=edge == "offset",
    )
    if translated is None:
        first, second = (side.record.label for side in sides)
        warn(
            f"The levels of {first!r} and {second!r} could not be matched by name, so "
            f"their {edge}s may be those of different components. If they test the "
            "same levels, name and order those alike in both fits."
        )
        return sides
    inner = _rise_like(outer, other, translated)
    latest = quantile_index(outer.rise.start.probability, 0.975)
    is_next = inner is not None and inner.start.median > latest
    # Noise shows along any pattern, so the waves that are timed are checked once more.
    own = translated.during(_upper_half(other.rise))
    if inner is None or any(
        other_pattern(outer.patch.effect.during(_upper_half(rise)), own) is not None
        for rise in ([inner] if is_next else [inner, outer.rise])
    ):
        warn(
            f"The levels differ in other ways at the two {edge}s, so these may belong "
            "to different components. Choose one with tmin and tmax, or compare one "
            "pair of levels at a time."
        )
    elif is_next:
        is_onset, time = edge == "onset", outer.times[inner.start.median]
        warn(
            f"Only the {('first', 'second')[number]} result shows "
            f"{'an earlier' if is_onset else 'a later'} component, in which the levels "
            f"differ in another way. Its next {edge}, at "
            f"{1e3 * (time if is_onset else -time):.0f} ms, was compared instead, "
            "since the other result has that component too."
        )
    return [replace(side, inner=inner) if side is outer else side for side in sides]


def _correlation(
    first: _Side, second: _Side, pairs: Pairs, rng: np.random.Generator
) -> float:
    """Correlate the two edges' errors, by a wild bootstrap of the participants."""
    signs = [
        rng.choice([-1.0, 1.0], (_N_RESAMPLES, side.record.n_observations))
        for side in (first, second)
    ]
    signs[1][:, pairs[1]] = signs[0][:, pairs[0]]
    one, other = first.resampled(signs[0]), second.resampled(signs[1])
    if min(one.std(), other.std()) < 1e-9:
        return 0.0
    found = np.corrcoef(one, other)[0, 1]
    return float(np.clip(found, -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION))


def _as_one_wave(
    sides: list[_Side],
    start: float,
    pairs: Pairs | None,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Give draws of the difference if both are one wave, and the weight of that case.

    The wave may have any shape, and parts that only the stronger result shows. Its two
    edges then differ by the delay between the curves, from before ``start`` to past
    both peaks.
    """
    peaks = [side.times[side.rise.wave.peak] for side in sides]
    margin = (
        min(side.rise.wave.width * side.step for side in sides) / 2 + 2 * sides[0].step
    )
    first, last = min(s.times[0] for s in sides), max(s.times[-1] for s in sides)
    window = max(start - margin, first), min(max(peaks) + margin, last)
    curves = [
        (side.rise.wave.effect, side.times) for side in sides
    ]  # both turned upward
    delay = estimate_delay(curves, window, pairs, rng, np.ptp(peaks) + margin)
    return delay.draws[1:], _ONE_WAVE * min(delay.misfit_p / _REFUTED_P, 1) ** 2


@one_blas_thread()
def compare_edges(
    first: OnsetRecord,
    second: OnsetRecord,
    edge: str,
    component: Component,
    paired: bool | None,
    rng: np.random.Generator,
) -> OnsetDifference:
    """Sum up the posterior of the first result's edge minus the second's."""
    records = first, second
    pairing = pair_up(records, paired)
    pairs = pairing.rows(first.observations, second.observations)
    (first, second), components = zip(
        *timed_both(records, component.for_each(records), pairs, "compare_onsets")
    )
    sides = _like_with_like((first, second), edge, components)
    warn_of(pairing.notes)
    # The rows are found again, since someone may lack the places.
    pairs = pairing.rows(first.observations, second.observations)
    if first.is_joint and second.is_joint:
        sides = _with_one_pattern(sides)
    correlation = 0.0 if pairs is None else _correlation(sides[0], sides[1], pairs, rng)
    if bool(first.rope) != bool(second.rope):
        warn("Only one result has a rope, so the two edges are not the same quantity.")
    elif first.used.onset_of != second.used.onset_of:
        warn(
            "Only one result's edges are those of the recorded mean, so the two are "
            "not the same quantity. Fit both with the same onset_of."
        )
    elif first.used.typical != second.used.typical:
        warn(
            "Only one result's edges are a typical participant's, and a mean starts "
            "earlier. Fit both with onset_of='mean' to compare like with like."
        )
    # A Gaussian copula joins the two posteriors.
    normals = rng.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], _N_DRAWS
    )
    (one, one_open), (other, other_open) = (
        side.draw(levels, rng) for side, levels in zip(sides, special.ndtr(normals.T))
    )
    draws, weights = one - other, np.full(_N_DRAWS, 1 / _N_DRAWS)
    # An edge beyond the window may lie at any distance. If both do, either may be the
    # later.
    lowest = np.where(one_open, -np.inf, draws)
    highest = np.where(other_open, np.inf, draws)
    if not (first.rope or second.rope):  # a larger wave passes a margin sooner
        start = np.quantile([one, other], 0.025, axis=1).min()
        delays, share = _as_one_wave(sides, start, pairs, rng)
        weights = np.r_[
            (1 - share) * weights, np.full(len(delays), share / len(delays))
        ]
        lowest, highest = np.r_[lowest, delays], np.r_[highest, delays]
        draws = np.r_[draws, np.where(np.isfinite(delays), delays, np.median(draws))]
    if edge == "offset":  # its times are negated
        draws, lowest, highest = -draws, -highest, -lowest
    low, median, high = (
        float(np.quantile(values, level, weights=weights, method="inverted_cdf"))
        for values, level in ((lowest, 0.025), (draws, 0.5), (highest, 0.975))
    )
    later = np.average(2 + np.sign(lowest) + np.sign(highest), weights=weights) / 4
    return OnsetDifference(
        median, (low, high), float(later), pairs is not None, correlation
    )
