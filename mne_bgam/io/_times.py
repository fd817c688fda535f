"""Checks on time axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array


def regular_times(times: Any, name: str = "times") -> Array:
    """Return evenly spaced times, undoing any rounding that they went through."""
    try:
        values = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, got {times!r}.") from None
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be one finite number per sample, in seconds; got an array "
            f"of shape {values.shape}. Pass, for example, epochs.times."
        )
    if len(values) < 3:
        return values
    steps = np.diff(values)
    if (steps <= 0).any():
        at = int(np.argmax(steps <= 0))
        raise ValueError(
            f"{name} must increase, but {values[at]:g} is followed by "
            f"{values[at + 1]:g}. Sort the samples by time."
        )
    index = np.arange(len(values))
    step = (values[-1] - values[0]) / index[-1]
    if np.abs(values - values[0] - step * index).max() < 1e-6 * step:
        return values
    even = np.polyval(np.polyfit(index, values, 1), index)
    at = int(np.argmax(np.abs(steps - step)))
    if np.abs(values - even).max() > 0.45 * step or abs(steps[at] - step) > 0.7 * step:
        raise ValueError(
            f"{name} must be evenly spaced, but go from {values[at]:g} to "
            f"{values[at + 1]:g} where the usual step is {np.median(steps):g}. "
            "Resample the data, or add the missing samples as NaN."
        )
    return np.where(np.abs(even) < 0.05 * step, 0.0, even)


def looks_like_milliseconds(times: Array) -> bool:
    """Tell whether times would be implausibly slow or long in seconds."""
    return len(times) > 1 and (np.abs(times).max() > 30 or np.diff(times).min() >= 1)


def _describe(times: Array) -> str:
    rate = (len(times) - 1) / np.ptp(times) if len(times) > 1 else np.nan
    return (
        f"{len(times)} samples from {times[0]:.6g} to {times[-1]:.6g} s at {rate:g} Hz"
    )


def common_times(axes: Sequence[Array], names: Sequence[str]) -> Array:
    """Return the time axis that all share, or name those who differ."""
    kinds: list[tuple[Array, list[str]]] = []
    for times, name in zip(axes, names):
        slack = 0.01 * np.ptp(times) / len(times)
        for known, owners in kinds:
            if len(known) == len(times) and np.abs(known - times).max() <= slack:
                owners.append(name)
                break
        else:
            kinds.append((times, [name]))
    kinds.sort(key=lambda kind: -len(kind[1]))
    if len(kinds) > 1:
        odd = "; ".join(
            f"{listing(dict.fromkeys(owners))}: {_describe(times)}"
            for times, owners in kinds[1:]
        )
        raise ValueError(
            f"The time axes differ between participants. {odd}; the others: "
            f"{_describe(kinds[0][0])}. Pass a tmin and tmax that all hold, or use "
            ".resample() and .crop() to make them alike."
        )
    return np.array(kinds[0][0], dtype=float)
