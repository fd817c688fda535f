"""The usual measures of a component (Luck, 2014, chapter 9), for many curves at once.

Curves are rows, turned so that the component is positive, and measured from the null.
A crossing that lies outside the window is infinite.
"""

import numpy as np

from .._utils._types import Array

LATENCIES = ("peak_latency", "rise_latency", "fall_latency", "area_latency", "delay")


def peak_position(curves: Array, top: Array) -> Array:
    """Place each peak between samples, on the parabola through three."""
    rows, middle = np.arange(len(curves)), top.clip(1, curves.shape[1] - 2)
    before, at, after = (curves[rows, middle + step] for step in (-1, 0, 1))
    bend = before - 2 * at + after
    shift = (before - after) / np.where(bend < 0, 2 * bend, np.inf)
    return np.where(top == middle, top + shift, top)


def _next_crossing(curves: Array, below: Array, level: Array) -> Array:
    """Interpolate where each curve falls to ``level``, at the first sample marked."""
    rows, first = np.arange(len(curves)), below.argmax(axis=1)
    found = below[rows, first]
    above, under = curves[rows, first - 1], curves[rows, first]
    share = (above - level) / np.where(found & (above > under), above - under, 1)
    return np.where(found, first - 1 + share, np.inf)


def _area_division(curves: Array, fraction: float) -> Array:
    """Find where the trapezoidal area above zero reaches a share of the whole."""
    rows, positive = np.arange(len(curves)), np.maximum(curves, 0)
    strips = positive[:, 1:] + positive[:, :-1]
    area = np.cumsum(strips, axis=1)
    target = fraction * area[:, -1]
    strip = (area >= target[:, None]).argmax(axis=1)
    size = strips[rows, strip]
    return strip + 1 - (area[rows, strip] - target) / np.where(size > 0, size, 1)


def measure_curves(curves: Array, times: Array, fraction: float) -> dict[str, Array]:
    """Measure each row. One that is nowhere positive has no fractional latency: NaN."""
    samples, last = np.arange(len(times)), len(times) - 1
    top = curves.argmax(axis=1)
    peak = curves[np.arange(len(curves)), top]
    level = fraction * peak
    below, after = curves <= level[:, None], samples > top[:, None]
    fall = _next_crossing(curves, below & after, level)
    rise = last - _next_crossing(curves[:, ::-1], (below & ~after)[:, ::-1], level)

    def seconds(position: Array, defined: Array | bool = True) -> Array:
        inside = np.interp(position, samples, times)
        return np.where(defined, np.where(np.isinf(position), position, inside), np.nan)

    return {
        "peak_latency": seconds(peak_position(curves, top)),
        "peak_amplitude": peak.astype(float),
        "rise_latency": seconds(rise, peak > 0),
        "fall_latency": seconds(fall, peak > 0),
        "area_latency": seconds(_area_division(curves, fraction), peak > 0),
        "mean_amplitude": curves.mean(axis=1).astype(float),
    }
