"""How much later one wave is than another, by generalised cross-correlation.

Both curves pass a bank of filters (Knapp and Carter, 1976), which count by their
precision. Where people have both curves, their own two are correlated as well, before
any averaging. The delay is the lag of the highest correlation, and a wild bootstrap
gives its error.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy import special

from .._utils._arrays import even_fractions, robust_sd
from .._utils._types import Array, Pairs
from ._correlogram import Correlogram, MeanCorrelogram, own_correlogram
from ._curves import Curve
from ._grid import SLOPE, SMOOTH, Grid
from ._misfit import Misfit
from ._place_weights import MOST_PLACES, patterns, whitened, whitener
from ._waveform import peak_position

_LEAST_PAIRS = 5  # with fewer, the reliability of people's own waves is unknown
# Filters count by this power of their precision. They overlap, so a poor one adds
# little but noise, and yet choosing one would make the delay jump.
_PRECISION_POWER = 2
_NO_WAVE_P = 0.01
# The prior probability that part of what a person's two curves share does not move with
# the wave, as the noise of a common control does not.
_SHARED_NOISE = 0.2
_SURELY_SHARED = 0.99
_REACH = (
    6  # SDs by which a lag must fall short of the best one for no draw to choose it
)


def has_wave(curve: Curve, grid: Grid) -> bool:
    """Test whether a curve's power in the window exceeds that of its error.

    This is the ANOVA-type statistic of Brunner, Dette and Munk (1997), for the curve
    and for its slope.
    """
    sampled, df, p_values = grid.sampled(curve), curve.effect.df, []
    for which in (SMOOTH, SLOPE):
        rows = grid.windowed(sampled, which)
        # The mean counts as one more row, or whitening would favour its own noise.
        scaled = np.concatenate([rows[:1] / np.sqrt(df + 1), rows[1:]])
        flat = scaled.reshape(-1, rows.shape[-1])
        if flat.shape[1] <= MOST_PLACES:
            rows = rows @ whitener(flat.T @ flat)
        else:
            rows = rows / np.linalg.norm(flat, axis=0).clip(min=1e-150)
        shares = rows[1:].reshape(len(rows) - 1, -1)
        products = shares @ shares.T
        noise = np.trace(products)
        if not noise:
            return False
        # A sample covariance looks less even than the true one (Huynh and Feldt, 1976).
        seen = noise**2 / np.sum(products**2)
        dimensions = max(((df + 1) * seen - 2) / max(df - seen, 1), 1)
        ratio = np.sum(rows[0] ** 2) / noise
        p_values.append(special.fdtrc(dimensions, dimensions * df, ratio))
    return len(p_values) * min(p_values) < _NO_WAVE_P


@dataclass(frozen=True, eq=False)
class Delay:
    """The first curve's time minus the second's, in the window of a grid."""

    first: Curve
    second: Curve
    grid: Grid

    @cached_property
    def _pairs(self) -> Pairs:
        return self.first.pairs_with(self.second)

    @property
    def uses_own_waves(self) -> bool:
        """Whether enough people have their own two waves, of the same places.

        At two places, even a person's noise may be earlier at one.
        """
        recorded = self.first.recorded
        is_alike = recorded is not None and recorded == self.second.recorded
        return is_alike and self._pairs.shape[1] >= _LEAST_PAIRS

    @cached_property
    def _among_pairs(self) -> "Delay | None":
        """The delay of those who have both curves, if most do and some do not."""
        both, count = (self.first, self.second), self._pairs.shape[1]
        sizes = [len(curve.people) for curve in both]
        if any(curve.recorded is None for curve in both) or count == max(sizes):
            return None
        if count < max(_LEAST_PAIRS, min(sizes) / 2):
            return None
        first, second = (curve.of_some(own) for curve, own in zip(both, self._pairs))
        return Delay(first, second, self.grid)

    @cached_property
    def _rows(self) -> list[Array]:
        both = [self.grid.sampled(curve) for curve in (self.first, self.second)]
        return whitened(both, self._pairs, self.uses_own_waves, self.grid)

    @cached_property
    def _filtered(self) -> list[list[Array]]:
        """The means' components under each filter, with their errors."""
        weights = patterns(self._rows, self.grid)
        both = [_through(self.grid.filters, rows @ weights) for rows in self._rows]
        return list(map(list, zip(*both)))

    @cached_property
    def _of_means(self) -> list[MeanCorrelogram]:
        return [MeanCorrelogram.of(both, self.grid) for both in self._filtered]

    @cached_property
    def _best(self) -> int:
        """The lag at which the means match best, over all filters."""
        score = 0.0
        for one in self._of_means:
            sizes = one.lengths.prod(axis=0)
            score += one.values * np.sqrt(sizes / sizes.max())
        return int(np.clip(np.argmax(score), 1, 2 * self.grid.margin - 1))

    def _by_person(self, shares: Array) -> Array:
        """Join the two shares of everyone who is in both curves."""
        count, (own, others) = len(self.first.people), self._pairs
        joined = shares.copy()
        joined[own] += shares[count + others]
        return np.delete(joined, count + others, axis=0)

    def _variance(self, one: Correlogram) -> float:
        return float(np.sum(self._by_person(one.lag_shares(self._best)) ** 2)) + 1e-18

    def _combined(self, each: list[Correlogram]) -> Correlogram:
        """Add up the filters' correlograms, so that the peak is a mean of theirs."""
        each = [one * of.presence(self._best) for one, of in zip(each, self._of_means)]
        variances = np.array(list(map(self._variance, each)))
        weights = (variances.min() / variances) ** _PRECISION_POWER
        return reduce(
            add, (c * (w / c.bend(self._best)) for c, w in zip(each, weights))
        )

    @cached_property
    def _between_means(self) -> Correlogram:
        return self._combined(list(self._of_means))

    @cached_property
    def _correlogram(self) -> Correlogram:
        if not self.uses_own_waves:
            return self._between_means
        grid, best = self.grid, self._best
        filtered = zip(*(_through(grid.filters, rows) for rows in self._rows))
        return self._combined(
            [
                one
                + own_correlogram(list(both), self._pairs, grid, best)
                * (1 / one.lengths[:, best].prod())
                for one, both in zip(self._of_means, filtered)
            ]
        )

    @cached_property
    def df(self) -> float:
        """The degrees of freedom of its error; Welch's, between other people."""
        each = np.array([self.first.effect.df, self.second.effect.df])
        if self._among_pairs is not None:
            return self._among_pairs.df
        if self._pairs.size:
            return float(each.min())
        shares = self._between_means.lag_shares(self._best)
        parts = np.split(shares**2, [len(self.first.people)])
        variances = np.array([part.sum() for part in parts]) + 1e-18
        return float(variances.sum() ** 2 / np.sum(variances**2 / each))

    def _peaks(self, correlogram: Correlogram, multipliers: Array) -> Array:
        values, shares = correlogram.values, correlogram.shares
        top = values.argmax()
        errors = np.linalg.norm(self._by_person(shares - shares[:, [top]]), axis=0)
        within = np.flatnonzero(values[top] - values <= _REACH * errors)
        lags = slice(max(within[0] - 1, 0), within[-1] + 2)
        scale = np.ptp(values[lags]) or 1
        drawn = multipliers @ ((shares - shares[:, [top]])[:, lags] / scale).astype(
            np.float32
        )
        drawn += ((values[lags] - values[top]) / scale).astype(np.float32)
        return self.grid.seconds(
            lags.start + peak_position(drawn, drawn.argmax(axis=1))
        )

    def draws(self, multipliers: Array) -> Array:
        """Give delays in seconds, for both curves' multipliers side by side."""
        found = self._peaks(self._correlogram, multipliers)
        if self.uses_own_waves:
            found = _if_noise_is_shared(
                found, self._peaks(self._between_means, multipliers)
            )
        if self._among_pairs is not None:
            columns = np.r_[self._pairs[0], len(self.first.people) + self._pairs[1]]
            found = _blended(found, self._among_pairs.draws(multipliers[:, columns]))
        return found.round(8)  # or rounding error would give equal curves an order

    @cached_property
    def misfit(self) -> Misfit:
        """What still differs between the means once they are aligned."""
        grid, waves, differences = self.grid, [], []
        starts = self._best, 2 * grid.margin - self._best
        for both, one in zip(self._filtered, self._of_means):
            first, second = (
                rows[:, start : start + len(grid.taper)] / length
                for rows, start, length in zip(both, starts, one.lengths[:, self._best])
            )
            shares = self._by_person(np.concatenate([first[1:], -second[1:]]))
            waves.append((first[0] + second[0]) / 2)
            differences.append(np.concatenate([first[:1] - second[:1], shares]))
        lag = float(grid.seconds(np.array(self._best)))
        return Misfit(waves, differences, grid, lag, self.df)


