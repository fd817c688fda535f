"""When each participant's wave starts, and the typical one among those who have it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from .._utils._arrays import even_fractions
from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ._changepoint import Rise
from ._intervals import TAIL
from ._lags import Spread
from ._multilevel import OwnWaves, lobe_around
from ._rise_prior import PRIORS
from ._warps import SPREAD_STEP
from ._wave import VISIBLE, Wave

_N_DRAWS = 1000
# Nobody's wave is an exact copy. The time from its start to the middle of its rise
# departs from the copy's by this SD, on a logarithmic scale.
_OWN_FOOT = 0.1
_LEVELS = [0.5, TAIL, 1 - TAIL]


def _aligned_wave(model: OwnWaves) -> Wave:
    effect, smooth, peak = model.average.effect, model.average.smooth, model.peak
    wave = Wave(effect, smooth, min(model.first.bound, peak), peak, peak)
    visible = np.flatnonzero(lobe_around(smooth - VISIBLE * wave.se, peak))
    return replace(
        wave,
        crossing=min(max(int(visible[0]), model.first.crossing), peak),
        last=int(visible[-1]),
    )


@dataclass(frozen=True, eq=False)
class OwnStarts:
    """Medians with the ends of their 95% intervals, in samples."""

    own: Array  # (n, 3), for each person if they have the wave
    typical: Array
    spread: Array

    @classmethod
    def of(cls, model: OwnWaves, cutoff: float | None, sfreq: float) -> Self:
        """Time the aligned wave, and warp its start for everyone.

        The doubt about the lags may still blur that wave, unless the rounds have undone
        it.
        """
        assert (mixture := model.mixture) is not None
        lags = model.warps.lags
        doubts = mixture.warps @ lags**2 - (mixture.warps @ lags) ** 2
        weights = mixture.probability / model.levels
        blur = np.sqrt(max(np.average(doubts, weights=weights), 0))
        left = Spread(np.array([0, blur]), np.array([0.5, 0.5]))
        rise = Rise(_aligned_wave(model), PRIORS["onset"], left, cutoff, sfreq)
        levels, warps = (np.arange(_N_DRAWS) + 0.5) / _N_DRAWS, model.warps
        starts = rise.start.quantiles(even_fractions(_N_DRAWS))
        # Another irrational step makes these deviates unrelated to the starts.
        deviates = special.ndtri(np.arange(1, _N_DRAWS + 1) * np.sqrt(2) % 1)
        own, own_foot = [], np.exp(_OWN_FOOT * deviates)
        for weights in mixture.warps:
            which = quantile_index(weights, levels)
            before = warps.stretches[which] * (starts - warps.anchor) * own_foot
            own.append(np.quantile(warps.anchor + warps.lags[which] + before, _LEVELS))
        each, middle = warps.populations[0], warps.moved(np.median(starts))[:, 0]
        sds = np.sqrt((each @ middle**2 - (each @ middle) ** 2).clip(min=0))
        # A population stands for all up to its neighbours, and the least for none.
        sds = sds[quantile_index(mixture.populations, levels)] ** 2 - sds.min() ** 2
        within = SPREAD_STEP ** (even_fractions(_N_DRAWS) - 0.5)
        spread = np.quantile(np.sqrt(sds) * within, _LEVELS)
        # Other people would have had another mean lag.
        error = spread[0] / np.sqrt(max(mixture.probability.sum(), 1))
        typical = np.quantile(starts + error * special.ndtri(levels), _LEVELS)
        return cls(np.array(own), typical, spread)
