"""Long and wide tables."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._notes import (
    Note,
    on_channels,
    on_files,
    on_values,
)
from ..._utils._arrays import mean_of_known
from ..._utils._checks import is_number, listing
from ..._utils._types import Array
from .._base import NO_CONDITION, Loader, Participant, all_good, proportions
from .._identity import without_repeat
from .._labels import spelt_as
from .._layout import Axis, Layout
from .._spelling import checked_labels
from .._times import regular_times
from ..formats._decoding import chance_of
from ..formats._names import is_path, natural_order
from ..people._folders import as_study
from ..people._recording_table import recordings_column
from ..places._place_mean import places_with_data
from ..places._table_channels import TableChannels, table_channels
from ..tables._columns import as_floats, find_roles, seconds_per_unit, typed
from ..tables._shapes import long_table
from ._table_lists import SOURCE, joined_tables

_MOST_CELLS_PER_ROW = 20  # a sparser table is taken for a mistake
_MOST_SPREAD = 1.5  # times the longest time course; more times suggest several clocks


def _refine(series: Array, column: pd.Series) -> Array:
    """Split numbered series further by the values of a column."""
    codes, levels = pd.factorize(column, use_na_sentinel=False)
    return pd.factorize(series * len(levels) + codes)[0]


def _refuse_rounded_times(frame: pd.DataFrame, roles: dict, cell: Array) -> None:
    """Tell samples that rounding gave one time from rows that were repeated.

    They follow each other, and differ in value.
    """
    values = as_floats(frame[roles["value"]], roles["value"])
    follows = np.diff(cell) == 0
    n_repeats = len(cell) - len(np.unique(cell))
    if follows.sum() == n_repeats > 2 and np.mean(np.diff(values)[follows] != 0) > 0.5:
        row = int(np.argmax(follows))
        raise ValueError(
            f"Rows {frame.index[row]} and {frame.index[row + 1]} have different "
            f"values at the same time, {frame[roles['time']].iloc[row]}, as do "
            f"{n_repeats - 1} more. If the times were rounded, export them with more "
            "decimals. If these are repeated measurements, add a 'trial' column."
        )


class TableLoader(Loader):
    """A table with a row per sample, or with a column per time."""

    has_channels = True

    def __init__(
        self,
        table: Any,
        *,
        columns: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        chance: float | None = None,
        picks: Any = None,
        combine: Any = "auto",
        encoding: str | None = None,
    ) -> None:
        if chance is not None and not is_number(chance):
            raise ValueError(f"chance must be a number or None, got {chance!r}.")
        self.chance, self.picks, self.combine = chance, picks, combine
        table, self._notes = as_study(table, encoding)
        several = isinstance(table, Mapping | list | tuple) or (
            isinstance(table, pd.DataFrame) and recordings_column(table) is not None
        )
        self.named, self._path = True, str(table) if is_path(table) else None
        self._facts: set[str] = set()  # columns that the input adds to the files
        if several:
            frame, listed = joined_tables(table, columns, picks, encoding, time_unit)
            self.named, self.pooled_over = listed.named, listed.pooled_over
            self._notes += listed.notes
            self._facts = {str(name) for e in listed.entries for name in e.facts}
            columns, time_unit = None, "s"
        else:
            frame, columns = long_table(table, columns, picks, encoding)
        self._sources = frame.pop(SOURCE) if several else None
        from_file = self._path is not None or (
            self._sources is not None and Path(self._sources.iloc[0]).is_file()
        )
        self.unused_options = ("encoding",) * (encoding is not None and not from_file)
        roles = find_roles(list(frame.columns), columns)
        for role in ("participant", "time", "value"):
            if role not in roles:
                raise ValueError(
                    f"The table has no {role!r} column; it has "
                    f"{listing(frame.columns, 20)}. Name the right column, as in "
                    f"columns={{{role!r}: 'name'}} (--column {role}=name)."
                    + " If columns are channels, name them in picks=."
                    * (role == "value")
                )
        if frame.empty:
            raise ValueError("The table has no rows. Check how it was filtered.")
        labels = {
            role: checked_labels(frame[roles[role]], roles[role], role == "participant")
            for role in ("participant", "condition", "channel")
            if role in roles
        }
        given_ids = labels["participant"]
        people = {name: without_repeat(name) for name in given_ids.unique()}
        self._pooled = len(set(people.values())) < len(people)
        if self._pooled:
            labels["participant"] = given_ids.map(people)
        series = np.zeros(len(frame), dtype=int)
        for role in ("participant", "condition", "trial", "fold"):
            series = _refine(series, frame[roles[role]]) if role in roles else series
        if self._sources is not None:
            series = _refine(series, self._sources)
        time = self._read_times(frame, roles["time"], time_unit, series)
        channel, names = np.zeros(len(frame), dtype=int), []
        if "channel" in labels:
            channel, names = pd.factorize(labels["channel"])
        self._channel_names = list(names)
        self._channel_types = {}
        if "channel" in labels and (kind := spelt_as("ch_type", frame)) in frame:
            first = np.unique(channel, return_index=True)[1]
            kinds = frame[kind].iloc[first].astype(str).str.casefold()
            self._channel_types = dict(zip(names, kinds))
        if chance is None and {"metric", "cond_1"} <= set(frame.columns):
            chances = set(map(chance_of, frame["metric"].astype(str).unique()))
            self.chance = chances.pop() if len(chances) == 1 else None
        place = time * max(len(names), 1) + channel
        series = self._find_series(frame, roles, series, place)
        self._fill(frame, roles, series, place)
        self._describe(frame, roles, labels, series, from_file)

    def _read_times(
        self, frame: pd.DataFrame, name: Any, unit: str | None, series: Array
    ) -> Array:
        raw = as_floats(frame[name], name)
        if not np.isfinite(raw).all():
            raise ValueError(
                f"Column {name!r} has no time in row "
                f"{frame.index[np.argmin(np.isfinite(raw))]}. Fill it in or remove it."
            )
        distinct, index = np.unique(raw, return_inverse=True)
        # Times that differ by floating-point error are one sample.
        gaps = np.diff(distinct)
        fresh = np.r_[True, gaps > 1e-4 * gaps.max(initial=0)]
        times = distinct[fresh]
        sample = (np.cumsum(fresh) - 1)[index]
        pairs = pd.unique(series * len(times) + sample)
        own_clocks = len(times) > _MOST_SPREAD * np.bincount(pairs // len(times)).max()
        try:
            if own_clocks and len(pairs) == len(times):
                raise ValueError("no time is shared")
            self._times = regular_times(
                times * seconds_per_unit(name, times, unit),
                f"The times of all participants together (column {name!r})",
            )
        except ValueError:
            if not own_clocks:
                raise
            raise ValueError(
                f"The time courses do not share their times: column {name!r} has "
                f"{len(times)} values from {times[0]:g} to {times[-1]:g}. Give each "
                "time relative to its trial's event, and not on a tracker's clock, "
                "and bin or round all to the same steps."
            ) from None
        return sample

    def _find_series(
        self, frame: pd.DataFrame, roles: dict, series: Array, place: Array
    ) -> Array:
        """Number the time courses, using other columns where rows would collide."""
        n_places = place.max() + 1

        def collisions(series: Array) -> Array:
            return pd.Index(series * n_places + place).duplicated()

        self._splitting = []
        colliding = collisions(series)
        for name in frame.columns.difference(list(roles.values()), sort=False):
            if not colliding.any():
                break
            finer = _refine(series, frame[name])
            whole = (finer.max() + 1) * n_places <= 1.5 * len(frame)
            if whole and collisions(finer).sum() < colliding.sum():
                series, colliding = finer, collisions(finer)
                self._splitting.append(name)
        if colliding.any():
            row = frame.iloc[int(np.argmax(colliding))]
            _refuse_rounded_times(frame, roles, series * n_places + place)
            raise ValueError(
                f"The table has {colliding.sum()} duplicated rows: row {row.name} "
                f"repeats participant {row[roles['participant']]} at time "
                f"{row[roles['time']]}. Remove the copies, or "
                + (
                    f"give each repeated measurement its own {roles['trial']!r}."
                    if "trial" in roles
                    else "add a 'trial' column that tells repeated measurements apart."
                )
            )
        if (series.max() + 1) * n_places > _MOST_CELLS_PER_ROW * len(frame):
            raise ValueError(
                "The table's time courses share hardly any times. Give times relative "
                "to each trial's event, and check that 'trial' numbers trials, not "
                "rows."
            )
        return series

    def _fill(
        self, frame: pd.DataFrame, roles: dict, series: Array, place: Array
    ) -> None:
        shape = (series.max() + 1, len(self._times), max(len(self._channel_names), 1))
        self._arrays = {}
        for role in ("value", "sd", "total", "nave"):
            if role in roles:
                dense = np.full((shape[0], shape[1] * shape[2]), np.nan)
                dense[series, place] = as_floats(frame[roles[role]], roles[role])
                self._arrays[role] = dense.reshape(shape)
        if np.isnan(self._arrays["value"]).all():
            raise ValueError(
                f"Column {roles['value']!r} is empty. Check the export, or say which "
                "column has the values, as in columns={'value': 'name'}."
            )
        self.has_totals = "total" in roles
        if self.has_totals:
            counts, totals = self._arrays["value"], self._arrays["total"]
            self._arrays["value"] = proportions(counts, totals)
        if "nave" in roles:
            naves = self._arrays["nave"][~np.isnan(self._arrays["value"])]
            if not (naves > 0).all():
                raise ValueError(
                    f"Column {roles['nave']!r} counts the trials behind each average, "
                    f"and has {naves[~(naves > 0)][0]:g} beside a value. Give every "
                    "average its count, or rename the column."
                )

    def _describe(
        self, frame: pd.DataFrame, roles: dict, labels: dict, series: Array, text: bool
    ) -> None:
        first = np.unique(series, return_index=True)[1]
        measured = [roles.get(r) for r in ("time", "value", "sd", "total", "channel")]
        described = {}
        for name in frame.columns.difference(measured, sort=False):
            if _refine(series, frame[name]).max() == series.max():
                column = frame[name].iloc[first].reset_index(drop=True)
                is_text = text and str(name) not in self._facts
                is_text &= not pd.api.types.is_numeric_dtype(column)
                described[str(name)] = typed(column) if is_text else column
        table = pd.DataFrame(described)
        self._labels = np.full(len(first), NO_CONDITION)
        if "condition" in labels:
            self._labels = labels["condition"].iloc[first].to_numpy(dtype=str)
            if "condition" not in table:
                table["condition"] = table[str(roles["condition"])]
        owners = labels["participant"].iloc[first].to_numpy(dtype=str)
        self.names = sorted(set(owners.tolist()), key=natural_order)
        self._person_rows = [np.flatnonzero(owners == name) for name in self.names]
        self._table = table
        appearance = {
            name: place for place, name in enumerate(pd.unique(labels["participant"]))
        }
        self._positions = [[appearance[name]] for name in self.names]
        self._files = [[self._path] if self._path else [] for _ in self.names]
        if self._sources is not None and text:
            sources = self._sources.to_numpy()[first]
            self._files = [
                list(dict.fromkeys(sources[rows])) for rows in self._person_rows
            ]
        if "trial" in roles and not roles.keys() & {"fold", "total", "nave"}:
            self.rows = "trials"

    @cached_property
    def _channels(self) -> TableChannels:
        names, kinds = self._channel_names, self._channel_types
        return table_channels(names, kinds, self.picks, self.combine)

    @cached_property
    def layout(self) -> Layout:
        chosen, average = self._channels.picked.rows, self._channels.average
        names = [self._channel_names[i] for i in chosen] if self._channel_names else []
        time = Axis("time", self._times)
        layout = Layout((time,), offered=self._channels.offered)
        if average:
            return layout.combined(self._channels.picked, names)
        return replace(layout, axes=(time, Axis("channel", np.array(names), False)))

    def with_conditions(self, labels: list[Array]) -> Self:
        other, joined = copy.copy(self), np.concatenate(labels)
        vars(other)["_labels"] = joined[np.argsort(np.concatenate(self._person_rows))]
        return other

    def conditions(self) -> list[Array]:
        return [self._labels[rows] for rows in self._person_rows]

    def _given(self) -> Iterator[list[Array]]:
        for rows, labels in zip(self._person_rows, self.conditions()):
            firsts = np.unique(labels, return_index=True)[1]
            yield list(self._arrays["value"][rows[firsts]])

    def metadata(self) -> list[pd.DataFrame]:
        return [self._table.iloc[rows] for rows in self._person_rows]

    def positions(self) -> list[list[int]]:
        return self._positions

    def trial_counts(self) -> list[Array]:
        if "nave" not in self._arrays:
            return super().trial_counts()
        most = np.fmax.reduce(self._arrays["nave"], axis=(1, 2))
        return [most[rows] for rows in self._person_rows]

    def files(self) -> list[list[str]]:
        return self._files

    def _about_strays(self) -> list[Note]:
        filled = np.mean(~np.isnan(self._arrays["value"]).all(axis=2), axis=1)
        stray = (
            (filled > 0) & (filled <= max(0.02, 1 / len(self._times))) & (filled < 0.5)
        )
        if not stray.any():
            return []
        owners = [
            name
            for name, rows in zip(self.names, self._person_rows)
            if stray[rows].any()
        ]
        return [on_values.stray_rows(owners, np.unique(self._labels[stray]))]

    def _have_other_channels(self) -> bool:
        by_row = places_with_data(
            self._arrays["value"][..., self._channels.picked.rows]
        )
        return not all(by_row[rows].any(axis=0).all() for rows in self._person_rows)

    def notes(self) -> list[Note]:
        notes = self._notes + self._channels.notes + self._about_strays()
        is_mean = self.layout.weights is None
        if is_mean and not self.needs_every_pick and self._have_other_channels():
            notes.append(on_channels.own_channels())
        if self._splitting:
            notes.append(on_files.repeated_rows(self._splitting))
        if self._pooled or any(len(files) > 1 for files in self._files):
            notes.append(on_files.tables_pooled(len(self.names)))
        return notes

    def participants(self) -> Iterator[Participant]:
        chosen, average = self._channels.picked.rows, self._channels.average
        is_combined = average and (len(chosen) > 1 or self.layout.weights)
        if is_combined and self._arrays.keys() & {"sd", "total"}:
            raise ValueError(
                "SDs and totals cannot be averaged over channels. Pick one channel."
            )
        for name, rows in zip(self.names, self._person_rows):
            arrays = {role: a[rows][..., chosen] for role, a in self._arrays.items()}
            values = arrays.pop("value")
            good = None
            if average:
                good = all_good(values)
                if not self.needs_every_pick:  # a region is of those that each one has
                    good &= places_with_data(values).any(axis=0)
            if average and arrays:
                # Trial counts are those of the channels that have a value, if any has.
                known = ~np.isnan(values)
                present = known | ~known.any(axis=-1, keepdims=True)
                arrays = {r: mean_of_known(a, -1, present) for r, a in arrays.items()}
            yield Participant(
                name,
                values,
                self._labels[rows],
                arrays.get("total", arrays.get("nave")),
                arrays.get("sd"),
                good,
            )