def _through(filters: Array, rows: Array) -> Array:
    """Pass (n, n_points, n_places) rows through each filter, in one product."""
    return np.moveaxis(np.tensordot(filters, rows, (2, 1)), 2, 1)


def _blended(everyone: Array, paired: Array) -> Array:
    """Give the weighted mean of two estimates that has the least variance.

    Someone with one curve adds information, but also their own lag, which nothing
    cancels. The more people's lags differ, the more the pairs alone count.
    """
    change = paired - everyone
    covariance = np.cov(everyone, change)
    return everyone + change * np.clip(
        -covariance[0, 1] / (covariance[1, 1] or 1), 0, 1
    )


def _if_noise_is_shared(own: Array, of_means: Array) -> Array:
    """Allow for what a person's two curves share without its being delayed.

    That draws the delay of their own waves toward zero, by an unknown share, and leaves
    its sign. The means are hardly touched, so the two delays' difference weighs this
    case (Hausman, 1978). In its share of the draws, the means' delay stands if it is
    longer.
    """
    change, whole = np.median(of_means) - np.median(own), np.median(of_means)
    sd = robust_sd(of_means - own) + 1e-9
    lost = np.sort(np.array([change, change - whole]) * (np.sign(whole) or 1) / sd)
    # The share that is lost has a uniform prior, over which the likelihood is averaged.
    ends = special.log_ndtr(lost if lost.sum() < 0 else -lost[::-1])
    width = np.ptp(lost)
    log_factor = 0.0
    if width > 1e-6:
        log_factor = ends[1] + np.log1p(-np.exp(ends[0] - ends[1])) - np.log(width)
        log_factor += ((change / sd) ** 2 + np.log(2 * np.pi)) / 2
    share = special.expit(log_factor + special.logit(_SHARED_NOISE))
    if share > _SURELY_SHARED:
        return of_means
    # Opposite draws are half of all apart, and are treated alike.
    turn = np.tile(even_fractions(len(own) // 2), 2)
    return np.where((turn < share) & (own * of_means > own**2), of_means, own)
