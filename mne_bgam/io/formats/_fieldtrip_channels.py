"""The types, positions and units of a FieldTrip structure's channels."""

import re
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._notes import on_files
from ..._utils._checks import listing
from ..._utils._types import Array
from ._matlab import Reading, cells, nose_along_y, set_positions, type_in_name

# FieldTrip's type of a MEG channel, with MNE's type and coil.
_MEG = {
    "megmag": ("mag", FIFF.FIFFV_COIL_POINT_MAGNETOMETER),
    "meggrad": ("mag", FIFF.FIFFV_COIL_AXIAL_GRAD_5CM),
    "megaxial": ("mag", FIFF.FIFFV_COIL_AXIAL_GRAD_5CM),
    "megplanar": ("grad", FIFF.FIFFV_COIL_VV_PLANAR_T1),
    "refmag": ("ref_meg", FIFF.FIFFV_COIL_MAGNES_REF_MAG),
    "refgrad": ("ref_meg", FIFF.FIFFV_COIL_MAGNES_REF_GRAD),
}
_METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_NOSE_ALONG_X = ("ctf", "4d", "bti", "eeglab", "als", "yokogawa")
# For each type: its units in SI, the usual one last; and a range that it never has in
# SI and always in the usual unit. No ERP spans 10 mV, or less than 0.01 µV.
_ELECTRIC = {"V": 1.0, "mV": 1e-3, "µV": 1e-6}, 1e-2
_UNITS = dict.fromkeys(["eeg", "eog", "ecg", "emg"], _ELECTRIC) | {
    "mag": ({"T": 1.0, "pT": 1e-12, "fT": 1e-15}, 1e-6),
    "grad": ({"T/m": 1.0, "T/cm": 1e2, "fT/m": 1e-15, "fT/cm": 1e-13}, 1e-6),
}
_LEAST_ELECTRIC = 1e-9  # a smaller range is that of MEG in teslas


def _sensors(definition: Any) -> tuple[dict[str, Array], float | None]:
    """Give positions on MNE's axes by lower-case name, and their unit in metres."""
    if not isinstance(definition, dict):
        return {}, None
    key = next((k for k in ("chanpos", "elecpos", "pnt") if k in definition), None)
    names = [str(name).strip().casefold() for name in cells(definition["label"])]
    if key is None or np.size(definition[key]) != 3 * len(names):
        return {}, None
    places = np.reshape(definition[key], (-1, 3)).astype(float)
    system = str(definition.get("coordsys", definition.get("type", ""))).casefold()
    turned = system.startswith(_NOSE_ALONG_X)
    front, back = ([re.match(p, n) is not None for n in names] for p in ("f", "[op]"))
    if "coordsys" not in definition and any(front) and any(back):
        x, y, _ = np.nanmean(places[front], axis=0) - np.nanmean(places[back], axis=0)
        turned = x > abs(y)
    known = zip(names, nose_along_y(places) if turned else places)
    found = {name: place for name, place in known if np.isfinite(place).all()}
    return found, _METRES.get(str(definition.get("unit")))


def channel_info(struct: dict[str, Any], sfreq: float, ranges: Array) -> mne.Info:
    """Describe the channels. ``ranges`` has the span of each one's values."""
    names = [str(name).strip() for name in cells(struct["label"])]
    grad = struct["grad"] if isinstance(struct.get("grad"), dict) else {}
    meg = dict(zip(cells(grad.get("label", [])), cells(grad.get("chantype", []))))
    # ft_combineplanar leaves the type of a pair of gradiometers unknown.
    meg |= {name: "megplanar" for name in names if re.fullmatch(r"MEG ?\d+\+\d+", name)}
    electrodes, scale = _sensors(struct.get("elec"))

    def kind(name: str, span: float) -> str:
        if meg.get(name) in _MEG:
            return _MEG[meg[name]][0]
        is_electrode = name.casefold() in electrodes or name.upper().startswith("EEG")
        is_electrode |= not grad and not 0 < span < _LEAST_ELECTRIC
        return type_in_name(name) or ("eeg" if is_electrode else "misc")

    kinds = list(map(kind, names, ranges))
    info = mne.create_info(names, sfreq, kinds)
    placed = [
        n for n, k in zip(names, kinds) if k == "eeg" and n.casefold() in electrodes
    ]
    set_positions(info, {name: electrodes[name.casefold()] for name in placed}, scale)
    coils, scale = _sensors(grad or None)
    for channel, name in zip(info["chs"], names):
        if meg.get(name) in _MEG:
            channel["coil_type"] = _MEG[meg[name]][1]
            place = coils.get(name.casefold(), np.full(3, np.nan)) * (scale or 0.01)
            channel["loc"][:] = np.r_[place, np.eye(3).ravel()]
    return info


def _given_unit(given: Any, kind: str) -> str | None:
    """Find the user's unit for one type, in a dict by type or as one that suits it."""
    if given is None:
        return None
    by_type = given if isinstance(given, Mapping) else {None: given}
    found = None
    for key, unit in by_type.items():
        spelt = re.sub("^[uμ]V", "µV", str(unit))
        suits = [k for k, (units, _) in _UNITS.items() if spelt in units]
        if not suits or key not in (None, *suits):
            every = dict.fromkeys(u for units, _ in _UNITS.values() for u in units)
            raise ValueError(
                f"data_unit must be one of {listing(every)}, or a dict of them by "
                f"channel type, as in {{'eeg': 'µV', 'mag': 'T'}}; got {given!r}."
            )
        found = spelt if kind in suits and key in (None, kind) else found
    return found


def check_unit(given: Any) -> None:
    """Refuse a unit that no type of channel has."""
    _given_unit(given, "eeg")


def to_si(info: mne.Info, ranges: Array, reading: Reading) -> Array:
    """Give each channel's factor. FieldTrip stores no unit, so each type is judged."""
    kinds, factors = np.array(info.get_channel_types()), np.ones(len(ranges))
    assumed: dict[str, list[str]] = {}
    for kind in filter(_UNITS.__contains__, dict.fromkeys(kinds.tolist())):
        (units, limit), own = _UNITS[kind], ranges[kinds == kind]
        unit = _given_unit(reading.unit, kind)
        reading.used_unit |= unit is not None
        if unit is None:
            is_usual = own.any() and np.median(own[own > 0]) > limit
            unit = list(units)[-1 if is_usual else 0]
            assumed.setdefault(unit, []).append(kind.upper())
        factors[kinds == kind] = units[unit]
    if assumed:
        said = " and ".join(f"{', '.join(k)} in {unit}" for unit, k in assumed.items())
        reading.notes.append(on_files.assumed_unit(said))
    return factors
