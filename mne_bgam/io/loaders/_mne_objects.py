"""What the loaders of MNE's containers share."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from ..._notes import Note, on_values
from ..._utils._types import Array
from .._base import Loader, Participant, all_good
from .._labels import Tags, matching
from .._layout import Axis, Layout
from .._privacy import without_identity
from .._times import common_times
from ..people._gather import gather
from ..people._recording import Recording, source_file, tags_of
from ..places._adjacency import channel_adjacency
from ..places._channels import Channels, choose_channels


def _described(recording: Recording) -> pd.DataFrame:
    """Join an object's metadata to its conditions and to what the input says of it."""
    labels, metadata = recording.labels(), getattr(recording.data, "metadata", None)
    if metadata is None:
        table = pd.DataFrame(index=range(len(labels)))
    else:
        table = metadata.reset_index(drop=True).rename(columns=str)
    known = {"condition": labels} | {
        k: [v] * len(labels) for k, v in recording.facts.items()
    }
    return table.assign(**{k: v for k, v in known.items() if k not in table})


def _trials_behind(recording: Recording) -> list[float]:
    if recording.is_trials:
        return [1.0] * len(recording.data.events)
    return [getattr(recording.data, "nave", None) or np.nan]


def _first_values(one: Any) -> Array:
    """Give an object's data, without reading more than one trial of Epochs."""
    if isinstance(one, mne.BaseEpochs):
        return one.get_data(item=0, verbose=False)
    return one.data


class ObjectLoader(Loader):
    """Holds a list of MNE objects for each participant."""

    kinds: tuple[type, ...]
    _window: tuple[float | None, float | None] = (None, None)
    _relabelled: list[Array] | None = None

    def _collect(self, given: Any) -> None:
        self._people = gather(given)
        self._recordings = self._people.recordings
        self.names, self.named = self._people.names, self._people.named
        self.pooled_over = self._people.pooled_over
        for recording in self._all():
            if not isinstance(recording.data, self.kinds):
                where = f" in {recording.file}" if recording.file else ""
                raise TypeError(
                    f"X needs {self.kinds[0].__name__} objects throughout, got a "
                    f"{type(recording.data).__name__}{where}."
                )
        if any(recording.is_trials for recording in self._all()):
            self.rows, self.full_name_wins = "trials", False
            if self._people.one_person:
                self.unit = "trial"

    def _all(self) -> list[Recording]:
        return [recording for person in self._recordings for recording in person]

    def _each(self) -> list[Any]:
        return [recording.data for recording in self._all()]

    def _owners(self) -> list[str]:
        return [
            name for name, person in zip(self.names, self._recordings) for _ in person
        ]

    def within(self, tmin: float | None, tmax: float | None) -> Self:
        if len({len(one.times) for one in self._each()}) < 2 or self._window == (
            tmin,
            tmax,
        ):
            return self
        other = copy.copy(self)
        vars(other)["_window"] = tmin, tmax
        for cached in ("_times", "layout"):
            vars(other).pop(cached, None)
        return other

    def _part(self, one: Any) -> slice:
        """Give the samples of one object that are read."""
        return Layout((Axis("time", one.times),)).window(*self._window)[0]

    @cached_property
    def _times(self) -> Array:
        each = [one.times[self._part(one)] for one in self._each()]
        return common_times(each, self._owners())

    def _values(self, one: Any) -> Array:
        """Give one object's rows, with the layout's axes and any that is averaged."""
        raise NotImplementedError

    def _good_places(self, one: Any, values: Array) -> Array:
        """Mark the averaged places that one object has and does not call bad."""
        return all_good(values)

    def narrowed(self, names: list[str]) -> Self:
        # A regression gives each kind of event a window of its own.
        if (
            self.rows == "trials"
            or len({(o.times[0], len(o.times)) for o in self._each()}) < 2
        ):
            return self
        known = set(np.concatenate(self.conditions()).tolist())
        found = [matching(name, known, self.tags(), True) for name in names]
        if not (found and all(found)):
            return self
        other, wanted = copy.copy(self), set().union(*found)
        kept = [[r for r in own if r.labels()[0] in wanted] for own in self._recordings]
        vars(other)["_recordings"] = kept
        return other

    def with_conditions(self, labels: list[Array]) -> Self:
        other = copy.copy(self)
        vars(other)["_relabelled"] = labels
        return other

    def conditions(self) -> list[Array]:
        return self._relabelled or [
            np.array([label for r in person for label in r.labels()], dtype=str)
            for person in self._recordings
        ]

    def _given(self) -> Iterator[list[Array]]:
        for person in self._recordings:
            yield [_first_values(r.data) for r in person if r.labels()]

    def tags(self) -> Tags:
        return tags_of(self._all())

    def positions(self) -> list[list[int]]:
        return self._people.positions

    def files(self) -> list[list[str]]:
        return [
            list(dict.fromkeys(str(file) for r in person if (file := source_file(r))))
            for person in self._recordings
        ]

    def trial_counts(self) -> list[Array]:
        return [
            np.array(
                [count for r in person for count in _trials_behind(r)], dtype=float
            )
            for person in self._recordings
        ]

    def metadata(self) -> list[pd.DataFrame]:
        return [
            pd.concat(map(_described, person), ignore_index=True)
            if person
            else pd.DataFrame({"condition": []})
            for person in self._recordings
        ]

    @cached_property
    def _baseline_end(self) -> float | None:
        """The latest end of the windows that the objects were corrected to."""
        windows = [b for one in self._each() if (b := getattr(one, "baseline", None))]
        ends = [float(self._times[-1] if b[1] is None else b[1]) for b in windows]
        return max(ends, default=None)

    def notes(self) -> list[Note]:
        end = self._baseline_end or 0
        is_late = self._times[0] < 0 and end > self._times[1] - self._times[0]
        return self._people.notes + [on_values.late_baseline(end)] * bool(is_late)

    def participants(self) -> Iterator[Participant]:
        shape = self.layout.shape
        people = zip(
            self.names, self._recordings, self.conditions(), self.trial_counts()
        )
        for name, person, labels, counts in people:
            parts = [self._values(r.data)[:, self._part(r.data)] for r in person]
            parts = parts or [np.empty((0, *shape))]
            data = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if np.iscomplexobj(data):
                raise ValueError(
                    f"Participant {name!r} has complex values, as .apply_hilbert() "
                    "gives. Use envelope=True, or take their power or real part."
                )
            weights = None
            if self.rows == "averages":
                weights = np.fmax(counts, 1).reshape((-1,) + (1,) * len(shape))
            good = None
            if data.ndim > 1 + len(shape):
                good = np.vstack(
                    [self._good_places(r.data, own) for r, own in zip(person, parts)]
                )
            yield Participant(name, data, labels, weights, good_places=good)


class SensorLoader(ObjectLoader):
    """MNE objects with channels."""

    has_channels = True

    @cached_property
    def _channels(self) -> Channels:
        infos: list[mne.Info] = [one.info for one in self._each()]
        channels = choose_channels(
            infos, self._owners(), self.picks, self.combine, self.needs_every_pick
        )
        if self.unit == "trial":
            return channels
        return replace(channels, info=without_identity(channels.info))

    def _good_places(self, one: Any, values: Array) -> Array:
        channels = self._channels
        return all_good(values) & np.isin(channels.names, channels.good(one.info))

    def notes(self) -> list[Note]:
        return super().notes() + self._channels.notes

    def neighbours(self) -> Any:
        channels = self._channels
        if channels.average:
            return None
        return channel_adjacency(channels.montage, channels.info["ch_names"])
