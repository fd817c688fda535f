"""The axes of one observation, and what its numbers mean."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._utils._checks import is_number, warn
from .._utils._types import Array
from ._picks import NamedPlaces, Picked

TIME_AXES = ("time", "train_time", "test_time")
MIN_TIMES = 5
_FAR = 10  # times the last time; a generous limit in seconds stays below this


@dataclass(frozen=True, eq=False)
class Axis:
    """A named axis. On an ordered one, consecutive values are neighbours."""

    name: str
    values: Array
    ordered: bool = True


@dataclass(frozen=True, eq=False)
class Layout:
    """Axes in the order of ``mne.stats``, with what is needed to label them."""

    axes: tuple[Axis, ...]
    unit: str = ""
    scaling: float = 1.0  # from the data's SI unit to the displayed one
    averaged: tuple[str, ...] = ()  # the channels behind a single time course
    info: mne.Info | None = None
    source: dict[str, Any] | None = None  # what rebuilds a source estimate
    passband: tuple[float, float] | None = None  # the narrowest of any recording, in Hz
    # Of a weighted sum of channels, which ``averaged`` then describes in one entry.
    weights: dict[str, float] | None = None
    offered: NamedPlaces | None = None  # the input's channels, with those left out
    usual_lowpass: float | None = None  # the median of the recordings' cut-offs, in Hz
    baseline_end: float | None = None  # of the window that the data were corrected to
    per: str = ""  # for a slope, the step in its predictor, such as "unit of age"

    @property
    def unit_text(self) -> str:
        """The unit as it follows a number. A score has none."""
        unit = "" if self.unit == "score" else self.unit
        return f"{unit} per {self.per}".strip() if self.per else unit

    def amplitude(self, value: float) -> str:
        """Write a value in the displayed unit."""
        return f"{value * self.scaling:.3g} {self.unit_text}".strip()

    @property
    def times(self) -> Array:
        """The first axis."""
        return self.axes[0].values

    @property
    def dims(self) -> tuple[str, ...]:
        """Names of the axes."""
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """Lengths of the axes."""
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def gain(self) -> float:
        """What combining the channels makes of a level that they share."""
        if self.weights is None:
            return 1.0
        return round(math.fsum(self.weights.values()), 12)

    def combined(self, picked: Picked, names: Iterable[str]) -> "Layout":
        """Say that the values are the mean of these places, or their weighted sum."""
        names = [picked.description] if picked.weights else names
        return replace(self, averaged=tuple(names), weights=picked.weights)

    def window(self, tmin: float | None, tmax: float | None) -> tuple[slice, ...]:
        """Index the samples from tmin to tmax on every time axis."""
        for name, value in (("tmin", tmin), ("tmax", tmax)):
            if value is not None and not is_number(value):
                raise ValueError(f"{name} must be in seconds or None, got {value!r}.")
        return tuple(
            _between(axis.values, tmin, tmax) if axis.name in TIME_AXES else slice(None)
            for axis in self.axes
        )

    def warn_of_milliseconds(self, **limits: float | None) -> None:
        """Warn of a time far outside the data that would fit if it were in ms."""
        reach = np.abs(self.times).max()
        for name, value in limits.items():
            if value is not None and _FAR * reach < abs(value) <= 1e3 * _FAR * reach:
                warn(
                    f"{name}={value:g} is read as seconds, and the data run only from "
                    f"{self.times[0]:g} to {self.times[-1]:g} s. If it is in "
                    f"milliseconds, pass {name}={value / 1e3:g}."
                )

    def cropped(self, window: tuple[slice, ...]) -> "Layout":
        """Keep the part of each axis that a window selects."""
        axes = (replace(a, values=a.values[part]) for a, part in zip(self.axes, window))
        return replace(self, axes=tuple(axes))


def _between(times: Array, tmin: float | None, tmax: float | None) -> slice:
    slack = max(1e-3 * np.ptp(times) / len(times), 1e-12)
    start = 0 if tmin is None else int(np.searchsorted(times, tmin - slack))
    stop = len(times) if tmax is None else int(np.searchsorted(times, tmax + slack))
    if stop <= start:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} leave no sample: the data run from "
            f"{times[0]:g} to {times[-1]:g} s. Give both in seconds, tmin first."
        )
    return slice(start, stop)
