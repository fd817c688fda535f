"""A cluster, and the posteriors of its two ends."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._utils._arrays import runs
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
    probability: Array  # that each sample is the edge; an end holds all beyond it
    censored: bool  # the window cuts the effect off
    unbounded: bool = False  # the interval reaches beyond the window

    @classmethod
    def around(
        cls,
        sample: int,
        crossing: int,
        probability: Array,
        outward: int,
        earliest: int = -1,
    ) -> "Edge":
        """Take the central 95% of a posterior, widened to hold the reported sample.

        The true edge lies between the last sample at zero and the first one off it,
        so the interval reaches one sample further ``outward`` (-1 for an onset).
        ``earliest`` is the first sample at which the user allows an effect, or -1 if
        they allow one before the window.
        """
        low, high = quantile_index(probability, [0.025, 0.975])
        low, high = (
            min(low + min(outward, 0), sample),
            max(high + max(outward, 0), sample),
        )
        if high - low > 1:  # rounding to samples must not put the estimate on an end
            low, high = min(low, sample - 1), max(high, sample + 1)
        last = len(probability) - 1
        unbounded = high > last if outward > 0 else low < 0 and earliest < 0
        censored = (last if outward > 0 else 0) in (sample, crossing)
        return cls(
            int(sample),
            int(max(low, earliest, 0)),
            int(min(high, last)),
            int(crossing),
            probability,
            censored,
            bool(unbounded),
        )

    def moved(self, sample: int) -> "Edge":
        """Report another sample, and let the interval reach it."""
        at = int(sample)
        return replace(self, sample=at, low=min(self.low, at), high=max(self.high, at))

    def beside_gaps(self, missing: Array, outward: int, earliest: int = -1) -> "Edge":
        """Allow for the times that ``missing`` marks, of which the data say nothing.

        An interval that ends within a gap takes in all of it. A gap that runs to the
        window's end cuts the effect off, as that end would.
        """
        edge, last = self, len(missing) - 1
        for start, end in runs(missing):
            if start <= edge.low <= end:
                edge = replace(edge, low=max(start - 1, earliest, 0))
            if start <= edge.high <= end:
                edge = replace(edge, high=min(end + 1, last))
            is_outer = start <= max(earliest, 0) if outward < 0 else end == last
            known = end + 1 if outward < 0 else start - 1
            if is_outer and (start <= edge.sample <= end or edge.crossing == known):
                edge = replace(edge.moved(known), censored=True)
            if is_outer and edge.low <= end and edge.high >= start and earliest < 0:
                edge = replace(edge, unbounded=True)
        return edge

    def interval(self, times: Array, outward: int) -> tuple[float, float]:
        """Give the interval in seconds, infinite ``outward`` if it has no bound."""
        ends = [float(times[self.low]), float(times[self.high])]
        if self.unbounded:
            ends[outward > 0] = outward * np.inf
        return ends[0], ends[1]

    @property
    def median(self) -> int:
        """The posterior median."""
        return int(quantile_index(self.probability, 0.5))


@dataclass(frozen=True, eq=False)
class Cluster:
    """Connected samples of one sign, as flat indices. Retained ones have edges."""

    samples: Array
    sign: int
    p_value: float
    retained: bool
    onset: Edge | None = None
    offset: Edge | None = None

    @property
    def direction(self) -> int:
        """The sign, or 1 for a cluster of a spread, which can only grow."""
        return self.sign or 1


def across_gaps(sign: Array, missing: Array) -> Array:
    """Give missing samples the sign that their place has on both sides in time."""
    gap = missing & ~missing.all(axis=0)
    if not gap.any():
        return sign
    times = np.arange(len(sign)).reshape(-1, *[1] * (sign.ndim - 1))
    before, after = (
        np.take_along_axis(s, np.maximum.accumulate(~g * times, axis=0), axis=0)
        for s, g in ((sign, gap), (sign[::-1], gap[::-1]))
    )
    return np.where(gap & (before == after[::-1]), before, sign)


def join_across_dips(
    clusters: list[Cluster], probable_sign: Array, missing: Array
) -> list[Cluster]:
    """Join a time course's retained clusters where their sign stays probable between.

    This is hysteresis thresholding. Without it, noise would cut a weak, sustained
    effect into pieces, each with edges that the effect does not have.
    """
    joined: list[Cluster] = []
    for cluster in (cluster for cluster in clusters if cluster.retained):
        if joined:
            span = np.arange(joined[-1].samples[0], cluster.samples[-1] + 1)
            span = span[~missing[span]]
            if (probable_sign[span] == cluster.direction).all():
                p_value = min(joined.pop().p_value, cluster.p_value)
                cluster = replace(cluster, samples=span, p_value=p_value)
        joined.append(cluster)
    taken = np.concatenate([[], *(cluster.samples for cluster in joined)])
    return joined + [c for c in clusters if c.samples[0] not in taken]
