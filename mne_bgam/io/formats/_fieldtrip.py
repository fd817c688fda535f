"""FieldTrip's averages, trials, grand averages and power."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import AverageTFRArray, EpochsTFRArray

from ..._notes import on_files
from ..._utils._types import Array
from ._fieldtrip_channels import channel_info, to_si
from ._matlab import Member, Reading, as_evoked, cells, has_fields

_DATA_FIELDS = ("individual", "avg", "trial", "powspctrm")  # in the order of preference


def _structs(value: Any) -> tuple[list[Any], bool]:
    """List the structures in a variable, and say if they are those of participants."""
    if isinstance(value, list | np.ndarray):
        held = cells(value)
        return (held, True) if any(map(_is_timelock, held)) else ([], False)
    if not _is_timelock(value):
        return [], False
    # An array of structures comes as one dict, with a list in each field.
    count = len(value["time"])
    if all(isinstance(field, list) and len(field) == count for field in value.values()):
        if "trial" not in value or isinstance(value["label"][0], list):
            return [{k: v[i] for k, v in value.items()} for i in range(count)], True
    return [value], False


def _is_timelock(value: Any) -> bool:
    has = value.keys() if isinstance(value, dict) else set()
    return {"time", "label"} <= has and bool(has & set(_DATA_FIELDS))


def _times_and_data(
    struct: dict[str, Any], field: str, name: str
) -> tuple[Array, Array]:
    """Give the times, and the data as (n, n_channels, n_times)."""
    times, dimord = struct["time"], str(struct.get("dimord", "chan_time"))
    if isinstance(times, list) and np.ndim(times[0]):  # each trial has its own
        step = times[0][1] - times[0][0]
        if any(
            len(t) != len(times[0]) or abs(t[0] - times[0][0]) > step / 100
            for t in times
        ):
            raise ValueError(
                f"the trials of {name} have different times; cut them alike with "
                "ft_redefinetrial"
            )
        times = times[0]
    if not dimord.endswith(("chan_time", "time_chan")):
        raise ValueError(f"{name} has the axes {dimord}, and not channels and time")
    shape = len(cells(struct["label"])), np.size(times)
    data = np.asarray(struct[field])
    if np.iscomplexobj(data) or data.size % np.prod(shape):
        raise ValueError(
            f"{name}.{field} is no real array of {shape} channels by times"
        )
    # The reader drops axes of length 1, such as that of a single channel.
    if dimord.endswith("time_chan"):
        return np.ravel(times), data.reshape(-1, *shape[::-1]).mT.astype(float)
    return np.ravel(times), data.reshape(-1, *shape).astype(float)


def _as_epochs(
    data: Array, info: mne.Info, start: float, name: str, trialinfo: Any
) -> mne.BaseEpochs:
    metadata = None
    if np.size(trialinfo) and np.asarray(trialinfo).dtype.kind in "fiu":
        table = pd.DataFrame(np.reshape(trialinfo, (len(data), -1)))
        metadata = table.rename(columns=lambda number: f"trialinfo_{number + 1}")
    epochs = mne.EpochsArray(data, info, event_id={name: 1}, metadata=metadata)
    return epochs.shift_time(start, relative=False)


def _power(struct: dict[str, Any], name: str) -> list[Any]:
    """Read time-frequency power, which keeps the unit that it has."""
    rows, _, axes = str(struct.get("dimord")).rpartition("chan_")
    if axes != "freq_time" or rows not in ("", "rpt_", "subj_"):
        raise ValueError(
            f"the time-frequency data {name} have the axes {struct.get('dimord')}, and "
            "not chan_freq_time"
        )
    times, freqs = (np.ravel(struct[axis]).astype(float) for axis in ("time", "freq"))
    count = len(cells(struct["label"]))
    data = np.reshape(struct["powspctrm"], (-1, count, len(freqs), len(times)))
    info = channel_info(struct, (len(times) - 1) / np.ptp(times), np.ones(count))
    if rows == "rpt_":
        trials = _as_epochs(
            data[:, :, 0], info, times[0], name, struct.get("trialinfo", [])
        )
        known = {
            key: getattr(trials, key) for key in ("events", "event_id", "metadata")
        }
        return [EpochsTFRArray(info, data.astype(float), times, freqs, **known)]
    each = [
        AverageTFRArray(info, one.astype(float), times, freqs, nave=1, comment=name)
        for one in data
    ]
    return [Member(one, i, len(each)) for i, one in enumerate(each)] if rows else each


def _objects(struct: dict[str, Any], name: str, reading: Reading) -> list[Any]:
    field = next(field for field in _DATA_FIELDS if field in struct)
    if field == "powspctrm":
        return _power(struct, name)
    if (
        field == "avg"
        and "trial" in struct
        and str(struct.get("dimord")).startswith("rpt")
    ):
        field = "trial"  # they were kept beside their average
    times, data = _times_and_data(struct, field, name)
    spans = np.fmax.reduce(data, axis=2) - np.fmin.reduce(data, axis=2)
    spans = np.where(spans > 0, spans, np.abs(data[..., 0]))  # of a flat channel too
    ranges = np.nan_to_num(np.fmax.reduce(spans, axis=0))
    info = channel_info(struct, (len(times) - 1) / np.ptp(times), ranges)
    data *= to_si(info, ranges, reading)[:, None]
    start = float(times[0])
    if field == "trial":
        return [_as_epochs(data, info, start, name, struct.get("trialinfo", []))]
    if field == "individual":
        averages = (as_evoked(one, info, start, name, 1) for one in data)
        return [Member(one, number, len(data)) for number, one in enumerate(averages)]
    count = int(np.nanmax(struct.get("dof", 1)))
    return [as_evoked(one, info, start, name, count) for one in data]


def is_fieldtrip(value: Any) -> bool:
    """Tell whether a variable holds structures with channels and times."""
    return has_fields(value, {"time", "label"})


def read_fieldtrip(stored: dict[str, Any], reading: Reading) -> list[Any]:
    """Read each structure among a file's variables, under the variable's name."""
    found: list[Any] = []
    for name, value in stored.items():
        structs, are_people = _structs(value)
        for number, struct in enumerate(structs):
            if not _is_timelock(struct) or not np.size(struct["label"]):
                reading.notes.append(on_files.empty_cell(name, number))
                continue
            objects = _objects(struct, name, reading)
            if are_people and isinstance(objects[0], Member):
                raise ValueError(
                    f"{name} holds several grand averages; give each a variable"
                )
            found += (
                [Member(one, number, len(structs)) for one in objects]
                if are_people
                else objects
            )
    if not found:
        shown = [name for name in stored if not name.startswith("__")]
        raise ValueError(
            f"none of its variables {shown} has time, label, and avg, trial, "
            "individual or powspctrm"
        )
    return found
