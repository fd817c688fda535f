"""Where one cluster of a time course starts or ends, and how sure that is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..designs._effect import Effect
from ..models._noise import Noise
from ._changepoint import start_log_likelihood
from ._weak_stretch import Components, earlier_start

# Which samples the change-point model is fitted to.
_TOP_OF_RISE = 0.85  # of the first peak; above it the curve bends over
_MOST_HEIGHT = 20  # standard errors; a polynomial fits no longer rise to that precision
_LEVELLED_SLOPE = 0.25  # of the steepest slope so far; below it, a peak or a plateau
_LEAST_PEAK = 4  # standard errors; a lower peak may be a wiggle of the noise
_LEAD = 3  # times the rise's length is fitted before it, to predict the slow noise
_LEAST_LEAD = 60  # samples, for the same purpose when the rise is sudden
_MOST_SAMPLES = 150  # a longer stretch is binned, since time grows with its cube
# Where the rise cannot start.
_OPPOSITE = 2  # standard errors below zero; the rise starts after such a dip
UNMISTAKABLE_P = 1e-5  # the rise has started by a sample this far from zero
# How participants' latencies round the corner.
_QUIET_QUANTILE = 0.3  # of the SD over time; there participants differ by noise alone
_MOST_JITTER = 0.2  # of the rise's length; more would be the rise, not its corner
# A long lead up to a short cluster is unlikely: the prior on the start falls by a
# factor e over this share of the cluster's duration.
_PRIOR_DECAY = 0.5
_ANCHOR = 0.1  # weak stretches end at this quantile of the start, clear of the rise


@dataclass(frozen=True, eq=False)
class EdgePosterior:
    """Where an effect starts: at the foot of its rise, or with a weak stretch before.

    ``of_rise`` sums to 1, and ``of_stretch`` to the probability of such a stretch.
    """

    of_rise: Array
    of_stretch: Array

    @cached_property
    def probability(self) -> Array:
        """That each sample is the edge."""
        return (1 - self.of_stretch.sum()) * self.of_rise + self.of_stretch

    def backwards(self) -> "EdgePosterior":
        """Reverse time."""
        return EdgePosterior(self.of_rise[::-1], self.of_stretch[::-1])


@dataclass(frozen=True, eq=False)
class Rise:
    """A curve turned so that the edge in question is the start of a rise."""

    effect: Effect
    noise: Noise
    smooth: Array
    joint: Effect | None = None  # if the curve is one direction of its contrasts

    def turned(self, sign: float, backwards: bool) -> "Rise":
        """Flip the sign, and time too for an offset."""
        part = slice(None, None, -1 if backwards else 1)
        rows = self.effect.influence[:, part]
        return Rise(
            Effect.single(sign * self.effect.mean[part], rows, self.effect.df),
            replace(self.noise, sd=self.noise.sd[part], influence=rows),
            sign * self.smooth[part],
            self.joint and self.joint.during(part),
        )

    def top(self, crossing: int, last: int) -> int:
        """Find where to stop fitting: just short of the first peak or plateau."""
        curve = self.smooth[crossing : last + 1]
        se = float(np.median(self.noise.sd[crossing : last + 1]))
        slope = np.diff(curve, prepend=self.smooth[crossing - 1])
        levelled = slope < _LEVELLED_SLOPE * np.maximum.accumulate(slope)
        levelled &= curve > _LEAST_PEAK * se
        peak = curve[: np.argmax(levelled) + 1].max() if levelled.any() else curve.max()
        level = min(_TOP_OF_RISE * peak, _MOST_HEIGHT * se)
        return min(crossing + int(np.argmax(curve >= level)) + 1, last)

    def log_likelihood(self, first: int, top: int, jitter: float) -> Array:
        """Give the log likelihood of a start at each sample from first to top."""
        count = top + 1 - first
        height = max(self.smooth[top - 1 : top + 1].max(), self.noise.sd[top])
        width = -(-count // _MOST_SAMPLES)
        if width == 1:
            samples = np.arange(first, top + 1)
            covariance = self.noise.between(samples)
            return start_log_likelihood(
                self.effect.mean[samples], covariance, height, jitter
            )
        part = slice(first + count % width, top + 1)
        means = self.effect.mean[part].reshape(-1, width).mean(axis=1)
        covariance = self.noise.of_bins(part, width)
        coarse = start_log_likelihood(means, covariance, height, jitter / width)
        return np.pad(np.repeat(coarse, width), (count % width, 0), mode="edge")

    def foot(self, bound: int, crossing: int, last: int, jitter: float) -> Array:
        """Give the probability that the rise starts at each sample."""
        probability = np.zeros(len(self.smooth))
        if crossing == 0:
            probability[0] = 1
            return probability
        top = self.top(crossing, last)
        dips = self.smooth[:crossing] < -_OPPOSITE * self.noise.sd[:crossing]
        bound = np.flatnonzero(dips).max(initial=bound - 1) + 1
        first = max(bound, crossing - max(_LEAD * (top - crossing), _LEAST_LEAD))
        log_likelihood = self.log_likelihood(
            first, top, min(jitter, _MOST_JITTER * (top - crossing))
        )
        log_prior = np.arange(first, top + 1) / (_PRIOR_DECAY * (last + 1 - crossing))
        critical = -special.stdtrit(self.effect.df, UNMISTAKABLE_P)
        unmistakable = self.effect.t[crossing : top + 1] > critical
        latest = crossing + int(np.argmax(unmistakable)) if unmistakable.any() else top
        probability[first : latest + 1] = special.softmax(
            (log_likelihood + log_prior)[: latest + 1 - first]
        )
        return probability

    def start(
        self,
        bound: int,
        crossing: int,
        last: int,
        jitter: float,
        components: Components,
    ) -> EdgePosterior:
        """Give the posterior of the first sample off zero, from ``bound`` on."""
        of_rise = self.foot(bound, crossing, last, jitter)
        cluster = np.maximum(self.smooth, self.noise.sd)[crossing : last + 1]
        foot = int(quantile_index(of_rise, _ANCHOR))
        components = replace(components, joint=self.joint)
        return EdgePosterior(
            of_rise, earlier_start(self.effect, cluster, bound, foot, components)
        )


def latency_jitter(rise: Rise, first: int, last: int) -> float:
    """Estimate the SD, in samples, of participants' latencies within a cluster.

    A shift adds a multiple of the curve's slope, so each participant's is a regression
    on that slope. What their variance has beyond that of noise alone counts, if it is
    more than two standard errors.
    """
    effect, part = rise.effect, slice(first, last + 1)
    slope = np.gradient(rise.smooth)[part]
    if not slope.any():
        return 0.0
    shift = slope / (slope @ slope)
    lagged = np.correlate(shift, shift, "full")[len(shift) - 1 :]
    expected = 2 * lagged @ rise.noise.autocorrelation[: len(shift)] - lagged[0]
    expected *= np.quantile(rise.noise.sd, _QUIET_QUANTILE) ** 2
    variance = np.sum((effect.influence[:, part] @ shift) ** 2)
    if variance < expected * (1 + 2 * np.sqrt(2 / effect.df)):
        return 0.0
    return float(np.sqrt((variance - expected) * (effect.df + 1)))
