"""Each participant's own wave, as the group's in their size, lag and stretch, or none.

    y[i](t) = has[i] * size[i] * wave(warp[i](t)) + background(t) + noise[i](t)

The wave and the noise are improved in turn with the people's posteriors, as in the EM
algorithm. Everyone is matched to the wave of the others, so no noise matches itself.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..design._effect import Effect
from ._mixture import Mixture
from ._own_noise import OwnNoise
from ._templates import smoothed_alike
from ._warps import Warps, at_times
from ._wave import Wave

_LEAST_ROUNDS, _MOST_ROUNDS = 3, 8  # only clean curves need many
_SETTLED = 0.2  # of the wave's error variance
_SURE = 0.95  # that somebody has the wave
_REACH = 2.0  # widths of the wave, from its rise and its peak to the window's ends
_MOST_BINS = 64
_LEAST_REACH = 6  # samples, or the noise around a brief wave would be unknown
_N_WARPS = 24  # equally probable ones, which stand for a person's posterior


def lobe_around(curve: Array, peak: int) -> Array:
    """Mark the samples around a peak, out to where the curve changes sign."""
    lobes = ndimage.label((curve > 0) | (np.arange(len(curve)) == peak))[0]
    return lobes == lobes[peak]


@dataclass(frozen=True, eq=False)
class Average:
    """A weighted mean of curves, with each person's share of its error."""

    effect: Effect
    smooth: Array
    others: Array  # (n, n_times): the smoothed mean without each person

    @classmethod
    def of(cls, sums: Array, weights: Array) -> Self:
        """Divide people's weighted curves by their weights, both (n, n_times)."""
        total, n = weights.sum(axis=0).clip(min=1e-300), len(sums)
        mean = sums.sum(axis=0) / total
        rest = (total - weights).clip(min=1e-9 * total)
        shares = (sums - weights * mean) / np.sqrt(total * rest)
        each = weights.sum(axis=1) / weights.sum()
        # The effective sample size is that of Kish (1965).
        effect = Effect.single(mean, shares, max(1 / np.sum(each**2) - 1, 2))
        mean, shares = effect.bridged.mean, effect.bridged.influence
        others = mean - shares * np.sqrt(total / rest)
        rows = smoothed_alike(mean + n * shares, np.vstack([mean, others]))
        return cls(effect, rows[0], rows[1:])

    @classmethod
    def weighted(cls, curves: Array, weights: Array) -> Self:
        """Average curves with gaps, given a weight for each."""
        known = weights[:, None] * ~np.isnan(curves)
        return cls.of(known * np.nan_to_num(curves), known)


