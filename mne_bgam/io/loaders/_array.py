"""Plain arrays and decoding scores."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from ..._notes import Note
from ..._utils._arrays import mean_of_known
from ..._utils._checks import is_number, listing, warn
from ..._utils._types import Array
from .._base import NO_CONDITION, Loader, Participant, all_good, numbered, proportions
from .._layout import TIME_AXES, Axis, Layout
from .._times import looks_like_milliseconds, regular_times
from ..places._array_channels import ArrayChannels, array_channels
from ..places._place_mean import combine_places


def as_numbers(values: Any, name: str = "X") -> Array:
    """View or convert the input as real numbers, with NaN for masked ones."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("its values are complex; take their power or real part")
        return array if array.dtype.kind == "f" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be real numbers with rows of equal length, but {error}"
        ) from None


def _by_condition(values: Any, name: str) -> dict[str, Array]:
    given = values if isinstance(values, Mapping) else {NO_CONDITION: values}
    arrays = {str(key): as_numbers(value, name) for key, value in given.items()}
    shapes = {key: array.shape for key, array in arrays.items()}
    if len(set(shapes.values())) != 1:
        raise ValueError(
            f"Every condition of {name} needs the same shape, got {shapes}. Give one "
            "row per participant, in the same order, with NaN for a missing one. If "
            "these are groups of different people, stack them in one array, and pass "
            "groups= with a label for each row."
        )
    return arrays


class ArrayLoader(Loader):
    """Arrays of shape (n_observations, n_times, ...), or one such per condition."""

    def __init__(
        self,
        data: Any,
        times: Any,
        totals: Any = None,
        coords: Any = None,
        info: Any = None,
    ) -> None:
        self._coords, self._info = coords, info
        self._arrays = _by_condition(data, "X")
        shape = next(iter(self._arrays.values())).shape
        if not 2 <= len(shape) <= 4:
            raise ValueError(
                "X must have shape (n_observations, n_times), with up to two more "
                f"axes, got {shape}. Give one row per participant."
            )
        self.names = numbered(shape[0])
        _check_info(info, shape)
        self._axes = self._name_axes(shape, times)
        self.has_channels = bool(coords) or self._axes[-1].name == "channel"
        self._totals: dict[str, Array] = {}
        self.has_totals = totals is not None
        for key, counts in self._arrays.items() if self.has_totals else ():
            tries: Any = totals.get(key) if isinstance(totals, Mapping) else totals
            if tries is None or np.shape(tries) not in ((), shape):
                raise ValueError(
                    f"totals must be one number or have the shape of X, {shape}, for "
                    f"each condition; got shape {np.shape(tries)} for {key!r}."
                )
            self._totals[key] = np.broadcast_to(as_numbers(tries, "totals"), shape)
            self._arrays[key] = proportions(counts, self._totals[key])

    def _name_axes(self, shape: tuple[int, ...], times: Any) -> tuple[Axis, ...]:
        first = _time_axis("time", times, shape, 1)
        coords = self._coords
        if self._info is not None:
            coords = _with_channels(coords, self._info, shape)
        if coords is None:
            coords = {f"axis_{i}": np.arange(n) for i, n in enumerate(shape[2:], 1)}
        sizes = {name: len(values) for name, values in dict(coords).items()}
        if tuple(sizes.values()) != shape[2:] or "time" in sizes:
            raise ValueError(
                f"coords must label the axes after time, of lengths {shape[2:]}, in "
                f"order; got {sizes}. Frequencies come before channels."
            )
        values = {str(name): np.array(list(coords[name])) for name in sizes}
        # Consecutive numbers are neighbours, but consecutive names need not be.
        return first, *(Axis(n, v, v.dtype.kind in "iuf") for n, v in values.items())

    @cached_property
    def _channels(self) -> ArrayChannels | None:
        if not self.has_channels:
            return None
        return array_channels(self._axes, self._info, self.picks, self.combine)

    @cached_property
    def layout(self) -> Layout:
        if self._channels is None:
            return self._with_unit(Layout(self._axes))
        return self._with_unit(self._channels.layout(next(iter(self._arrays.values()))))

    def _with_unit(self, layout: Layout) -> Layout:
        return layout

    def notes(self) -> list[Note]:
        return [] if self._channels is None else self._channels.notes

    def neighbours(self) -> Any:
        return None if self._channels is None else self._channels.neighbours()

    def _chosen(self, values: Array) -> Array:
        return values if self._channels is None else self._channels.take(values)

    @property
    def _is_averaged(self) -> bool:
        return self._channels is not None and self._channels.average

    def conditions(self) -> list[Array]:
        return [np.array(list(self._arrays))] * len(self.names)

    def _given(self) -> Iterator[list[Array]]:
        return map(list, zip(*self._arrays.values()))

    def dense(self) -> Array | None:
        if len(self._arrays) > 1 or self.has_totals:
            return None
        values = self._chosen(next(iter(self._arrays.values())))
        if not self._is_averaged:
            return values
        has_gaps = values.shape[-1] > 1 and np.isnan(values).any()
        return None if has_gaps else combine_places(values, self.layout.weights)

    def participants(self) -> Iterator[Participant]:
        labels = np.array(list(self._arrays))
        for row, name in enumerate(self.names):
            data = self._chosen(np.array([one[row] for one in self._arrays.values()]))
            totals = None
            if self.has_totals:
                totals = np.array([array[row] for array in self._totals.values()])
                if len(self.layout.averaged) > 1 or self.layout.weights:
                    raise ValueError(
                        "Totals cannot be averaged over channels. Pick one."
                    )
                totals = self._chosen(totals)
            good = None
            if self._is_averaged:
                good = all_good(data)
                totals = None if totals is None else totals[..., 0]
            yield Participant(name, data, labels, totals, good_places=good)


