"""Where each cluster of a time course starts and ends, and how sure that is."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._types import Array
from ..designs._effect import Effect
from ..models._noise import Noise
from ._changepoint import start_log_likelihood

_LEAST_LEAD = 60  # samples before the crossing, which predict the slow noise
_MOST_SAMPLES = 150  # a longer stretch is binned


@dataclass(frozen=True, eq=False)
class Rise:
    """A curve turned so that the edge in question is the start of a rise."""

    effect: Effect
    noise: Noise
    smooth: Array

    def turned(self, sign: float, backwards: bool) -> "Rise":
        """Flip the sign, and time too for an offset."""
        part = slice(None, None, -1 if backwards else 1)
        rows = self.effect.influence[:, part]
        return Rise(
            Effect(sign * self.effect.mean[part], rows, self.effect.df),
            replace(self.noise, sd=self.noise.sd[part], influence=rows),
            sign * self.smooth[part],
        )

    def top(self, crossing: int, last: int) -> int:
        """Find where to stop fitting: short of the first peak or plateau.

        A strong effect is left sooner, since its later shape says nothing of its
        start that a polynomial could be trusted with.
        """
        curve = self.smooth[crossing : last + 1]
        se = float(np.median(self.noise.sd[crossing : last + 1]))
        slope = np.diff(curve, prepend=self.smooth[crossing - 1])
        levelled = (slope < 0.25 * np.maximum.accumulate(slope)) & (curve > 4 * se)
        peak = curve[: np.argmax(levelled) + 1].max() if levelled.any() else curve.max()
        level = min(0.85 * peak, 20 * se)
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
        starts = np.arange(first + count % width, top + 1, width)
        since = np.arange(len(self.smooth))[:, None] - starts
        averaging = ((since >= 0) & (since < width)) / width
        covariance = self.noise.of(averaging)
        coarse = start_log_likelihood(
            self.effect.mean @ averaging, covariance, height, jitter / width
        )
        return np.pad(np.repeat(coarse, width), (count % width, 0), mode="edge")

    def start(self, bound: int, crossing: int, last: int, jitter: float) -> Array:
        """Give the probability that each sample is the first, from ``bound`` on."""
        probability = np.zeros(len(self.smooth))
        if crossing == 0:
            probability[0] = 1
            return probability
        top = self.top(crossing, last)
        opposite = np.flatnonzero(
            self.smooth[:crossing] < -2 * self.noise.sd[:crossing]
        )
        bound = opposite.max(initial=bound - 1) + 1
        first = max(bound, crossing - max(3 * (top - crossing), _LEAST_LEAD))
        # More jitter than this is no rounded corner any more, but the rise itself.
        climbing = np.sum(self.smooth[crossing:top] > self.smooth[top] / 4)
        log_likelihood = self.log_likelihood(first, top, min(jitter, climbing / 3))
        # Whatever the noise model makes of it, an unmistakable sample is not at zero.
        plain = self.effect.t[crossing : top + 1] > -special.stdtrit(
            self.effect.df, 1e-5
        )
        latest = crossing + int(np.argmax(plain)) if plain.any() else top
        log_likelihood = log_likelihood[: latest + 1 - first]
        probability[first : latest + 1] = np.exp(log_likelihood - log_likelihood.max())
        return probability / probability.sum()


def latency_jitter(rise: Rise, first: int, last: int) -> float:
    """Estimate the SD, in samples, of participants' latencies within a cluster.

    A shift adds a multiple of the curve's slope. Only what is clearly more than the
    noise elsewhere would give is counted.
    """
    effect, part = rise.effect, slice(first, last + 1)
    slope = np.gradient(rise.smooth)[part]
    if not slope.any():
        return 0.0
    shift = slope / (slope @ slope)
    lagged = np.correlate(shift, shift, "full")[len(shift) - 1 :]
    expected = 2 * lagged @ rise.noise.autocorrelation[: len(shift)] - lagged[0]
    expected *= np.quantile(rise.noise.sd, 0.3) ** 2 * (1 + 2 * np.sqrt(2 / effect.df))
    excess = np.sum((effect.influence[:, part] @ shift) ** 2) - expected
    return float(np.sqrt(max(excess, 0) * (effect.df + 1)))


def edge_probabilities(
    rise: Rise, sign: float, first: int, last: int, lowest: int, highest: int
) -> tuple[Array, Array]:
    """Give the posteriors of a cluster's first and last samples, within bounds."""
    end = len(rise.smooth) - 1
    jitter = latency_jitter(rise, first, last)
    onset = rise.turned(sign, False).start(lowest, first, last, jitter)
    offset = rise.turned(sign, True).start(
        end - highest, end - last, end - first, jitter
    )
    return onset, offset[::-1]
