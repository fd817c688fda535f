"""EEGLAB's sets, with the conditions and the rejections that it and ERPLAB see."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._notes import on_files
from ._matlab import CONTINUOUS, Reading, as_evoked, cells, column, variables

_FIELDS = ["EEG", "trials", "pnts", "srate", "xmin", "epoch", "reject"]
# Each method of finding artefacts has a field with a flag for each epoch.
_MARKS = re.compile(r"(ica)?rej(manual|thresh|const|jp|kurt|freq|global)")


def _code(event_type: Any) -> str:
    return str(event_type).strip().removesuffix(".0") or "unknown"


def _events(fields: dict[str, Any]) -> tuple[list[list[str]], list[list[str]], bool]:
    """List each epoch's events at time 0, and its others. Say if all have the first."""
    types, times = (
        column(fields.get("epoch", []), f"event{n}") for n in ("type", "latency")
    )
    count, locking, others, all_at_zero = int(fields["trials"]), [], [], True
    if len(types) != count:
        return [["unknown"]] * count, [[]] * count, True
    for own_types, own_times in zip(types, times or [[]] * count):
        names = [_code(name) for name in cells(own_types)] or ["unknown"]
        samples = np.abs(np.ravel(cells(own_times))) * fields["srate"] / 1e3
        if len(samples) != len(names):
            samples = np.zeros(len(names))
        # Resampling leaves an event up to a sample away from 0.
        all_at_zero &= len(names) == 1 or samples.min() <= 1
        nearest = samples < samples.min() + 0.5
        locking.append(list(dict.fromkeys(np.array(names)[nearest].tolist())))
        others.append(np.array(names)[~nearest].tolist())
    return locking, others, all_at_zero


def _tags(locking: list[list[str]], others: list[list[str]]) -> list[str]:
    """Join all that may select an epoch: its event, ERPLAB's bins, and responses.

    An event that other epochs are locked to is the next stimulus, and is left out.
    """
    stimuli, tags = {name for names in locking for name in names}, []
    for names, more in zip(locking, others):
        bins = [found[1] for n in names if (found := re.match(r"B([\d,]+)\(", n))]
        numbers = [f"B{number}" for group in bins for number in group.split(",")]
        responses = [name for name in more if name not in stimuli]
        tags.append("/".join(dict.fromkeys(names + numbers + responses)))
    return tags


def _marked(fields: dict[str, Any]) -> np.ndarray:
    marked, reject = np.zeros(int(fields["trials"]), bool), fields.get("reject")
    for name, flags in reject.items() if isinstance(reject, dict) else ():
        if _MARKS.fullmatch(name) and np.size(flags) == len(marked):
            marked |= np.ravel(flags) != 0
    return marked


def _read_epochs(path: Path, fields: dict[str, Any], reading: Reading) -> Any:
    locking, others, all_at_zero = _events(fields)
    codes, names = pd.factorize(np.array(["/".join(own) for own in locking]))
    events = np.c_[np.arange(len(codes)) * int(fields["pnts"]), 0 * codes, codes + 1]
    event_id = {str(name): code for code, name in enumerate(names, 1)}
    epochs = mne.read_epochs_eeglab(path, events, event_id)
    if len(epochs.times) != fields["pnts"]:  # MNE has rounded the two ends apart
        epochs = mne.EpochsArray(epochs.get_data(), epochs.info, events, 0, event_id)
    # MNE rounds the first time to a whole number of samples, and EEGLAB does not.
    epochs.shift_time(float(fields["xmin"]), relative=False)
    if (tags := _tags(locking, others)) != ["/".join(own) for own in locking]:
        epochs.metadata = pd.DataFrame({"events": tags})
    if any(others):
        reading.notes.append(on_files.event_at_zero())
    if not all_at_zero:
        reading.notes.append(on_files.no_event_at_zero())
    if (marked := _marked(fields)).any():
        reading.notes.append(on_files.marked_epochs())
        epochs.drop(marked, reason="marked as an artefact", verbose="error")
    return epochs


def read_eeglab(path: Path, reading: Reading) -> list[Any]:
    """Read the epochs of a ``.set`` file, or its one epoch as an average."""
    stored = variables(path, _FIELDS)
    fields = stored.get("EEG", stored)
    if "trials" not in fields:
        raise ValueError("it has no EEG structure")
    if fields["trials"] > 1:
        return [_read_epochs(path, fields, reading)]
    if (start := float(fields["xmin"])) >= 0:
        raise ValueError(CONTINUOUS)
    raw = mne.io.read_raw_eeglab(path)
    return [as_evoked(raw.get_data(), raw.info, start, "", 1)]