def _check_info(info: Any, shape: tuple[int, ...]) -> None:
    if info is None:
        return
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, got a {type(info).__name__}.")
    if len(shape) < 3 or shape[-1] != info["nchan"]:
        raise ValueError(
            f"info has {info['nchan']} channels, and the data have the shape {shape}. "
            "They need the axes (observations, times[, frequencies], channels): use "
            "X.transpose(0, 2, 1) on MNE's order, and mne.pick_info for a part of info."
        )


def _with_channels(
    coords: Any, info: mne.Info, shape: tuple[int, ...]
) -> dict[str, Any]:
    """Name the axes after time, of which the last has the channels of ``info``."""
    named = dict(coords or {})
    if len(named) == len(shape) - 2:
        if list(named.popitem()[1]) != info["ch_names"]:
            raise ValueError(
                "coords and info name the last axis differently. Leave it out of "
                "coords."
            )
    if not named and len(shape) == 4:
        named = {"axis_1": np.arange(shape[2])}
    return named | {"channel": info["ch_names"]}


def _time_axis(name: str, times: Any, shape: tuple[int, ...], position: int) -> Axis:
    if times is None:
        raise ValueError(
            "An array has no time axis of its own. Pass times=, in seconds, for "
            "example times=epochs.times."
        )
    values = regular_times(times)
    if len(values) != shape[position]:
        found = [axis for axis, n in enumerate(shape) if n == len(values)]
        hint = (
            f"Axis {found[0]} has that length, so the array may be transposed: the "
            "order is (observations, times, frequencies, channels or vertices)."
            if found
            else "Pass one time per sample."
        )
        raise ValueError(
            f"times has {len(values)} values, but axis {position} of the data, where "
            f"{name} is expected, has {shape[position]} (shape {shape}). {hint}"
        )
    if looks_like_milliseconds(values) and np.abs(values).max() > 30:
        warn(
            f"times run from {values[0]:g} to {values[-1]:g} and are read as seconds. "
            "If they are milliseconds, divide them by 1000."
        )
    return Axis(name, values)


class ScoresLoader(ArrayLoader):
    """Decoding scores over time, or temporal generalisation matrices."""

    def __init__(
        self,
        scores: Any,
        times: Any,
        *,
        chance: float,
        dims: Sequence[str] = ("participant", "time"),
        info: Any = None,
    ) -> None:
        if not is_number(chance):
            raise ValueError(
                f"chance must be the score of a classifier that guesses, got "
                f"{chance!r}. Use 0.5 for AUC, or 1 / n_classes for accuracy."
            )
        self.chance = float(chance)
        dims = tuple(dims)
        self._time_dims = [name for name in TIME_AXES if name in dims]
        order = ["participant", *(["fold"] * ("fold" in dims)), *self._time_dims]
        order += ["channel"] * ("channel" in dims)
        if info is not None and "channel" not in dims:
            raise ValueError(
                f"info= needs an axis 'channel' among dims, which are {listing(dims)}."
            )
        known = self._time_dims in (["time"], ["train_time", "test_time"])
        if sorted(order) != sorted(dims) or not known:
            raise ValueError(
                "dims must name 'participant', optionally 'fold' and 'channel', and "
                f"either 'time' or 'train_time' and 'test_time'; got {listing(dims)}. "
                "Folds cannot stand in for participants: stack several participants' "
                "scores."
            )
        arrays = _by_condition(scores, "scores")
        for key, array in arrays.items():
            if array.ndim != len(dims):
                raise ValueError(
                    f"scores has shape {array.shape}, but dims names {len(dims)} axes: "
                    f"{listing(dims)}. Name every axis, for example "
                    "dims=('participant', 'fold', 'time')."
                )
            array = array.transpose([dims.index(name) for name in order])
            arrays[key] = mean_of_known(array, axis=1) if "fold" in dims else array
        super().__init__(arrays, times, info=info)

    def _name_axes(self, shape: tuple[int, ...], times: Any) -> tuple[Axis, ...]:
        paired = times is not None and len(times) == 2 and np.ndim(times[0]) == 1
        axes = [
            _time_axis(name, times[i] if paired else times, shape, i + 1)
            for i, name in enumerate(self._time_dims)
        ]
        if len(axes) + 1 < len(shape):
            names = range(shape[-1]) if self._info is None else self._info["ch_names"]
            axes.append(Axis("channel", np.array(names), ordered=False))
        return tuple(axes)

    def _with_unit(self, layout: Layout) -> Layout:
        return replace(layout, unit="score", scaling=1.0)
