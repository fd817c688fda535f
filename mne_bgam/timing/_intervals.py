"""From measured draws to intervals, and to doubts about the peak.

Row 0 of any draws is the fitted curve's own, which gives the estimate.
"""

import numpy as np

from .._utils._types import Array

TAIL = 0.025  # of the posterior, beyond each end of an interval
# Two peaks count as separate if the curve dips between them by this many SDs of the
# posterior, or by this share of the peak. Shallower dips are one broad top.
_DIP_IN_SDS = 0.5
_DIP_SHARE = 0.25


def bracket(draws: Array, times: Array) -> tuple[Array, Array]:
    """Give the least and the most that each draw may be.

    An infinite latency lies anywhere beyond its end of the window, and NaN anywhere.
    """
    if np.isfinite(draws).all():
        return draws, draws
    return (
        np.nan_to_num(draws, nan=-np.inf, posinf=times[-1], neginf=-np.inf),
        np.nan_to_num(draws, nan=np.inf, posinf=np.inf, neginf=times[0]),
    )


def central_interval(lowest: Array, highest: Array) -> tuple[float, float]:
    """Give the central 95% of bracketed draws."""
    rank = int(TAIL * len(lowest))
    low, high = np.partition(lowest, rank)[rank], -np.partition(-highest, rank)[rank]
    return float(low), float(high)


def outermost_crossings(
    curves: Array, times: Array, fraction: float
) -> tuple[float, float]:
    """Find how far from the peak the curve may still be above ``fraction`` of it.

    Draws are rougher than the truth, so they dip below that level too near the peak.
    Inverting the test at each sample instead (Fieller, 1954) has no such bias.
    """
    top = int(curves[0].argmax())
    margin = curves[1:] - fraction * curves[1:, top, None]
    count = np.count_nonzero(margin > 0, axis=0)
    ruled_out = np.flatnonzero(count < TAIL * len(margin))

    def crossing(outside: int, inside: int) -> float:
        upper = np.quantile(margin[:, [outside, inside]], 1 - TAIL, axis=0)
        return float(np.interp(0, upper, times[[outside, inside]]))

    before, after = ruled_out[ruled_out < top], ruled_out[ruled_out > top]
    return (
        crossing(before[-1], before[-1] + 1) if len(before) else -np.inf,
        crossing(after[0], after[0] - 1) if len(after) else np.inf,
    )


def intervals(
    measured: dict[str, Array], curves: Array, times: Array, fraction: float
) -> dict[str, tuple[float, float, float]]:
    """Give each measure's estimate, and an interval that holds it."""
    ends = {
        name: list(central_interval(*bracket(draws[1:], times)))
        for name, draws in measured.items()
    }
    # The largest of noisy values is too large, in the fit and again in each draw. The
    # basic bootstrap's reflected bound takes that bias off (Davison and Hinkley, 1997).
    low, high = ends["peak_amplitude"]
    ends["peak_amplitude"][0] = min(low, 2 * measured["peak_amplitude"][0] - high)
    earliest, latest = outermost_crossings(curves, times, fraction)
    ends["rise_latency"][0] = min(ends["rise_latency"][0], earliest)
    ends["fall_latency"][1] = max(ends["fall_latency"][1], latest)
    return {name: around(measured[name][0], *ends[name]) for name in measured}


def around(estimate: float, low: float, high: float) -> tuple[float, float, float]:
    """Widen an interval to its estimate, which is NaN if the window cuts it off."""
    low, high = float(np.fmin(low, estimate)), float(np.fmax(high, estimate))
    return float(estimate) if np.isfinite(estimate) else np.nan, low, high


def rival_peak(curves: Array) -> tuple[int, float]:
    """Give the sample of the likeliest other peak, and the probability of any other."""
    from scipy import signal  # slow to import, and the command seldom needs it

    fitted, top = curves[0], int(curves[0].argmax())
    dip = min(_DIP_IN_SDS * curves[1:, top].std(), _DIP_SHARE * abs(fitted[top]))
    padded = np.pad(fitted, 1, constant_values=fitted.min())
    peaks = np.union1d(signal.find_peaks(padded, prominence=dip)[0] - 1, [top])
    valleys = [a + fitted[a:b].argmin() for a, b in zip(peaks, peaks[1:])]
    basin = np.searchsorted(valleys, curves[1:].argmax(axis=1))
    shares = np.bincount(basin, minlength=len(peaks)) / len(basin) * (peaks != top)
    return int(peaks[shares.argmax()]), float(shares.sum())
