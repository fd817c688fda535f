"""EEGLAB, ERPLAB and FieldTrip files."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

_MICROVOLT = 1e-6
_HEAD_RADIUS = 0.095  # metres; MNE's default, since EEGLAB's positions have no unit
# FieldTrip keeps no unit. No average of EEG reaches 10 mV, or stays below 0.01 µV.
_MOST_VOLTS = 1e-2


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        return loadmat(path, simplify_cells=True)
    except NotImplementedError:  # MATLAB 7.3
        from pymatreader import read_mat

        return read_mat(path)


def _column(structs: Any, field: str) -> list[Any]:
    """Give one field of a MATLAB struct array, which the two readers lay out apart."""
    if isinstance(structs, dict):
        values = structs.get(field, [])
        return values if isinstance(values, list) else [values]
    return [struct.get(field, []) for struct in structs]


def _evoked(
    data: Any, info: mne.Info, start: float, comment: str, count: int
) -> mne.Evoked:
    evoked = mne.EvokedArray(data, info, comment=comment, nave=max(count, 1))
    # EvokedArray would round its tmin to a whole number of samples.
    return evoked.shift_time(start, relative=False)


def read_eeglab(path: Path) -> list[Any]:
    """Read the epochs of a ``.set`` file, or its one epoch as an average."""
    try:
        return [mne.read_epochs_eeglab(path)]
    except ValueError:
        variables = _variables(path)
        fields = variables.get("EEG", variables)
        if fields.get("trials") != 1:
            raise
    start = float(fields["xmin"])
    if start >= 0:
        raise ValueError("it is a continuous recording, which must be epoched first")
    raw = mne.io.read_raw_eeglab(path)
    return [_evoked(raw.get_data(), raw.info, start, "", 1)]


def _erplab_info(erp: dict[str, Any]) -> mne.Info:
    names = [str(name).strip() for name in _column(erp["chanlocs"], "labels")]
    kinds = [
        found[0].lower() if (found := re.search("(?i)eog|ecg|emg", name)) else "eeg"
        for name in names
    ]
    info = mne.create_info(names, float(erp["srate"]), kinds)
    # EEGLAB's x points to the nose and its y to the left; MNE's to the right and nose.
    places = {
        name: np.array([-y, x, z], dtype=float)
        for name, kind, x, y, z in zip(
            names, kinds, *(_column(erp["chanlocs"], axis) for axis in "XYZ")
        )
        if kind == "eeg" and np.size(x) and np.any([x, y, z])
    }
    if places:
        scale = _HEAD_RADIUS / np.median(np.linalg.norm(list(places.values()), axis=1))
        montage = mne.channels.make_dig_montage(
            {name: scale * place for name, place in places.items()}, coord_frame="head"
        )
        info.set_montage(montage, on_missing="ignore")
    return info


def read_erplab(path: Path) -> list[mne.Evoked]:
    """Read each bin of an ``.erp`` file, under its description. MNE has no reader."""
    erp = _variables(path).get("ERP")
    if erp is None:
        raise ValueError("it has no variable ERP")
    if str(erp.get("datatype", "ERP")).upper() not in ("ERP", "[]"):
        raise ValueError(
            f"its data type is {erp['datatype']}, and not voltage over time"
        )
    info, times = _erplab_info(erp), np.ravel(erp["times"]) / 1e3
    bins = np.reshape(erp["bindata"], (info["nchan"], len(times), -1))
    names = [str(name).strip() for name in np.atleast_1d(erp["bindescr"])]
    counts = np.ravel(erp["ntrials"]["accepted"])
    counts = np.pad(counts, (0, max(len(names) - len(counts), 0)))
    return [
        _evoked(
            _MICROVOLT * bins[..., number].astype(float),
            info,
            times[0],
            name if names.count(name) == 1 else f"{name} (bin {number + 1})",
            int(counts[number]),
        )
        for number, name in enumerate(names)
        if bins[..., number].any()  # ERPLAB fills a bin that had no trials with zeros
    ]


def read_fieldtrip(path: Path) -> list[mne.Evoked]:
    """Read each average in a ``.mat`` file, under the name of its variable."""
    from pymatreader import read_mat

    variables = read_mat(path, ignore_fields=["previous"])
    found = []
    for name, struct in variables.items():
        if not (isinstance(struct, dict) and {"avg", "time", "label"} <= struct.keys()):
            continue
        if (
            struct.get("dimord", "chan_time") != "chan_time"
            and np.ndim(struct["avg"]) > 2
        ):
            raise ValueError(
                f"{name} has the axes {struct['dimord']}, and not chan_time"
            )
        # MNE's reader finds the sensors, and drops the first time and the trial count.
        evoked = mne.read_evoked_fieldtrip(path, None, data_name=name)
        if (
            set(evoked.get_channel_types()) == {"misc"}
            and np.nanmax(np.abs(evoked.data)) > 1e-9
        ):
            evoked.set_channel_types(
                dict.fromkeys(evoked.ch_names, "eeg"), on_unit_change="ignore"
            )
        data = evoked.data.astype(float)
        electric = np.isin(evoked.get_channel_types(), ["eeg", "eog", "ecg", "emg"])
        if np.nanmax(np.abs(data[electric]), initial=0) > _MOST_VOLTS:
            data[electric] *= _MICROVOLT
        count = int(np.max(struct.get("dof", 1)))
        found.append(_evoked(data, evoked.info, float(struct["time"][0]), name, count))
    if not found:
        shown = [name for name in variables if not name.startswith("__")]
        raise ValueError(f"none of its variables {shown} has avg, time and label")
    return found
