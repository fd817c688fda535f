"""How much later one wave is than another, by generalised cross-correlation.

Both curves pass a bank of filters (Knapp and Carter, 1976), which count by their
precision. Where people have both curves, their own two are correlated as well, before
any averaging. The delay is the lag of the highest correlation, and a wild bootstrap
gives its error.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Self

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
_NO_WAVE_P = 0.01
_CLEAR = 3.0  # standard errors, beyond which a lag is no matter of chance
_LEAST_GAIN = 0.2  # a lesser one comes from a peak that jumps
# The prior probability that part of what a person's two curves share does not move with
# the wave, as the noise of a common control does not.
_SHARED_NOISE = 0.2
_SURELY_SHARED = 0.99
# No draw chooses a lag that falls short of the best one by so many SDs.
_REACH = 6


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
    weighed_at: float = 0.0  # the lag at which the curves' difference counts as noise

    @classmethod
    def of(cls, first: Curve, second: Curve, grid: Grid) -> Self:
        """Weigh the places as if there were no delay, unless there clearly is one."""
        first, second = first.with_gaps_of(second), second.with_gaps_of(first)
        found = cls(first, second, grid)
        if found._weights_pull:
            estimate, se = found._summary(found._correlogram)
            if abs(estimate) > _CLEAR * se:
                return cls(first, second, grid, estimate)
        return found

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
        return Delay.of(first, second, self.grid)

    @cached_property
    def _rows(self) -> list[Array]:
        both = [self.grid.sampled(curve) for curve in (self.first, self.second)]
        return whitened(
            both, self._pairs, self.uses_own_waves, self.grid, self.weighed_at
        )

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
        """Give that of the peak's position, about the best lag and not about itself.

        A filter would else count for more whenever chance gives it a large t.
        """
        shares = self._by_person(one.lag_shares(self._best))
        variance = float(np.sum(shares**2)) + 1e-18
        offset = min(one.offset(self._best) ** 2, _CLEAR**2 * variance)
        return variance + offset / max(len(shares) - 1, 1)

    def _combined(self, each: list[Correlogram]) -> Correlogram:
        """Add up the filters' correlograms, so that the peak is a mean of theirs."""
        each = [one * of.presence(self._best) for one, of in zip(each, self._of_means)]
        variances = np.array(list(map(self._variance, each)))
        # Choosing the most precise filter would make the delay jump, and any steeper
        # weights than these would favour the filter whose error is most underestimated.
        weights = variances.min() / variances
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

    def _summary(self, one: Correlogram) -> tuple[float, float]:
        """Give a correlogram's delay and its standard error, in seconds."""
        top = np.clip([one.values.argmax()], 1, len(one.values) - 2)
        se = np.linalg.norm(self._by_person(one.lag_shares(int(top[0]))))
        delay = self.grid.seconds(
            peak_position(one.values[None], top).clip(top - 1, top + 1)
        )
        return float(delay[0]), float(2 * self.grid.step * se)

    @property
    def estimates(self) -> Array:
        """The peaks' lags with people's own waves, and between the means alone."""
        both = self._correlogram, self._between_means
        return np.array([self._summary(one)[0] for one in both])

    @property
    def _weights_pull(self) -> bool:
        """Whether the weights come from the same differences that show the delay."""
        return bool(self._pairs.size) and self.first.rows.shape[-1] > 1

    @cached_property
    def _gains(self) -> list[float]:
        """The share of a delay that shows, between own waves and between the means.

        Weights favour the places at which the aligned curves happen to agree, and so
        pull the peak toward that alignment. Weighing at another lag shows how strongly.
        Dividing by the gain then inverts the test, and leaves its verdict as it is.
        """
        if not self._weights_pull:
            return [1.0, 1.0]
        estimate, se = self._summary(self._correlogram)
        step = np.clip(2 * se, self.grid.step / 50, self.grid.step)
        step = float(np.copysign(step, estimate - self.weighed_at))
        other = replace(self, weighed_at=self.weighed_at + step)
        pull = (other.estimates - self.estimates) / step
        return np.clip(1 - pull, _LEAST_GAIN, 1).tolist()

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

        def drawn(correlogram: Correlogram, gain: float) -> Array:
            pulled = self._peaks(correlogram, multipliers) - self.weighed_at
            return self.weighed_at + pulled / gain

        found = drawn(self._correlogram, self._gains[0])
        if self.uses_own_waves:
            of_means = drawn(self._between_means, self._gains[1])
            found = _if_noise_is_shared(found, of_means)
        if self._among_pairs is not None:
            columns = np.r_[self._pairs[0], len(self.first.people) + self._pairs[1]]
            found = _blended(found, self._among_pairs.draws(multipliers[:, columns]))
        return found.round(8)  # or rounding error would give equal curves an order

    def _aligned(self, both: list[Array]) -> list[Array]:
        """Give the window's part of each curve's rows, at the best lag."""
        starts, count = (
            (self._best, 2 * self.grid.margin - self._best),
            len(self.grid.taper),
        )
        return [rows[:, start : start + count] for rows, start in zip(both, starts)]

    def scaled(self, which: int) -> list[Array]:
        """Give both curves' rows under one filter, at unit length once aligned.

        The errors allow for that of the length.
        """
        both, lengths = self._filtered[which], self._of_means[which].lengths
        both = [rows / length for rows, length in zip(both, lengths[:, self._best])]
        for rows, inside in zip(both, self._aligned(both)):
            growth = np.einsum("itp,tp,t->i", inside[1:], inside[0], self.grid.taper**2)
            rows[1:] -= growth[:, None, None] * rows[0]
        return both

    @cached_property
    def misfit(self) -> Misfit:
        """What still differs between the means once they are aligned."""
        waves, differences = [], []
        for which in (SMOOTH, SLOPE):
            first, second = self._aligned(self.scaled(which))
            shares = self._by_person(np.concatenate([first[1:], -second[1:]]))
            waves.append((first[0] + second[0]) / 2)
            differences.append(np.concatenate([first[:1] - second[:1], shares]))
        return Misfit(waves, differences, self.grid.taper, self.df)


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