@dataclass(frozen=True, eq=False)
class OwnWaves:
    """The model of curves that are turned upward, and count from the null."""

    curves: Array  # (n, n_times), NaN where missing
    trial_rows: Array | None  # (n, m, n_times), whose products are the trials' noise
    mean: Array  # the group's, smoothed
    first: Wave  # a first estimate of the wave
    nobody: float  # the prior probability that this wave is only noise
    average: Average  # of the aligned curves
    trust: Array  # below 1 for an outlying curve
    levels: Array
    mixture: Mixture | None = None

    @cached_property
    def warps(self) -> Warps:
        """The grid of lags and stretches."""
        return Warps(self.first.half, self.first.width)

    @cached_property
    def weights(self) -> Array:
        """Each one's precision in a mean. An artefact counts wherever it lies."""
        capped = np.minimum(np.median(self.levels) / self.levels, self.trust)
        return np.where(self.trust < 1, capped, np.median(self.levels) / self.levels)

    @cached_property
    def _samples(self) -> Array:
        """Those of the window, by bin."""
        wave = self.first
        reach = max(int(_REACH * wave.width), _LEAST_REACH)
        start, stop = (
            max(wave.half - reach, 0),
            min(wave.peak + reach, len(wave.smooth)),
        )
        size = math.ceil((stop - start) / _MOST_BINS)
        return np.arange(start, stop - (stop - start) % size).reshape(-1, size)

    def _binned(self, rows: Array) -> Array:
        return mean_of_known(rows[..., self._samples], axis=-1)

    @cached_property
    def background(self) -> Array:
        """What the group's mean has outside the wave."""
        return self.mean * ~lobe_around(self.first.smooth, self.first.peak)

    @cached_property
    def peak(self) -> int:
        """The highest sample of the aligned wave."""
        first, reach = self.first, self.first.width // 2
        start = max(min(first.half, first.peak - reach), 0)
        return start + int(self.average.smooth[start : first.peak + reach + 1].argmax())

    @cached_property
    def templates(self) -> Array:
        """Each person's, at the height of the group's mean, from which sizes count."""
        smooth = self.average.smooth
        factor = self.first.height / max(smooth[self.peak], 1e-3 * self.first.height)
        return factor * self.average.others * lobe_around(smooth, self.peak)

    def _drawn(self, row: int) -> Array:
        """Give warps that stand for a person's posterior."""
        assert self.mixture is not None
        levels = (np.arange(_N_WARPS) + 0.5) / _N_WARPS
        return quantile_index(self.mixture.warps[row], levels)

    def fitted(self, row: int, times: Array) -> tuple[Array, Array]:
        """Give the mean of a person's wave, and rows whose products are its doubt."""
        if self.mixture is None:
            return at_times(self.templates[row], times), np.zeros((1, len(times)))
        which, chance = self._drawn(row), self.mixture.probability[row]
        waves = self.warps.of(self.templates[row], times, which)
        sizes, squares = (
            self.mixture.sizes[row, which],
            self.mixture.squares[row, which],
        )
        each = sizes[:, None] * waves
        mean, sds = each.mean(axis=0), np.sqrt((squares - sizes**2).clip(min=0))
        if_present = np.vstack([each - mean, sds[:, None] * waves]) / np.sqrt(_N_WARPS)
        doubt = np.vstack([if_present, np.sqrt(1 - chance) * mean])
        return chance * mean, np.sqrt(chance) * doubt

    def _matched(self) -> Self:
        """Estimate the noise from the residuals, and then everyone's posterior."""
        times, people = self._samples.mean(axis=1), range(len(self.curves))
        curves = self._binned(self.curves - self.background)
        means, doubts = map(np.array, zip(*(self.fitted(i, times) for i in people)))
        doubts *= (~np.isnan(curves) / np.sqrt(self.levels)[:, None])[:, None]
        doubts = doubts.reshape(-1, len(times))
        template = self.templates.mean(axis=0)
        shifts = np.linspace(-_REACH, _REACH, 17) * self.first.width
        noise = OwnNoise.of(
            curves - means,
            linalg.qr(doubts, mode="r")[0][: len(times)],
            None if self.trial_rows is None else self._binned(self.trial_rows),
            self.levels,
            at_times(template, times - shifts[:, None]),
        )
        match, energy = np.swapaxes(
            [
                noise.products(i, curves[i], self.warps.of(self.templates[i], times))
                for i in people
            ],
            0,
            1,
        )
        mixture = Mixture.of(match, energy, self.warps, self.nobody)
        return replace(self, levels=noise.levels, mixture=mixture)

    def _aligned(self) -> Self:
        """Average the curves in the template's time, by their size and precision."""
        assert self.mixture is not None
        mixture, times = self.mixture, np.arange(self.curves.shape[1], dtype=float)
        # The wave stays centred on the typical person among those who have it.
        chances = mixture.probability / mixture.probability.sum()
        centre = chances @ mixture.warps @ self.warps.lags
        sums, weights = np.zeros((2, *self.curves.shape))
        for row, curve in enumerate(self.curves):
            which = self._drawn(row)
            own = self.warps.moved(times, which) - centre
            known = np.interp(own, times, ~np.isnan(curve)) > 1 - 1e-9
            filled = np.where(np.isnan(curve), self.first.smooth, curve)
            weight = chances[row] * self.weights[row]
            sums[row] = (
                weight * mixture.sizes[row, which] @ (known * at_times(filled, own))
            )
            weights[row] = weight * mixture.squares[row, which] @ known
        return replace(self, average=Average.of(sums, weights))

    def _has_settled(self, before: "OwnWaves") -> bool:
        """Tell whether the wave's shape has changed by less than its error."""
        new, old = self.average.smooth, before.average.smooth
        lobe = lobe_around(new, self.peak)
        new, old, error = new[lobe], old[lobe], self.average.effect.variance[lobe]
        change = new - old * (new @ old) / (old @ old or 1)
        return bool(change @ change < _SETTLED * error.sum())

    def solved(self) -> Self:
        """Run the rounds. The first has no posterior, and so overstates the noise."""
        found = self._matched()
        for number in range(2, _MOST_ROUNDS + 1):
            before = found
            # Aligning what may be noise would only turn it into a wave.
            if before.mixture and before.mixture.somebody > _SURE:
                found = found._aligned()  # noqa: SLF001
            found = found._matched()  # noqa: SLF001
            if number >= _LEAST_ROUNDS and found._has_settled(before):  # noqa: SLF001
                break
        return found
