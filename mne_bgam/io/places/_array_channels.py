"""Choosing among the places on an array's last axis."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..._notes import Note
from ..._utils._types import Array
from .._layout import Axis, Layout
from .._privacy import without_identity
from ._adjacency import channel_adjacency
from ._channels import Channels, choose_channels
from ._table_channels import TableChannels, table_channels

# In MNE's displayed unit, such as µV, no real signal is this large. An array that
# exceeds it is not in SI units, and may hold accuracies, for example.
_MOST_DISPLAYED = 1e4


@dataclass(frozen=True, eq=False)
class ArrayChannels:
    """Positions on the last axis, and whether they are averaged."""

    axes: tuple[Axis, ...]
    chosen: list[int]
    average: bool
    notes: list[Note]
    sensors: Channels | None  # if the array came with an info
    named: TableChannels | None = None  # if places were picked without one

    def take(self, values: Array) -> Array:
        """Keep the chosen places of the last axis, without a copy if all stay."""
        is_all = self.chosen == list(range(values.shape[-1]))
        return values if is_all else values[..., self.chosen]

    def layout(self, example: Array) -> Layout:
        """Describe what the choice leaves of data like ``example``."""
        *others, last = self.axes
        if self.sensors is not None:
            layout = self.sensors.layout(*others, in_sensor_units=len(others) == 1)
            largest = np.fmax.reduce(np.abs(self.take(example[:3])), axis=None)
            is_si = not largest * layout.scaling > _MOST_DISPLAYED
            return layout if is_si else replace(layout, unit="", scaling=1.0)
        values, named = last.values[self.chosen], self.named
        layout = Layout(tuple(others), offered=named.offered if named else None)
        if named is None or not self.average:
            return replace(layout, axes=(*others, replace(last, values=values)))
        prefix = "" if values.dtype.kind == "U" else f"{last.name} "
        return layout.combined(named.picked, (f"{prefix}{v}" for v in values))

    def neighbours(self) -> Any:
        """Link the chosen channels by their positions, if an info has them."""
        if self.sensors is None:
            return None
        return channel_adjacency(self.sensors.montage, self.sensors.names)


def array_channels(
    axes: tuple[Axis, ...], info: mne.Info | None, picks: Any, combine: Any
) -> ArrayChannels:
    """Resolve picks as MNE's objects do if there is an info, and else by name."""
    if info is not None:
        found = choose_channels([info], ["everyone"], picks, combine)
        found = replace(found, info=without_identity(found.info))
        chosen = [info["ch_names"].index(name) for name in found.names]
        return ArrayChannels(axes, chosen, found.average, found.notes, found)
    if picks is None and combine != "mean":
        return ArrayChannels(axes, list(range(len(axes[-1].values))), False, [], None)
    if len(axes) > 2 and axes[-1].ordered and not axes[-2].ordered:
        raise ValueError(
            f"picks and regions choose on the last axis, which is {axes[-1].name!r}. "
            f"Put {axes[-2].name!r} last, in the array and in coords."
        )
    named = table_channels(list(map(str, axes[-1].values.tolist())), {}, picks, combine)
    rows = named.picked.rows
    chosen = sorted(rows) if axes[-1].ordered and not named.picked.weights else rows
    return ArrayChannels(axes, chosen, named.average, [], None, named)
