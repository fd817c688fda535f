"""Choosing channels by name, alike in every participant."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._notes import Note, on_channels
from ..._utils._checks import listing
from ..._utils._types import Array
from .._layout import Axis, Layout
from .._picks import NamedPlaces, Picked, resolve_picks
from ._adjacency import positioned

_EYE_UNITS = {
    FIFF.FIFF_UNIT_M: ("mm", 1e3),
    FIFF.FIFF_UNIT_RAD: ("rad", 1.0),
    FIFF.FIFF_UNIT_PX: ("px", 1.0),
}


@dataclass(frozen=True, eq=False)
class Channels:
    """The chosen channels, and whether they are averaged or kept as an axis."""

    names: list[str]  # a mean may be of channels that no one recording has all of
    info: mne.Info
    montage: mne.Info  # every channel, since neighbours depend on all of them
    average: bool
    notes: list[Note]
    passband: tuple[float, float]  # the narrowest of any recording, in Hz
    offered: NamedPlaces
    picked: Picked
    usual_lowpass: float

    def good(self, info: mne.Info) -> list[str]:
        """Name the chosen channels that are usable in one recording."""
        usable = set(info["ch_names"]) - set(info["bads"])
        return [name for name in self.names if name in usable]

    def arrange(self, data: Array, good: list[str]) -> Array:
        """Turn (rows, good channels, ..., times) into the layout's order.

        Several channels stay on a last axis, even if they are to be averaged.
        """
        data = data.transpose(0, *range(data.ndim - 1, 0, -1))
        names = self.names
        if self.average and len(names) == 1 and not self.picked.weights:
            return data[..., 0] if good else np.full(data.shape[:-1], np.nan)
        if good == names:
            return data
        full = np.full((*data.shape[:-1], len(names)), np.nan)
        full[..., [names.index(name) for name in good]] = data
        return full

    def layout(self, *axes: Axis, in_sensor_units: bool = True) -> Layout:
        """Describe data that have these channels after the given axes."""
        names = self.names
        kind = self.info.get_channel_types()[0] if in_sensor_units else None
        unit = mne.defaults.DEFAULTS["units"].get(kind, "")
        scaling = mne.defaults.DEFAULTS["scalings"].get(kind, 1.0)
        if kind in ("pupil", "eyegaze"):  # MNE's defaults suit only calibrated channels
            unit, scaling = _EYE_UNITS.get(self.info["chs"][0]["unit"], ("AU", 1.0))
        if not self.average:
            axes = (*axes, Axis("channel", np.array(names), ordered=False))
        layout = Layout(
            axes,
            unit=unit,
            scaling=scaling,
            info=self.info,
            passband=self.passband,
            usual_lowpass=self.usual_lowpass,
            offered=self.offered,
        )
        return layout.combined(self.picked, names) if self.average else layout


def _data_types(first: mne.Info, kinds: dict[str, str]) -> set[str]:
    try:
        wanted = set(first.get_channel_types(only_data_chs=True)) - {"ref_meg"}
    except ValueError:
        wanted = set()
    return wanted or set(kinds.values()) - {"stim"}


def _refuse_changing_types(
    names: list[str],
    kinds: dict[str, str],
    infos: Sequence[mne.Info],
    owners: Sequence[str],
) -> None:
    chosen = set(names)
    first = {channel["ch_name"]: channel for channel in infos[0]["chs"]}
    for info, owner in zip(infos, owners):
        # Asking for every type is slow, so it is done only where the codes differ.
        if all(
            first.get(c["ch_name"], {}).get(key) == c[key]
            for c in info["chs"]
            if c["ch_name"] in chosen
            for key in ("kind", "coil_type", "unit")
        ):
            continue
        for name, kind in zip(info["ch_names"], info.get_channel_types()):
            if name in chosen and kind != kinds[name]:
                raise ValueError(
                    f"Channel {name!r} is of type {kind!r} in participant {owner!r}, "
                    f"and {kinds[name]!r} in others, so its units may differ. Process "
                    "everyone alike, or use .set_channel_types()."
                )


def _about_filters(infos: Sequence[mne.Info], owners: Sequence[str]) -> list[Note]:
    """Name the participants whose filters differ from most."""
    states = [f"{info['highpass']:.3g} to {info['lowpass']:.3g} Hz" for info in infos]
    usual = max(states, key=states.count)
    odd = {owner: state for owner, state in zip(owners, states) if state != usual}
    return [on_channels.processing_differs("filters", odd, usual)] if odd else []


def _about_averaging(
    info: mne.Info, picks: Any, combine: Any, by_type: bool
) -> list[Note]:
    """Warn of means over channels in which an effect cancels."""
    count, notes = info["nchan"], []
    is_eye = info.get_channel_types()[0] in ("pupil", "eyegaze")
    if by_type and combine == "auto" and count > 1 and not is_eye:
        notes.append(on_channels.mean_of_type(picks, count))
    are_combined = all("+" in name for name in info["ch_names"])  # by FieldTrip
    if count > 1 and info.get_channel_types()[0] == "grad" and not are_combined:
        notes.append(on_channels.mean_of_gradiometers(count))
    return notes


def choose_channels(
    infos: Sequence[mne.Info],
    owners: Sequence[str],
    picks: Any,
    combine: Any,
    needs_every_pick: bool = True,
) -> Channels:
    """Resolve picks over all recordings, leaving bad channels out."""
    montage = max(infos, key=lambda info: (info["nchan"], positioned(info).sum()))
    kinds: dict[str, str] = {}
    for info in (infos[0], *infos):
        if not kinds.keys() >= set(info["ch_names"]):
            kinds |= dict(zip(info["ch_names"], info.get_channel_types()))
    data_types = sorted(_data_types(infos[0], kinds))
    offered = NamedPlaces(
        list(kinds), list(kinds.values()), data_types, infos[0]["nchan"]
    )
    picked = resolve_picks(picks, offered)
    names, asked = picked.names, picked.asked
    types = {kinds[name] for name in names}
    if len(types) > 1:
        raise ValueError(
            f"The chosen channels mix the types {listing(sorted(types))}, whose units "
            f"differ. Analyse one, as in picks={min(types)!r}, combine=None."
        )
    _refuse_changing_types(names, kinds, infos, owners)
    unusable: dict[str, list[str]] = {name: [] for name in names}
    for info, owner in zip(infos, owners):
        present = set(info["ch_names"])
        for name in names:
            if name in asked and name not in present and needs_every_pick:
                raise ValueError(
                    f"Participant {owner!r} has no channel {name!r}. Pick channels "
                    "that all have, or interpolate it there. To average whichever "
                    "channels of a type each has, pick the type."
                )
            if name not in present or name in info["bads"]:
                unusable[name].append(owner)
    kept = [name for name in names if len(unusable[name]) < len(infos)]
    offered = replace(offered, bad=[name for name in names if name not in kept])
    if picked.weights and offered.bad:
        raise ValueError(
            f"{picked.description} needs {listing(offered.bad)}, "
            "marked bad in everyone. Pick others, or call .interpolate_bads() first."
        )
    if not kept:
        raise ValueError(
            f"No usable channel is left of picks={picks!r}: all are marked bad. Pick "
            "others, or call .interpolate_bads() first."
        )
    if not set(kept) & set(montage["ch_names"]):
        montage = next(info for info in infos if kept[0] in info["ch_names"])
    foreign = [name for name in kept if name not in montage["ch_names"]]
    average = picked.combines(picks, combine) or len(kept) == 1
    notes = _about_filters(infos, owners)
    if foreign and not average:
        raise ValueError(
            f"The participants' channels differ: only some have {listing(foreign)}. "
            "Pick channels that all have, or average each one's own with regions= or "
            "combine='mean'."
        )
    differ = foreign or (
        not needs_every_pick and any(set(kept) - set(i["ch_names"]) for i in infos)
    )
    if differ and not picked.weights:
        notes.append(on_channels.own_channels())
        unusable = {
            name: [who for who, info in zip(owners, infos) if name in info["bads"]]
            for name in names
        }
    gaps = [
        f"{name} in {listing(dict.fromkeys(who), 5) if name in kept else 'all'}"
        for name, who in unusable.items()
        if who and (name in kept or name in asked)
    ]
    notes += [on_channels.bad_or_missing(gaps)] if gaps else []
    rows = [montage["ch_names"].index(name) for name in kept if name not in foreign]
    info = mne.pick_info(montage, rows, verbose=False)
    info["bads"] = []
    if average and not picked.weights:
        notes += _about_averaging(info, picks, combine, by_type=len(asked) < len(names))
    passband = max(i["highpass"] for i in infos), min(i["lowpass"] for i in infos)
    usual = statistics.median_low(i["lowpass"] for i in infos)
    return Channels(
        kept, info, montage, average, notes, passband, offered, picked, usual
    )
