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
    """One end of a cluster. Its times are indices on the first axis."""

    sample: int
    low: int
    high: int
    crossing: int  # where the odds pass the threshold
    probability: Array  # that each sample is the edge; an end holds all beyond it
    censored: bool  # the window cuts the effect off
    unbounded: bool = False  # the interval reaches beyond the window
    # The SD of this time between participants, in seconds, and that SD's interval.
    spread: tuple[float, ...] | None = None

    @classmethod
    def of_onset(
        cls,
        sample: int,
        crossing: int,
        probability: Array,
        ends: tuple[int, int],
        earliest: int = -1,
    ) -> "Edge":
        """Make an onset whose interval has these ends, which may pass the window's.

        ``earliest`` is the first sample at which the user allows an effect, or -1 if
        they allow one before the window.
        """
        return cls(
            int(sample),
            int(max(ends[0], earliest, 0)),
            int(min(ends[1], len(probability) - 1)),
            int(crossing),
            probability,
            censored=0 in (sample, crossing),
            unbounded=bool(ends[0] < 0 and earliest < 0),
        )

    def backwards(self) -> "Edge":
        """Turn the onset of a reversed curve into the offset of the curve itself."""
        last = len(self.probability) - 1
        return replace(
            self,
            sample=last - self.sample,
            low=last - self.high,
            high=last - self.low,
            crossing=last - self.crossing,
            probability=self.probability[::-1],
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
