"""Epochs, Evoked and time-frequency objects."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFR, EpochsTFR

from ..._utils._types import Array
from .._layout import Axis, Layout
from ._mne_objects import SensorLoader


class EpochsLoader(SensorLoader):
    """Single trials of one participant, or of several."""

    kinds = (mne.BaseEpochs,)

    def __init__(
        self, epochs: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self.picks, self.combine = picks, combine
        self._collect(epochs)
        # Reading lazy epochs rejects bad ones in place, so that is done to a copy.
        self._recordings = [
            [
                r
                if r.data.preload
                else replace(r, data=r.data.copy().drop_bad(verbose=False))
                for r in person
            ]
            for person in self._recordings
        ]

    @cached_property
    def layout(self) -> Layout:
        return self._channels.layout(Axis("time", self._times))

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        if good and len(one.events):
            data = one.get_data(picks=good, verbose=False)
        else:
            data = np.empty((len(one.events), len(good), len(one.times)))
        return self._channels.arrange(data, good)


class EvokedLoader(SensorLoader):
    """Each participant's average in one or more conditions."""

    kinds = (mne.Evoked,)

    def __init__(
        self, evokeds: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self.picks, self.combine = picks, combine
        self._collect(evokeds)

    @cached_property
    def layout(self) -> Layout:
        return self._channels.layout(Axis("time", self._times))

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        return self._channels.arrange(one.data[None, rows], good)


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
            if re.match(r"<[\w ]*Phase", repr(one)) and "Coherence" not in repr(one):
                raise ValueError(
                    f"Participant {owner!r} has phase, an angle that cannot be "
                    "averaged like power. Compute the TFR with output='power', or "
                    "pass the ITC."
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
        return self._channels.layout(times, freqs, in_sensor_units=False)

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        data = one.data if hasattr(one, "events") else one.data[None]
        return self._channels.arrange(data[:, rows], good)
