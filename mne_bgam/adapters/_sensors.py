"""Epochs, Evoked and time-frequency objects."""

from functools import cached_property
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFR, EpochsTFR

from .._types import Array
from ._layout import Axis, Layout
from ._mne_objects import SensorAdapter


class EpochsAdapter(SensorAdapter):
    """Single trials of one participant, or of several.

    Parameters
    ----------
    epochs : mne.Epochs | list | dict
        One ``Epochs``, whose trials are then the observations; or one ``Epochs`` or
        ``-epo.fif`` path per participant; or such a list per condition. Epochs that
        are not preloaded are read one participant at a time.
    picks : str | list | slice | None
        Channel names, indices or a type. ``None`` takes the data channels. A channel
        is left out wherever it is marked bad.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    """

    _kinds = (mne.BaseEpochs,)

    def __init__(
        self, epochs: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self._picks, self._combine = picks, combine
        self._collect(
            epochs, lambda p: mne.read_epochs(p, preload=False, verbose=False)
        )
        # Reading lazy epochs rejects bad ones in place, so a copy takes the blow.
        self._objects = [
            [
                (label, one if one.preload else one.copy().drop_bad(verbose=False))
                for label, one in own
            ]
            for own in self._objects
        ]

    @cached_property
    def _layout(self) -> Layout:
        return self._channels.layout(Axis("time", self._times))

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        if good and len(one.events):
            data = one.get_data(picks=good, verbose=False)
        else:
            data = np.empty((len(one.events), len(good), len(one.times)))
        return self._channels.arrange(data, good)


class EvokedAdapter(SensorAdapter):
    """Each participant's average in one or more conditions.

    Parameters
    ----------
    evokeds : list | dict
        For each participant an ``Evoked``, a list of them (named by their
        ``comment``) or an ``-ave.fif`` path; or ``{condition: [Evoked, ...]}`` with
        the participants in the same order, and ``None`` for a missing one.
    picks : str | list | slice | None
        Channel names, indices or a type. ``None`` takes the data channels. A channel
        is left out wherever it is marked bad.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    """

    _kinds = (mne.Evoked,)

    def __init__(
        self, evokeds: Any, *, picks: Any = None, combine: Any = "auto"
    ) -> None:
        self._picks, self._combine = picks, combine
        self._collect(evokeds, lambda path: mne.read_evokeds(path, verbose=False))
        self._objects = [
            [pair for pair in own if pair[1].kind != "standard_error"]
            for own in self._objects
        ]

    @cached_property
    def _layout(self) -> Layout:
        return self._channels.layout(Axis("time", self._times))

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        return self._channels.arrange(one.data[None, rows], good)


class TFRAdapter(SensorAdapter):
    """Time-frequency power, with the axes time, frequency and perhaps channel.

    Parameters
    ----------
    tfrs : mne.time_frequency.EpochsTFR | list | dict
        One ``EpochsTFR``, whose trials are then the observations; or, for each
        participant, an ``EpochsTFR``, an ``AverageTFR`` or a list of those; or such a
        list per condition. Frequencies need not be evenly spaced.
    picks : str | list | slice | None
        Channel names, indices or a type. ``None`` takes the data channels.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    """

    _kinds = (AverageTFR, EpochsTFR)

    def __init__(self, tfrs: Any, *, picks: Any = None, combine: Any = "auto") -> None:
        self._picks, self._combine = picks, combine
        self._collect(tfrs)
        freqs = self._each()[0].freqs
        for owner, one in zip(self._owners(), self._each()):
            if np.iscomplexobj(one.data) or one.data.ndim > 3 + hasattr(one, "events"):
                raise ValueError(
                    f"Participant {owner!r} has complex or per-taper coefficients. "
                    "Compute the TFR with output='power'."
                )
            if len(one.freqs) != len(freqs) or not np.allclose(one.freqs, freqs):
                raise ValueError(
                    f"Participant {owner!r} has the frequencies {one.freqs}, and the "
                    f"first has {freqs}. Compute every TFR with the same freqs."
                )

    @cached_property
    def _layout(self) -> Layout:
        freqs = Axis("frequency", np.array(self._each()[0].freqs, dtype=float))
        times = Axis("time", self._times)
        return self._channels.layout(times, freqs, in_sensor_units=False)

    def _values(self, one: Any) -> Array:
        good = self._channels.good(one.info)
        rows = [one.ch_names.index(name) for name in good]
        data = one.data if hasattr(one, "events") else one.data[None]
        return self._channels.arrange(data[:, rows], good)
