"""The adapters that users build. Each hides a loader, which does the work."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._notes import warn_of
from .._utils._checks import check_option
from .._utils._types import Adjacency, Data, Picks
from ._base import Loader
from .loaders._array import ScoresLoader
from .loaders._sensors import EpochsLoader, EvokedLoader, TFRLoader
from .loaders._source import SourceLoader
from .loaders._table import TableLoader
from .people._gather import epochs_as_people, gather
from .places._place_mean import PlaceMean


class Adapter:
    """Data as a user has them, with what is needed to read them."""

    _loader: Loader

    @property
    def names(self) -> list[str]:
        """The participants."""
        return self._loader.names

    @names.setter
    def names(self, names: list[str]) -> None:
        self._loader.names, self._loader.named = [str(name) for name in names], True

    @property
    def chance(self) -> float | None:
        """The null value that the data carry."""
        return self._loader.chance

    @chance.setter
    def chance(self, chance: float | None) -> None:
        self._loader.chance = chance

    def to_data_frame(self) -> pd.DataFrame:
        """Export the data in long format, in SI units and seconds.

        Returns
        -------
        table : pandas.DataFrame
            Columns ``participant``, ``condition``, ``trial``, one for each axis,
            and ``value``. ``trial`` counts a participant's rows from 0. If a
            condition has several averages, ``nave`` has the trials behind each. A
            mean over channels is NaN wherever one of its channels is.
        """
        layout = self._loader.layout
        size = int(np.prod(layout.shape))
        places = np.unravel_index(np.arange(size), layout.shape)
        parts, place_mean = [], PlaceMean(layout)
        has_runs = any(len(set(own)) < len(own) for own in self._loader.conditions())
        for person in map(place_mean, self._loader.participants()):
            n_rows = len(person.data)
            columns: dict[str, Any] = {
                "participant": person.name,
                "condition": np.repeat(person.conditions, size),
                "trial": np.repeat(np.arange(n_rows), size),
            }
            for axis, place in zip(layout.axes, places):
                columns[axis.name] = np.tile(axis.values[place], n_rows)
            columns["value"] = np.array(person.data, dtype=float).ravel()
            if self._loader.has_totals:
                assert person.weights is not None
                columns["total"] = person.weights.ravel()
                columns["value"] = np.round(columns["value"] * columns["total"], 9)
            if person.sd is not None:
                columns["sd"] = person.sd.ravel()
            if has_runs and person.weights is not None and "total" not in columns:
                counts = np.broadcast_to(person.weights, person.data.shape)
                columns["nave"] = counts.ravel()
            parts.append(pd.DataFrame(columns))
        warn_of(place_mean.notes())
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {len(self.names)} participants>"


def loader_of(adapter: Adapter) -> Loader:
    """Give the rest of the package what an adapter hides from users."""
    return adapter._loader  # noqa: SLF001


class EpochsAdapter(Adapter):
    """Single trials of one participant, or of several.

    Parameters
    ----------
    epochs : mne.Epochs | list | dict
        One ``Epochs``, whose trials are then the observations; or one ``Epochs`` or
        ``-epo.fif`` or ``.set`` path per participant; or such a list per condition.
        Epochs that are not preloaded are read one participant at a time.
    picks : str | list | slice | dict | None
        Channel names, indices or a type; or a dict of them with weights to sum them by.
        ``None`` takes the data channels. A channel
        is left out wherever it is marked bad.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    rows : "trials" | "participants"
        What an epoch is. Some labs stack participants' averages as the epochs of one
        file for each condition and group. ``groups="file"`` then tells groups apart.
    """

    def __init__(
        self,
        epochs: Data,
        *,
        picks: Picks = None,
        combine: str | None = "auto",
        rows: str = "trials",
    ) -> None:
        check_option("rows", rows, ("trials", "participants"))
        self._loader = EpochsLoader(
            people := gather(epochs), picks=picks, combine=combine
        )
        if rows == "participants":
            self._loader = EvokedLoader(
                epochs_as_people(people), picks=picks, combine=combine
            )


class EvokedAdapter(Adapter):
    """Each participant's average in one or more conditions.

    Parameters
    ----------
    evokeds : list | dict
        For each participant an ``Evoked``, a list of them (named by their
        ``comment``) or an ``-ave.fif``, ``.erp`` or ``.mat`` path; or such a list per
        condition. Files are matched by name, and objects by order, with ``None`` for
        a missing one.
    picks : str | list | slice | dict | None
        Channel names, indices or a type; or a dict of them with weights to sum them by.
        ``None`` takes the data channels. A channel
        is left out wherever it is marked bad.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    """

    def __init__(
        self, evokeds: Data, *, picks: Picks = None, combine: str | None = "auto"
    ) -> None:
        self._loader = EvokedLoader(evokeds, picks=picks, combine=combine)


class TFRAdapter(Adapter):
    """Time-frequency power, with the axes time, frequency and perhaps channel.

    Parameters
    ----------
    tfrs : mne.time_frequency.EpochsTFR | list | dict
        One ``EpochsTFR``, whose trials are then the observations; or, for each
        participant, an ``EpochsTFR``, an ``AverageTFR`` or a list of those; or such a
        list per condition. Frequencies need not be evenly spaced.
    picks : str | list | slice | dict | None
        Channel names, indices or a type; or a dict of them with weights to sum them by.
        ``None`` takes the data channels.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    """

    def __init__(
        self, tfrs: Data, *, picks: Picks = None, combine: str | None = "auto"
    ) -> None:
        self._loader = TFRLoader(tfrs, picks=picks, combine=combine)


class SourceAdapter(Adapter):
    """Source estimates on one source space, with the axes time and vertex.

    Parameters
    ----------
    stcs : list | dict
        One source estimate per participant, morphed to a common source space, or
        such a list per condition. Take ``.magnitude()`` of vector estimates first.
    src : mne.SourceSpaces | None
        That source space, to find neighbouring vertices from.
    adjacency : scipy.sparse array | None
        Neighbouring vertices, given directly.
    """

    def __init__(
        self,
        stcs: Data,
        *,
        src: mne.SourceSpaces | None = None,
        adjacency: Adjacency = None,
    ) -> None:
        self._loader = SourceLoader(stcs, src=src, adjacency=adjacency)


class ScoresAdapter(Adapter):
    """Decoding scores over time, or temporal generalisation matrices.

    Parameters
    ----------
    scores : array | dict of array
        Scores with the axes that ``dims`` names, or one such array per condition.
    times : array | tuple of array
        In seconds. Training and testing times that differ are given as a pair.
    chance : float
        The score of a classifier that guesses: 0.5 for AUC, 0.25 for the accuracy
        among four balanced classes.
    dims : tuple of str
        ``"participant"``, optionally ``"fold"``, and either ``"time"`` or
        ``"train_time"`` and ``"test_time"``, in the order of the array. Folds are
        averaged, since they share training data and are not independent. A
        searchlight's scores have an axis ``"channel"`` too.
    info : mne.Info | None
        The names and positions of those channels.
    """

    def __init__(
        self,
        scores: ArrayLike | Mapping[str, ArrayLike],
        times: ArrayLike,
        *,
        chance: float,
        dims: Sequence[str] = ("participant", "time"),
        info: mne.Info | None = None,
    ) -> None:
        self._loader = ScoresLoader(scores, times, chance=chance, dims=dims, info=info)


class TableAdapter(Adapter):
    """A table with a row per sample, or with a column per time.

    Parameters
    ----------
    table : pandas.DataFrame | path-like | list | dict
        The table, or a CSV, TSV or xlsx file, perhaps gzipped. It needs the columns
        ``participant``, ``time`` and ``value``, and may have ``condition``,
        ``trial``, ``fold``, ``channel``, ``sd`` (across the trials behind a mean),
        ``nave`` (their number) and ``total`` (the tries behind a count), in any letter
        case. Other columns can be used as predictors, groups or items. In place of
        ``value`` it may have a column for each channel. A list has a table for each
        participant, and a dict such a list for each condition.
    columns : dict | None
        Other names for those columns, as in ``{"value": "eeg"}``.
    time_unit : "s" | "ms" | None
        ``None`` takes the unit from a header such as ``time_ms``, or else means
        seconds; times that look like milliseconds are then refused.
    chance : float | None
        The null value, if it is not 0.
    picks : str | list | dict | None
        Values of the ``channel`` column, or channels' columns, to keep; or a dict of
        them with weights to sum them by.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them when
        ``picks`` is given.
    encoding : str | None
        Of a text file that is neither UTF-8 nor UTF-16.
    """

    def __init__(
        self,
        table: pd.DataFrame | str | Path | Sequence[Any] | Mapping[str, Any],
        *,
        columns: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        chance: float | None = None,
        picks: Picks = None,
        combine: str | None = "auto",
        encoding: str | None = None,
    ) -> None:
        self._loader = TableLoader(
            table,
            columns=columns,
            time_unit=time_unit,
            chance=chance,
            picks=picks,
            combine=combine,
            encoding=encoding,
        )
