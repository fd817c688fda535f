"""ERPLAB's averages, for which MNE has no reader."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._notes import on_files
from ._matlab import (
    MICROVOLT,
    Reading,
    as_evoked,
    column,
    nose_along_y,
    set_positions,
    type_in_name,
    variables,
)

_MICROVOLT_PER_SQUARE_CM = 1e-2  # in V/m², which is MNE's unit of current density
_TYPES = ("eeg", "eog", "ecg", "emg", "misc", "stim", "resp", "gsr", "seeg", "ecog")


def _info(erp: dict[str, Any], scalp: str) -> mne.Info:
    """Take each channel's type from chanlocs, or else from its name."""
    names = [str(name).strip() for name in column(erp["chanlocs"], "labels")]
    stated = column(erp["chanlocs"], "type") or [""] * len(names)
    kinds = []
    for name, kind in zip(names, (str(kind).strip().lower() for kind in stated)):
        # Importers call every channel EEG, so a name such as VEOG says more than that.
        kinds.append(kind if kind in _TYPES[1:] else type_in_name(name) or "eeg")
    info = mne.create_info(names, float(erp["srate"]), kinds)
    places = {
        name: nose_along_y(np.array([place], dtype=float))[0]
        for name, kind, *place in zip(
            names, kinds, *(column(erp["chanlocs"], axis) for axis in "XYZ")
        )
        if kind == "eeg" and np.size(place[0]) and np.any(place)
    }
    set_positions(info, places, None)
    if scalp == "eeg":
        return info
    # MNE places only electrodes, and cannot change their type to this one.
    kinds = [scalp if kind == "eeg" else kind for kind in kinds]
    typed = mne.create_info(names, info["sfreq"], kinds)
    for channel, placed in zip(typed["chs"], info["chs"]):
        channel["loc"][:] = placed["loc"]
    return typed


def read_erplab(path: Path, reading: Reading) -> list[mne.Evoked]:
    """Read each bin of an ERPset, under its description."""
    erp = variables(path, ["ERP"]).get("ERP")
    if erp is None:
        raise ValueError("it has no variable ERP")
    datatype = str(erp.get("datatype", "ERP")).upper()
    if datatype not in ("ERP", "CSD", "[]"):
        raise ValueError(f"its data type is {erp['datatype']}, which has no time axis")
    info = _info(erp, "csd" if datatype == "CSD" else "eeg")
    is_density = np.array(info.get_channel_types())[:, None] == "csd"
    scale = np.where(is_density, _MICROVOLT_PER_SQUARE_CM, MICROVOLT)
    if datatype == "CSD":
        reading.notes.append(on_files.assumed_density_unit())
    times = np.ravel(erp["times"]) / 1e3
    bins = np.reshape(erp["bindata"], (info["nchan"], len(times), -1))
    names = [str(name).strip() for name in np.atleast_1d(erp["bindescr"])]
    counts = np.ravel(erp["ntrials"]["accepted"])
    counts = np.pad(counts, (0, max(len(names) - len(counts), 0)))
    return [
        as_evoked(
            scale * bins[..., number].astype(float),
            info,
            times[0],
            name if names.count(name) == 1 else f"{name} (bin {number + 1})",
            int(counts[number]),
        )
        for number, name in enumerate(names)
        if bins[..., number].any()  # ERPLAB fills a bin that had no trials with zeros
    ]
