"""Which channels are neighbours, for every type that has positions."""

import re

import mne
import numpy as np
import scipy  # its spatial is slow to import, and loads on first use
from scipy import sparse

from ..._notes import Note, on_channels
from ..._utils._checks import listing, warn
from ..._utils._types import Array
from .._layout import Axis

# Channels touch within this many times the distance to either's nearest. That takes in
# the diagonals of a grid, and not the next contact but one on a shaft.
_REACH = 1.6
_TEMPLATE_SHARE = 0.9  # of a template's channels must be there for it to apply


def _places(info: mne.Info) -> Array:
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def positioned(info: mne.Info) -> Array:
    """Mark the channels that have a position."""
    places = _places(info)
    return np.asarray(np.isfinite(places).all(axis=1) & places.any(axis=1))


def _from_mne(info: mne.Info, kind: str) -> Array | None:
    """Use MNE's template or triangulation, where it has one for these channels."""

    def plain(name: str) -> str:  # templates lack CTF's serial numbers, and spaces vary
        return re.sub(r"-\d+$", "", name).replace(" ", "") if kind != "eeg" else name

    if kind == "csd":
        kind, places = "eeg", _places(info)
        info = mne.create_info(info["ch_names"], info["sfreq"], kind)
        for channel, place in zip(info["chs"], places):
            channel["loc"][:3] = place
    try:
        adjacency, known = mne.channels.find_ch_adjacency(info, kind)
        row_of = {plain(name): row for row, name in enumerate(known)}
        rows = [row_of[plain(name)] for name in info["ch_names"]]
    except (KeyError, RuntimeError, ValueError):
        return None
    # MNE chooses among CTF's templates by the count, and their names overlap.
    if not known[0].startswith("MEG") and len(rows) < _TEMPLATE_SHARE * len(known):
        return None
    return sparse.csr_array(adjacency)[rows][:, rows].toarray()


def _from_distances(places: Array) -> Array:
    distance = scipy.spatial.distance
    apart = distance.squareform(distance.pdist(places))
    # Channels that share a place, as paired sensors do, are not each other's nearest.
    nearest = np.where(apart > 1e-4, apart, np.inf).min(axis=1)
    return apart <= _REACH * np.maximum(nearest, nearest[:, None])


def channel_adjacency(montage: mne.Info, names: list[str]) -> sparse.csr_array:
    """Link some channels, judging by all that the montage has of their type."""
    kinds, every = np.array(montage.get_channel_types()), montage["ch_names"]
    rows = [every.index(name) for name in names]
    kind, placed = str(kinds[rows[0]]), positioned(montage)
    # A template needs no positions, so MEG channels are tried without them too.
    used = np.flatnonzero(
        (kinds == kind) & (placed | (kind in ("mag", "grad") and not placed.any()))
    )
    linked = np.zeros((len(every), len(every)), dtype=bool)
    found = None
    if len(used) > 1:
        with mne.use_log_level("error"):
            found = _from_mne(mne.pick_info(montage, used), kind)
        if found is None and placed[used].all():
            found = _from_distances(_places(montage)[used])
    if found is None:
        warn(
            "No channel adjacency can be found from info, so no cluster spans "
            "channels. Call .set_montage() on the data, or pass adjacency=."
        )
    else:
        linked[np.ix_(used, used)] = found != 0
        if alone := [every[row] for row in rows if row not in used]:
            warn(
                f"{listing(alone)} have no position, and so no neighbours. Call "
                ".set_montage() on the data, or leave them out."
            )
    return sparse.csr_array(linked[np.ix_(rows, rows)])


def standard_info(names: list[str]) -> mne.Info | None:
    """Place channels by their names, if all are of the 10-05 system."""
    # MNE 1.13 renamed this montage.
    is_new = "colin27_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage(
        "colin27_1005" if is_new else "standard_1005"
    )
    standard = {name.casefold() for name in montage.ch_names}
    if len({name.casefold() for name in names} & standard) < max(len(names), 2):
        return None
    info = mne.create_info(names, 1.0, "eeg")
    return info.set_montage(montage, match_case=False, verbose="error")


def adjacency_by_name(axis: Axis) -> tuple[sparse.csr_array, Note]:
    """Link places that have only names, and say how. Their order plays no part."""
    names = [str(name) for name in axis.values.tolist()]
    if (info := standard_info(sorted(names))) is None:
        return sparse.csr_array((len(names),) * 2), (
            on_channels.unknown_neighbours(axis.name)
        )
    return channel_adjacency(info, names), (on_channels.standard_neighbours(axis.name))
