"""The posterior of the time at which a typical participant's wave leaves zero.

The wave starts at some time, and rises for some length in one of a few shapes. The mean
curve shows that rise blurred by the participants' lags and by the low-pass filter. What
the curve does after the rise is left open: a Gaussian process predicts it from what
came before. Every rise is thus judged on the same data.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, special
from scipy.linalg import solve_triangular

from .._utils._arrays import bin_means
from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..model._noise import estimate_noise
from . import _rise_prior
from ._blur import blur_matrices, blur_widths
from ._lags import Spread
from ._wave import Wave

_CORRELATION_LENGTH = 3.0  # of the curve after the rise, and of drift, in wave widths
# No real wave has exactly one of the shapes. It departs from it by a smooth curve,
# whose SD is the first share of the wave itself, and the second of a trough before it.
_MISFIT = 0.16
_TROUGH_MISFIT = 0.5
_MISFIT_LENGTH = 0.6  # widths
_DRIFT = 0.02  # the SD of a baseline that is only nearly zero, as a share of the wave
_BLURRED_START = 3  # SDs of the blur, before which no participant has started
_BLURRED_END = 1.5  # SDs of the blur, by which it prolongs a sudden rise
# Bins are narrowest at the crossing, where this many fit into the wave's climb. Further
# away, a bin's width is its distance from the crossing divided by the resolution. The
# result thus hardly depends on the sampling rate.
_BINS_IN_CLIMB = 8
_RESOLUTION = 10

_N_SPREADS = 8  # equally probable values that stand for the spread's posterior
_LENGTH_STEP = 0.4  # between the logarithms of the lengths that part the cells
_N_REFINING = 800  # draws; an interval's end then has an error of 6% of its width
_MOST_ROUNDS = 3  # of such draws, each twice as many as the last
_ENOUGH_DRAWS = 80  # by the effective sample size of Kish (1965)
_TEMPERING = 0.6  # a cell gets draws by this power of its weight, which favours tails


@dataclass(frozen=True, eq=False)
class Start:
    """Weighted draws of a start, in samples, and the spread that goes with them."""

    draws: Array
    weights: Array
    spread: Spread
    n_times: int

    @cached_property
    def probability(self) -> Array:
        """That each sample is the first off zero.

        Sample j is the first if the start lies from j - 1 up to j. Sample 0 also
        includes every start before the window.
        """
        samples = (np.floor(self.draws) + 1).clip(0, self.n_times - 1)
        return np.bincount(samples.astype(int), self.weights, self.n_times)

    @property
    def median(self) -> int:
        """The first sample after the posterior median."""
        return int(quantile_index(self.probability, 0.5))

    def quantiles(self, levels: ArrayLike) -> Array:
        """Give the starts at these levels."""
        order = np.argsort(self.draws)
        return self.draws[order[quantile_index(self.weights[order], levels)]]

    @property
    def interval(self) -> tuple[int, int]:
        """The samples nearest to the ends of the central 95%."""
        low, high = np.rint(self.quantiles([0.025, 0.975]))
        return int(low), int(high)


class RiseLikelihood:
    """The likelihood of blurred rises, over that of a curve which is free throughout.

    ``values`` are in units of the wave's height, and ``covariance`` is that of their
    noise. Whitening by a Cholesky factor turns each value into its surprise given the
    earlier ones, so the fit up to any end of a rise is a cumulative sum.
    """

    def __init__(
        self, times: Array, values: Array, covariance: Array, blurs: Array, width: float
    ) -> None:
        root = np.linalg.cholesky(covariance)
        whitener = _solve(root, np.eye(len(root)))
        white = whitener @ values
        # After the rise comes a Matérn 3/2 process, whose SD is the wave's height.
        free_root = np.linalg.cholesky(
            covariance + _matern(times, _CORRELATION_LENGTH * width)
        )
        gained = (_solve(free_root, values) ** 2 - white**2) / 2
        gained += np.log(np.diag(free_root) / np.diag(root))
        self._times, self._as_noise = times, np.r_[0, np.cumsum(gained)]
        self._first_bins = np.tri(len(times) + 1, len(times), -1, np.float32)
        self._white = white.astype(np.float32)
        self._whitened_blurs = (whitener @ blurs).mT.astype(np.float32)

    def __call__(self, rises: Array, ends: Array, heights: list[float]) -> list[Array]:
        """Give the log likelihoods by mean height. Rows take the blurs in turn."""
        by_blur = rises.reshape(-1, len(self._whitened_blurs), rises.shape[1])
        white: Array = np.empty((*by_blur.shape[:2], len(self._times)), np.float32)
        np.matmul(
            by_blur.swapaxes(0, 1), self._whitened_blurs, out=white.swapaxes(0, 1)
        )
        white = white.reshape(len(rises), -1)
        n_fitted = np.searchsorted(self._times, ends, "right")
        white *= self._first_bins.take(n_fitted, axis=0)
        match, energy = white @ self._white, np.einsum("ij,ij->i", white, white)
        return [
            _rise_prior.log_bayes_factor(match, energy, height)
            + self._as_noise[n_fitted]
            for height in heights
        ]


def _solve(root: Array, values: Array) -> Array:
    return solve_triangular(root, values, lower=True, check_finite=False)


def _matern(times: Array, length: float) -> Array:
    """Give the Matérn 3/2 correlation matrix (Rasmussen and Williams, 2006)."""
    distance = np.sqrt(3) * np.abs(times[:, None] - times) / length
    return (1 + distance) * np.exp(-distance)


@cache
def _even_points(count: int) -> Array:
    """Fill the unit cube evenly, by the additive recurrence of Roberts (2018)."""
    steps = 1.2207440846 ** -np.arange(1.0, 4)  # the root of x**4 = x + 1
    return (0.5 + steps[:, None] * np.arange(1, count + 1)) % 1


@dataclass(frozen=True, eq=False)
class Rise:
    """The model of one edge of a wave."""

    wave: Wave
    prior: _rise_prior.RisePrior
    spread: Spread  # what the participants' own curves say of it
    cutoff: float | None = None  # of the low-pass filter, in Hz
    sfreq: float = 1.0

    @cached_property
    def _finest(self) -> int:
        """The width of the bins at the crossing, in samples."""
        # A brief wave on top of a long, slow climb must still fill a bin.
        return min(max(self.wave.climb // _BINS_IN_CLIMB, 1), self.wave.width)

    @cached_property
    def _borders(self) -> Array:
        """The bins' borders, which include the ends of any gap."""
        wave, scale = self.wave, _RESOLUTION * self._finest
        # Even before a sudden rise, a long stretch is fitted, since it helps to predict
        # slow noise.
        lead = _rise_prior.LONGEST * max(wave.width, _RESOLUTION)
        first = max(wave.after_other_waves, wave.earliest_end - lead)
        ends = np.array([first, wave.end + 1])
        reach = _RESOLUTION * np.arcsinh((ends - wave.crossing) / scale)
        steps = np.arange(*np.ceil(reach)) / _RESOLUTION
        borders = wave.crossing + np.rint(scale * np.sinh(steps)).astype(int)
        gaps = np.flatnonzero(np.diff(wave.effect.usable)) + 1
        return np.unique(np.concatenate([ends, borders, gaps]).clip(*ends))

    @cached_property
    def _times(self) -> Array:
        return (self._borders[:-1] + self._borders[1:] - 1) / 2

    @cached_property
    def _spreads(self) -> Array:
        return self.spread.quantiles((np.arange(_N_SPREADS) + 0.5) / _N_SPREADS)

    @cached_property
    def _likelihood(self) -> RiseLikelihood:
        wave, borders = self.wave, self._borders
        known = wave.effect.usable[borders[:-1]]
        times, both = self._times[known], np.array([wave.effect.mean, wave.smooth])
        values, smooth = bin_means(both, borders)[:, known] / wave.height
        noise = estimate_noise(wave.effect.during(slice(borders[0], borders[-1])))
        covariance = noise.of_bins(borders - borders[0], known) / wave.height**2
        misfits = np.array([_MISFIT * smooth, _TROUGH_MISFIT * smooth.clip(max=0)])
        covariance += misfits.T @ misfits * _matern(times, _MISFIT_LENGTH * wave.width)
        covariance += _DRIFT**2 * _matern(times, _CORRELATION_LENGTH * wave.width)
        blurs = blur_matrices(borders, self._spreads, self.cutoff, self.sfreq)
        return RiseLikelihood(times, values, covariance, blurs[:, known], wave.width)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The borders of the cells, by a rise's halfway time and by its log length."""
        wave, borders = self.wave, self._borders
        shortest, longest = self._finest / 2, _rise_prior.LONGEST * wave.width
        log_lengths = np.arange(
            np.log(shortest), np.log(longest) + _LENGTH_STEP, _LENGTH_STEP
        )
        ends = [max(wave.bound, borders[0]) - 1, wave.peak]
        halfway = np.r_[ends, np.clip(borders - 1, ends[0], ends[1])]
        if borders[0] == wave.bound == 0:  # the wave may have started before the window
            halfway = np.r_[halfway, -1 - np.ceil(np.exp(log_lengths))]
        return np.unique(halfway), log_lengths

    def _draw(self, cells: Array, points: Array) -> tuple[Array, Array]:
        """Draw a rise within each of these cells. Give its start and its log weight."""
        wave, (halfway_borders, length_borders) = self.wave, self._cells
        row, column = np.divmod(cells, len(length_borders) - 1)
        spans = np.diff(halfway_borders)[row]
        shapes = quantile_index(_rise_prior.shape_probabilities(), points[0])
        log_lengths = length_borders[column] + _LENGTH_STEP * points[1]
        halfway, lengths = halfway_borders[row] + spans * points[2], np.exp(log_lengths)
        starts = halfway - _rise_prior.halfway()[shapes] * lengths
        blurs = blur_widths(self._spreads, self.cutoff, self.sfreq)
        blurs = np.tile(blurs, len(cells) // _N_SPREADS)
        ends = halfway + np.hypot(starts + lengths - halfway, _BLURRED_END * blurs)
        heights, densities = zip(
            *self.prior.kinds(log_lengths, wave.width, np.ptp(length_borders))
        )
        rises = _rise_prior.rises(self._times, shapes, starts, lengths)
        by_kind = self._likelihood(rises, ends, list(heights)) + np.log(densities)
        prior = spans * np.where(starts < -1, _rise_prior.BEFORE_WINDOW, 1)
        is_possible = (ends >= wave.earliest_end) & (
            starts + lengths < wave.end + 1 + wave.width
        )
        if wave.after_other_waves:  # a wave cannot start while another is still there
            is_possible &= starts >= wave.after_other_waves - _BLURRED_END * blurs
        if wave.bound:
            is_possible &= starts >= wave.bound - 1
        if wave.crossing <= wave.bound:  # the mean is there at the first sample allowed
            is_possible &= starts < wave.bound + _BLURRED_START * blurs
        log_weights = np.logaddexp(*by_kind) + np.log(prior)
        return starts, np.where(is_possible, log_weights, -np.inf)

    def _weighted_draws(self) -> tuple[Array, Array]:
        """Give starts and their log weights, by stratified quasi-random sampling.

        Every cell gets two draws, and more then go where those found the weight. A
        sharp posterior leaves few draws that count, and so gets further rounds.
        """
        shape = tuple(len(borders) - 1 for borders in self._cells)
        n_cells = shape[0] * shape[1]
        n_first = -(-2 * n_cells // _N_SPREADS) * _N_SPREADS
        most = n_first + _N_REFINING * 2**_MOST_ROUNDS
        points = _even_points(2 ** most.bit_length())
        cells = np.arange(n_first) // 2 % n_cells
        starts, log_density = self._draw(cells, points[:, :n_first])
        for count in _N_REFINING * 2 ** np.arange(_MOST_ROUNDS):
            best = np.full(n_cells, -1e30)
            np.maximum.at(best, cells, log_density)
            # A few draws may miss a cell's best rise, so its neighbours' count too.
            best = ndimage.maximum_filter1d(best.reshape(shape), 3, axis=0)
            best = (best + ndimage.maximum_filter1d(best, 3, axis=1)) / 2
            levels = (np.arange(count) + 0.5) / count
            more = quantile_index(special.softmax(_TEMPERING * best).ravel(), levels)
            drawn = self._draw(more, points[:, len(cells) : len(cells) + count])
            cells = np.concatenate([cells, more])
            starts, log_density = np.concatenate([(starts, log_density), drawn], axis=1)
            log_weights = log_density - np.log(np.bincount(cells))[cells]
            if not np.isfinite(log_weights.max()):  # the bounds leave only the crossing
                return np.full(len(cells), self.wave.crossing - 0.5), 0.0 * cells
            if np.sum(special.softmax(log_weights) ** 2) < 1 / _ENOUGH_DRAWS:
                break
        return starts, log_weights

    @cached_property
    def start(self) -> Start:
        """The posterior of the start, and of the spread."""
        starts, log_weights = self._weighted_draws()
        weights = special.softmax(log_weights)
        by_spread = weights.reshape(-1, _N_SPREADS).sum(axis=0)
        spread = self.spread.given(self._spreads, by_spread)
        return Start(starts, weights, spread, len(self.wave.smooth))

    @property
    def first_trace(self) -> int:
        """The first sample at which the blurred mean may show this rise."""
        spread = self.start.spread.quantiles([0.5])
        blur = blur_widths(spread, self.cutoff, self.sfreq)[0]
        return max(int(self.start.median - _BLURRED_START * blur), 0)
