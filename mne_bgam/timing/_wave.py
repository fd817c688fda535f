"""The first wave of a cluster, whose size and duration scale the model of its start.

Only the data near that wave count, so neither a far tail nor the window's end moves it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._utils._types import Array
from ..design._effect import Effect
from ..model._noise import smoothed_se

VISIBLE = 1.645  # standard errors; the odds of an effect are then about 20
UNMISTAKABLE_P = 1e-4  # a sample that is this far from zero is surely part of a wave
UNMISTAKABLE = -special.ndtri(UNMISTAKABLE_P)
# A peak ends the first wave if nothing higher follows for this many times as long as it
# took to climb from half its height.
_PATIENCE = 3
# A lesser bump may be noise on the foot of a larger wave. A peak counts if it is the
# larger number of standard errors high, or the smaller and this share of the highest.
_SURE_PEAK = 5.0
_LIKELY_PEAK = 3.0
_LEAST_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Wave:
    """One curve, turned so that the edge in question is the start of a positive wave.

    Its cluster is visibly off zero from ``crossing`` to ``last``, and cannot start
    before ``bound``. All are samples.
    """

    effect: Effect
    smooth: Array
    bound: int
    crossing: int
    last: int

    @cached_property
    def se(self) -> Array:
        """The standard error, smoothed over time."""
        return smoothed_se(self.effect)

    def _passes(self, share: float, peak: int) -> int:
        """Find the sample from which the curve stays above a share of a peak."""
        below = np.flatnonzero(self.smooth[:peak] < share * self.smooth[peak])
        return int(below[-1] + 1 if len(below) else 0)

    def _reach(self, peak: int) -> int:
        return _PATIENCE * max(peak - self._passes(0.5, peak), 1)

    @cached_property
    def peak(self) -> int:
        """The highest sample of the first wave."""
        own = self.smooth[self.crossing : self.last + 1]
        records = self.crossing + np.flatnonzero(own >= np.maximum.accumulate(own))
        waits = np.diff(records)
        for peak, wait in zip(
            records[:-1][waits > _PATIENCE], waits[waits > _PATIENCE]
        ):
            height = self.smooth[peak]
            least = _LIKELY_PEAK if height > _LEAST_SHARE * own.max() else _SURE_PEAK
            if wait > self._reach(peak) and height > least * self.se[peak]:
                return int(peak)
        return int(records[-1])

    @cached_property
    def end(self) -> int:
        """The last sample that is taken to bear on the start."""
        return min(self.last, self.peak + self._reach(self.peak))

    @cached_property
    def half(self) -> int:
        """The sample at which the wave passes half its height."""
        return max(self._passes(0.5, self.peak), min(self.bound, self.crossing))

    @cached_property
    def height(self) -> float:
        """The wave's height, or one standard error if that is more."""
        return float(max(self.smooth[self.peak], self.se[self.peak]))

    @cached_property
    def width(self) -> int:
        """How many samples up to ``end`` are above half its peak."""
        own = self.smooth[self.half : self.end + 1]
        return max(int(np.sum(own >= self.smooth[self.peak] / 2)), 1)

    @cached_property
    def climb(self) -> int:
        """How many samples half its height takes, at its middle or its foot's pace."""
        foot, knee, low, high = (
            self._passes(share, self.peak) for share in (0.1, 0.35, 0.25, 0.75)
        )
        return min(high - low, 2 * (knee - foot))

    @cached_property
    def earliest_end(self) -> int:
        """The earliest time at which a rise may end and still be this cluster's."""
        known = np.flatnonzero(self.effect.usable[: self.crossing])
        return int(known.max(initial=-1) + 1)

    @cached_property
    def after_other_waves(self) -> int:
        """The last sample that clearly belongs to an earlier wave, or else 0."""
        before = slice(self.crossing)
        smooth, usable = self.smooth[before], self.effect.usable[before]
        clear = np.abs(smooth) >= UNMISTAKABLE * self.se[before]
        # Clearly positive samples that lead right up to the crossing belong to this
        # wave, and not to an earlier one.
        flank = np.flatnonzero(usable & ~(clear & (smooth > 0))).max(initial=-1) + 1
        return int(np.flatnonzero((clear & usable)[:flank]).max(initial=0))
