"""Choosing channels by name, alike in every participant."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from .._utils._arrays import mean_of_known
from .._utils._checks import check_option, listing, warn
from .._utils._types import Array
from ._layout import Axis, Layout


@dataclass(frozen=True, eq=False)
class Channels:
    """The chosen channels, and whether they are averaged or kept as an axis."""

    info: mne.Info
    montage: mne.Info  # every channel, since neighbours depend on all of them
    average: bool
    notes: list[str]

    def good(self, info: mne.Info) -> list[str]:
        """Name the chosen channels that are usable in one recording."""
        usable = set(info["ch_names"]) - set(info["bads"])
        return [name for name in self.info["ch_names"] if name in usable]

    def arrange(self, data: Array, good: list[str]) -> Array:
        """Turn (rows, good channels, ..., times) into the layout's order."""
        data = data.transpose(0, *range(data.ndim - 1, 0, -1))
        names = self.info["ch_names"]
        if self.average:
            return mean_of_known(data, -1) if good else np.full(data.shape[:-1], np.nan)
        if good == names:
            return data
        full = np.full((*data.shape[:-1], len(names)), np.nan)
        full[..., [names.index(name) for name in good]] = data
        return full

    def layout(self, *axes: Axis, in_sensor_units: bool = True) -> Layout:
        """Describe data that have these channels after the given axes."""
        names = self.info["ch_names"]
        kind = self.info.get_channel_types()[0] if in_sensor_units else None
        if not self.average:
            axes = (*axes, Axis("channel", np.array(names), ordered=False))
        return Layout(
            axes,
            unit=mne.defaults.DEFAULTS["units"].get(kind, ""),
            scaling=mne.defaults.DEFAULTS["scalings"].get(kind, 1.0),
            averaged=tuple(names) if self.average else (),
            info=self.info,
        )

    def neighbours(self) -> sparse.csr_array:
        """Find which channels touch, from their positions."""
        names, kind = self.info["ch_names"], self.info.get_channel_types()[0]
        try:
            with mne.use_log_level("error"):
                adjacency, known = mne.channels.find_ch_adjacency(self.montage, kind)
            # MNE's templates spell MEG names with or without a space.
            place = {name.replace(" ", ""): i for i, name in enumerate(known)}
            rows = [place[name.replace(" ", "")] for name in names]
        except (KeyError, QhullError, RuntimeError, ValueError):
            warn(
                "No channel adjacency can be found from info, so no cluster spans "
                "channels. Call .set_montage() on the data, or pass adjacency=."
            )
            return sparse.csr_array((len(names), len(names)))
        return sparse.csr_array(adjacency)[rows][:, rows]


def _named(
    picks: Any, first: mne.Info, kinds: dict[str, str]
) -> tuple[list[str], list[str]]:
    """Resolve picks to names, and list those that were asked for one by one."""
    if picks is None or (isinstance(picks, str) and picks == "data"):
        try:
            wanted = set(first.get_channel_types(only_data_chs=True))
        except ValueError:
            wanted = set()
        wanted = wanted or set(kinds.values()) - {"stim"}
        return [name for name, kind in kinds.items() if kind in wanted], []
    if isinstance(picks, slice):
        picks = first["ch_names"][picks]
    names, asked = [], []
    each: list[Any] = [picks] if np.isscalar(picks) else list(picks)
    for pick in each:
        if isinstance(pick, int | np.integer) and not isinstance(pick, bool):
            if -first["nchan"] <= pick < first["nchan"]:
                pick = first["ch_names"][pick]
        if pick in kinds:
            asked.append(str(pick))
            names.append(str(pick))
            continue
        wanted = {"meg": {"mag", "grad"}, "all": set(kinds.values())}.get(pick, {pick})
        of_type = [name for name, kind in kinds.items() if kind in wanted]
        if not of_type:
            raise ValueError(
                f"picks names {pick!r}, which is no channel or channel type of these "
                f"data. Choose from {listing(kinds, 70)}."
            )
        names += of_type
    return list(dict.fromkeys(names)), asked


def check_combine(picks: Any, combine: Any) -> bool:
    """Tell whether several channels are to be averaged."""
    check_option("combine", combine, ("auto", "mean", None))
    return combine == "mean" or (combine == "auto" and picks is not None)


def choose_channels(
    infos: Sequence[mne.Info], owners: Sequence[str], picks: Any, combine: Any
) -> Channels:
    """Resolve picks over all recordings, leaving bad channels out."""
    montage = max(infos, key=lambda info: info["nchan"])
    kinds: dict[str, str] = {}
    for info in (infos[0], *infos):
        if not kinds.keys() >= set(info["ch_names"]):
            kinds |= dict(zip(info["ch_names"], info.get_channel_types()))
    names, asked = _named(picks, infos[0], kinds)
    types = {kinds[name] for name in names}
    if len(types) > 1:
        raise ValueError(
            f"The chosen channels mix the types {listing(sorted(types))}, whose units "
            f"differ. Analyse one at a time, for example picks={min(types)!r}."
        )
    unusable: dict[str, list[str]] = {name: [] for name in names}
    for info, owner in zip(infos, owners):
        present = set(info["ch_names"])
        for name in names:
            if name in asked and name not in present:
                raise ValueError(
                    f"Participant {owner!r} has no channel {name!r}. Pick channels "
                    "that all have, or add it there and interpolate it."
                )
            if name not in present or name in info["bads"]:
                unusable[name].append(owner)
    kept = [name for name in names if len(unusable[name]) < len(infos)]
    if not kept:
        raise ValueError(
            f"No usable channel is left of picks={picks!r}: all are marked bad. Pick "
            "others, or call .interpolate_bads() first."
        )
    foreign = [name for name in kept if name not in montage["ch_names"]]
    if foreign:
        raise ValueError(
            f"The participants' channels differ: only some have {listing(foreign)}. "
            "Use mne.equalize_channels, or pick channels that all have."
        )
    gaps = [
        f"{name} in {listing(dict.fromkeys(who), 5) if name in kept else 'all'}"
        for name, who in unusable.items()
        if who and (name in kept or name in asked)
    ]
    notes = [f"Left out as bad or missing: {'; '.join(gaps)}."] if gaps else []
    rows = [montage["ch_names"].index(name) for name in kept]
    info = mne.pick_info(montage, rows, verbose=False)
    info["bads"] = []
    average = check_combine(picks, combine) or len(kept) == 1
    return Channels(info, montage, average, notes)
