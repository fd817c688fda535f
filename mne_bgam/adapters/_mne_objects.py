"""What the adapters of MNE's containers share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils._checks import listing
from .._utils._types import Array
from ..readers._fif import is_path
from ._array import NO_CONDITION
from ._base import Loader, Participant, numbered
from ._channels import Channels, choose_channels
from ._privacy import without_identity
from ._times import common_times

Labelled = tuple[str | None, Any]


def _names_of(entries: list[Any]) -> list[str]:
    if not all(map(is_path, entries)):
        return numbered(len(entries))
    paths = [Path(entry).resolve() for entry in entries]
    repeated = {str(path) for path in paths if paths.count(path) > 1}
    if repeated:
        raise ValueError(
            f"{listing(repeated)} is listed more than once, which would count one "
            "participant twice. List each file once."
        )
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(e) for e in entries]


class ObjectLoader(Loader):
    """Holds a list of labelled MNE objects for each participant."""

    kinds: tuple[type, ...]
    _objects: list[list[Labelled]]

    def _collect(self, given: Any, read: Callable[[Any], Any] | None = None) -> None:
        def unpack(entry: Any) -> list[Any]:
            entry = read(entry) if read and is_path(entry) else entry
            found = list(entry) if isinstance(entry, list | tuple) else [entry]
            for one in found:
                if one is not None and not isinstance(one, self.kinds):
                    raise TypeError(
                        f"X needs {self.kinds[0].__name__} objects throughout, got a "
                        f"{type(one).__name__}."
                    )
            return [one for one in found if one is not None]

        if isinstance(given, Mapping):
            lists = {
                str(key): list(value) if isinstance(value, list | tuple) else [value]
                for key, value in given.items()
            }
            sizes = {key: len(value) for key, value in lists.items()}
            if len(set(sizes.values())) != 1:
                raise ValueError(
                    f"Every condition needs one entry per participant, got {sizes}. "
                    "Keep the same order, with None where a participant lacks one."
                )
            self._objects = [
                [(key, one) for key, entry in zip(lists, row) for one in unpack(entry)]
                for row in zip(*lists.values())
            ]
            self.names = numbered(len(self._objects))
        else:
            entries = list(given) if isinstance(given, list | tuple) else [given]
            self.names = _names_of(entries)
            self._objects = [[(None, one) for one in unpack(e)] for e in entries]
        if not any(self._objects):
            raise ValueError("The list is empty. Pass one entry per participant.")
        if any(hasattr(one, "events") for one in self._each()):
            self.rows, self.full_name_wins = "trials", False
            parts = given.values() if isinstance(given, Mapping) else [given]
            if all(isinstance(part, self.kinds) or is_path(part) for part in parts):
                self.unit = "trial"

    def _each(self) -> list[Any]:
        return [one for objects in self._objects for _, one in objects]

    def _owners(self) -> list[str]:
        return [
            name for name, objects in zip(self.names, self._objects) for _ in objects
        ]

    @cached_property
    def _times(self) -> Array:
        return common_times([one.times for one in self._each()], self._owners())

    def _values(self, one: Any) -> Array:
        """Give one object's rows, with the axes of the layout."""
        raise NotImplementedError

    @staticmethod
    def _labels(label: str | None, one: Any) -> list[str]:
        if not hasattr(one, "events"):
            return [label or getattr(one, "comment", None) or NO_CONDITION]
        # Several names may share an event code; each of them then selects it.
        by_code: dict[int, str] = {}
        for name, code in one.event_id.items():
            by_code[code] = f"{by_code[code]}/{name}" if code in by_code else name
        return [label or by_code[code] for code in one.events[:, 2]]

    def conditions(self) -> list[Array]:
        return [
            np.array(
                [name for pair in objects for name in self._labels(*pair)], dtype=str
            )
            for objects in self._objects
        ]

    def metadata(self) -> list[pd.DataFrame]:
        def describe(label: str | None, one: Any) -> pd.DataFrame:
            table = pd.DataFrame({"condition": self._labels(label, one)})
            metadata = getattr(one, "metadata", None)
            if metadata is None:
                return table
            given = metadata.reset_index(drop=True).rename(columns=str)
            return (
                given
                if "condition" in given
                else given.assign(condition=table["condition"])
            )

        return [
            pd.concat([describe(*pair) for pair in objects], ignore_index=True)
            if objects
            else pd.DataFrame({"condition": []})
            for objects in self._objects
        ]

    def participants(self) -> Iterator[Participant]:
        shape = self.layout.shape
        for name, objects, labels in zip(self.names, self._objects, self.conditions()):
            parts = [self._values(one) for _, one in objects] or [np.empty((0, *shape))]
            data = parts[0] if len(parts) == 1 else np.concatenate(parts)
            weights = None
            if self.rows == "averages":
                counts = [max(getattr(one, "nave", 1) or 1, 1) for _, one in objects]
                weights = np.reshape(counts, (-1,) + (1,) * len(shape))
            yield Participant(name, data, labels, weights)


class SensorLoader(ObjectLoader):
    """MNE objects with channels."""

    has_channels = True

    @cached_property
    def _channels(self) -> Channels:
        infos: list[mne.Info] = [one.info for one in self._each()]
        channels = choose_channels(infos, self._owners(), self.picks, self.combine)
        if self.unit == "trial":
            return channels
        return replace(channels, info=without_identity(channels.info))

    def notes(self) -> list[str]:
        return self._channels.notes

    def neighbours(self) -> Any:
        return None if self._channels.average else self._channels.neighbours()
