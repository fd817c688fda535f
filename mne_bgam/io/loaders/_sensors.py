"""Epochs, Evoked and time-frequency objects."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import AverageTFR, EpochsTFR

from ..._notes import Note, on_values
from ..._utils._types import Array
from .._layout import Axis, Layout
from ._mne_objects import SensorLoader

# Ratios of trial counts beyond which the bias of coherence matters. People's counts
# matter only between groups, whose means differ far less.
_UNEQUAL_CONDITIONS, _UNEQUAL_PEOPLE = 1.05, 1.5
_FEW_TRIALS = 5
_ROUNDING = 1e-3


def _is_pending(one: Any) -> bool:
    return not all(projector["active"] for projector in one.info["projs"])


def _projected(one: Any) -> Any:
    """Apply what MNE would on reading the object's file, so that both agree."""
    return one.copy().apply_proj(verbose="error") if _is_pending(one) else one


class _SignalLoader(SensorLoader):
    """Signals over time, on which projectors work."""

    @cached_property
    def layout(self) -> Layout:
        layout = self._channels.layout(Axis("time", self._times))
        return replace(layout, baseline_end=self._baseline_end)

    def notes(self) -> list[Note]:
        is_pending = any(map(_is_pending, self._each()))
        return super().notes() + [on_values.projectors_applied()] * is_pending


def _without_bad(epochs: Any) -> Any:
    """Reading lazy epochs rejects bad ones in place, so that is done to a copy."""
    if not epochs.preload:
        (epochs := epochs.copy()).drop_bad(verbose=False)
    return epochs


class EpochsLoader(_SignalLoader):
    """Single trials of one participant, or of several."""

    kinds = (mne.BaseEpochs,)

    def __init__(
        self, epochs: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self.picks, self.combine = picks, combine
        self._collect(epochs)
        self._recordings = [
            [replace(r, data=_without_bad(r.data)) for r in person]
            for person in self._recordings
        ]

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        if good and len(one.events):
            data = _projected(one).get_data(picks=good, verbose=False)
        else:
            data = np.empty((len(one.events), len(good), len(one.times)))
        return self._channels.arrange(data, good)


class EvokedLoader(_SignalLoader):
    """Each participant's average in one or more conditions."""

    kinds = (mne.Evoked,)

    def __init__(
        self, evokeds: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self.picks, self.combine = picks, combine
        self._collect(evokeds)

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        return self._channels.arrange(_projected(one).data[None, rows], good)


def _is_coherence(tfr: Any) -> bool:
    return "coherence" in repr(tfr).casefold()


def _has_divided_trials(tfr: Any) -> bool:
    """Tell whether trials have a baseline of any other mode than "mean".

    MNE keeps the window and not the mode, so the values must show it.
    """
    if not (hasattr(tfr, "events") and tfr.baseline and len(tfr.events)):
        return False
    start, end = tfr.baseline
    data = tfr.data[:_FEW_TRIALS]
    before = data[..., Layout((Axis("time", tfr.times),)).window(start, end)[0]]
    is_centred = np.nanmedian(np.abs(before.mean(axis=-1))) < _ROUNDING * np.nanstd(
        before
    )
    is_percent = -1 <= np.nanmin(data) < -0.9
    is_z = np.allclose(np.nanmedian(before.std(axis=-1)), 1, atol=_ROUNDING)
    return bool(not is_centred or is_percent or is_z)


class TFRLoader(SensorLoader):
    """Time-frequency power, with the axes time, frequency and perhaps channel."""

    kinds = (AverageTFR, EpochsTFR)

    def __init__(self, tfrs: Any, *, picks: Any = None, combine: Any = "auto") -> None:
        self.picks, self.combine = picks, combine
        self._collect(tfrs)
        freqs = self._each()[0].freqs
        for owner, one in zip(self._owners(), self._each()):
            if np.iscomplexobj(one.data) or one.data.ndim > 3 + hasattr(one, "events"):
                raise ValueError(
                    f"Participant {owner!r} has complex or per-taper coefficients. "
                    "Compute the TFR with output='power'."
                )
            # MNE says what a TFR holds only in its repr.
            if re.match(r"<[\w ]*Phase", repr(one)) and not _is_coherence(one):
                raise ValueError(
                    f"Participant {owner!r} has phase, an angle that cannot be "
                    "averaged like power. Compute the TFR with output='power', or "
                    "pass the ITC."
                )
            if _is_coherence(one) != _is_coherence(self._each()[0]):
                raise ValueError(
                    f"The data mix power and inter-trial coherence, as at participant "
                    f"{owner!r}. Pass one of the two, such as by the pattern "
                    "'*_power+*'."
                )
            if len(one.freqs) != len(freqs) or not np.allclose(one.freqs, freqs):
                raise ValueError(
                    f"Participant {owner!r} has the frequencies {one.freqs}, and the "
                    f"first has {freqs}. Compute every TFR with the same freqs."
                )

    @cached_property
    def layout(self) -> Layout:
        freqs = Axis("frequency", np.array(self._each()[0].freqs, dtype=float))
        times = Axis("time", self._times)
        layout = self._channels.layout(times, freqs, in_sensor_units=False)
        return replace(layout, baseline_end=self._baseline_end)

    def _about_counts(self) -> list[Note]:
        """Compare the trials behind coherence between conditions, or else people."""
        labels, counts = map(np.concatenate, (self.conditions(), self.trial_counts()))
        keys, limit = labels, _UNEQUAL_CONDITIONS
        if len(set(labels)) == 1:
            keys, limit = np.array(self._owners()), _UNEQUAL_PEOPLE
        means = pd.Series(counts).groupby(keys).mean()
        if not means.max() > limit * means.min():
            return []
        ends = means[[means.idxmin(), means.idxmax()]]
        return [on_values.coherence_of_unequal_counts(ends.rename(repr).to_dict())]

    def notes(self) -> list[Note]:
        first, notes = self._each()[0], super().notes()
        if _is_coherence(first):
            return notes + self._about_counts()
        return notes + [on_values.trial_baselines()] * _has_divided_trials(first)

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        data = one.data if hasattr(one, "events") else one.data[None]
        return self._channels.arrange(data[:, rows], good)
