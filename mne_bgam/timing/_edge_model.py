"""Whose edge is asked for, and through which filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._effect import Effect
from ._blur import UNFILTERED
from ._changepoint import Rise
from ._lags import Lags, Spread
from ._rise_prior import PRIORS
from ._templates import Matcher
from ._wave import Wave

# The lags of an edge are read from this many widths before the wave is at half its
# height, to this many after its peak, which tells a later wave from a smaller one.
_BEFORE = 1.0
_AFTER = 0.75
_MOST_BINS = 28
_LEAST_SAMPLES = 4  # of that window
_ROUNDS = 2  # of aligning the curves and matching them again; more change little
_NEGLIGIBLE = 0.1  # widths; a lesser spread blurs the template by under 3%


def _recorded_cutoff(dataset: Dataset) -> float | None:
    """Give the low-pass that ``info`` names, if the values are the filtered signal."""
    layout = dataset.layout
    if layout.passband is None or layout.unit == "score" or "frequency" in layout.dims:
        return None
    return layout.usual_lowpass or layout.passband[1]


@dataclass(frozen=True, eq=False)
class EdgeModel:
    """What lies between a typical participant's wave and the recorded mean."""

    sfreq: float
    cutoff: float | None = None  # of the low-pass filter that is allowed for, in Hz
    # These turn participants' shares of the error into their departures from the mean.
    # None if the edge is that of the mean.
    factors: Array | None = None
    is_complete: Array | bool = False  # whether each participant has all samples

    @classmethod
    def of(cls, dataset: Dataset, onset_of: str, lowpass: float | bool | None) -> Self:
        """Allow for whatever these data and options can."""
        times = dataset.layout.times
        sfreq = float((len(times) - 1) / (np.ptp(times) or 1))
        if onset_of == "mean":
            return cls(sfreq)
        cutoff = _recorded_cutoff(dataset) if lowpass is None else lowpass
        cutoff = float(cutoff) if cutoff and cutoff < UNFILTERED * sfreq else None
        if not dataset.is_own_wave:
            return cls(sfreq, cutoff)
        factors = np.sqrt(1 - 1 / len(dataset.values)) / dataset.weights[0]
        return cls(sfreq, cutoff, factors, dataset.is_complete[:, None])

    @property
    def is_typical(self) -> bool:
        """Whether an edge is a typical participant's, and not the mean's."""
        return self.factors is not None

    def effect_of(self, dataset: Dataset) -> Effect:
        """Give the effect that this model times."""
        return dataset.effect_between_people if self.is_typical else dataset.effect

    def _own_curves(self, effect: Effect) -> Array:
        """Give each participant's curve."""
        assert self.factors is not None
        shares = effect.influence[: len(self.factors)]
        # A share of zero is a gap, or else a count that equals the mean.
        known = (shares != 0) | (self.is_complete & effect.usable)
        # Where some lack data, the others each have a larger share.
        present = known.mean(axis=0)
        curves = effect.mean + self.factors[:, None] * present * shares
        return curves if present.min() == 1 else np.where(known, curves, np.nan)

    def lags(self, wave: Wave) -> Lags | None:
        """Give each participant's lag of a rise, in samples, if they have one."""
        if self.factors is None:
            return None
        start = max(int(wave.half - _BEFORE * wave.width), 0)
        stop = min(int(wave.peak + _AFTER * wave.width) + 1, len(wave.smooth))
        start = min(start, max(stop - _LEAST_SAMPLES, 0))
        stop = min(max(stop, start + _LEAST_SAMPLES), len(wave.smooth))
        curves = self._own_curves(wave.effect) / wave.height
        matcher = Matcher(curves, slice(start, stop), _MOST_BINS)
        return matcher.aligned(wave.width, _ROUNDS, _NEGLIGIBLE * wave.width)[0]

    def rise(self, wave: Wave, edge: str) -> Rise:
        """Give the model of an ``"onset"``, or of a reversed wave's ``"offset"``."""
        lags = self.lags(wave)
        spread = Spread.none() if lags is None else lags.spread
        return Rise(wave, PRIORS[edge], spread, self.cutoff, self.sfreq)
