"""The result of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._utils._checks import check_probability, listing
from ._utils._files import write_text
from ._utils._types import Array, Panels
from .analysis._individuals import pool_individuals
from .analysis._record import OnsetRecord
from .individuals import IndividualOnsets, individual_onsets
from .output import _export, _tables, _words
from .output._saving import write_record

if TYPE_CHECKING:
    import arviz
    import mne
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["OnsetResult"]


@dataclass(frozen=True, eq=False, repr=False)
class OnsetResult:
    """When an effect starts and ends. Get one from a fit or :func:`read_onset`.

    It unpacks as MNE's four values: ``stat_obs, clusters, cluster_p_values, H0``.
    Arrays have the shape of one observation, with the axes :attr:`dims`.

    Attributes
    ----------
    stat_obs : array
        Posterior mean of the effect over its posterior SD: signed, and like a t.
    H0 : array
        The largest cluster mass under each randomisation. The p-values draw on two
        further statistics, so they cannot be recomputed from it alone.
    prob_positive : array
        Posterior probability that the effect lies above ``chance + rope``.
    odds : array
        Posterior odds of an effect in the tested direction; with ``tail=0``, in the
        more probable one. Over several axes, the default forms its candidates from
        odds that are pooled further.
    observed : array
        The unsmoothed estimate.
    label : str
        What was estimated, such as ``"face - car"``.
    chance, rope : float
        The null value and the margin around it, in the data's units.
    observations : list of str
        The participants or trials that were used.
    notes : list of str
        What was left out or averaged, what is doubtful about the times, and every
        warning about the data.
    settings : dict
        The options, with the basis dimension that was used and the versions.
    """

    stat_obs: Array
    H0: Array
    prob_positive: Array
    odds: Array
    observed: Array
    label: str
    chance: float
    rope: float
    observations: list[str]
    notes: list[str]
    settings: dict[str, Any]
    _record: OnsetRecord

    def __post_init__(self) -> None:
        # After dataclasses.replace, tables and figures must show the new values.
        shared = {name: getattr(self, name) for name in _shared_fields()}
        object.__setattr__(self, "_record", replace(self._record, **shared))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.stat_obs, self.clusters, self.cluster_p_values, self.H0))

    @property
    def clusters(self) -> list[tuple[Array, ...]]:
        """Every candidate cluster, as a tuple of index arrays."""
        return [
            np.unravel_index(c.samples, self._record.layout.shape)
            for c in self._record.clusters
        ]

    @property
    def cluster_p_values(self) -> Array:
        """Each candidate's family-wise p-value."""
        return np.array([cluster.p_value for cluster in self._record.clusters])

    @property
    def times(self) -> Array:
        """The first axis, in seconds."""
        return self._record.times

    @property
    def dims(self) -> tuple[str, ...]:
        """Names of the axes."""
        return self._record.dims

    @property
    def coords(self) -> dict[str, Array]:
        """Values along each axis."""
        return self._record.coords

    @property
    def n_observations(self) -> int:
        """How many participants or trials had data."""
        return self._record.n_observations

    @property
    def mean(self) -> Array:
        """Posterior mean of the effect, on the response scale."""
        return self._record.mean

    @property
    def sd(self) -> Array:
        """Posterior SD of the effect."""
        return self._record.sd

    @property
    def condition_means(self) -> dict[str, Array]:
        """Each condition's fitted curve; only the published models have them."""
        return {
            name: curve.moments()[0] for name, curve in self._record.conditions.items()
        }

    def credible_interval(
        self, level: float = 0.95, *, condition: str | None = None
    ) -> tuple[Array, Array]:
        """Give the pointwise, equal-tailed band of the effect.

        Parameters
        ----------
        level : float
            The probability inside the band.
        condition : str | None
            Give the band of one of :attr:`condition_means` instead.

        Returns
        -------
        low, high : array
            On the response scale.
        """
        level = check_probability("level", level)
        if condition is not None and condition not in self._record.conditions:
            raise ValueError(
                f"No curve was fitted for {condition!r}. There are "
                f"{listing(self._record.conditions) or 'none: use a published model'}."
            )
        return self._record.band(level, condition)

    @property
    def mask(self) -> Array:
        """Which samples belong to a retained cluster."""
        return self._record.mask

    @property
    def onset_map(self) -> Array:
        """First retained time at each channel, frequency or vertex; NaN with none."""
        return self._record.onset_map

    @property
    def offset_map(self) -> Array:
        """Last retained time at each channel, frequency or vertex; NaN with none."""
        return self._record.offset_map

    def _seconds(self, name: str) -> float:
        edge = self._record.outer_edge(name)
        return np.nan if edge is None else float(self.times[edge.sample])

    def _interval(self, name: str, outward: int) -> tuple[float, float]:
        edge = self._record.outer_edge(name)
        return (np.nan, np.nan) if edge is None else edge.interval(self.times, outward)

    @property
    def onset(self) -> float:
        """The first retained sample, in seconds; NaN when there is none.

        By default it is the posterior median of the first time off ``chance``.
        """
        return self._seconds("onset")

    @property
    def offset(self) -> float:
        """The last retained sample, in seconds; NaN when there is none.

        By default it is the posterior median of the last time off ``chance``.
        """
        return self._seconds("offset")

    @property
    def onset_interval(self) -> tuple[float, float]:
        """The 95% credible interval of :attr:`onset`; from -inf if it has no bound."""
        return self._interval("onset", -1)

    @property
    def offset_interval(self) -> tuple[float, float]:
        """The 95% credible interval of :attr:`offset`; up to inf if it has no bound."""
        return self._interval("offset", 1)

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate the retained clusters in time order, in seconds and SI units.

        Returns
        -------
        table : pandas.DataFrame
            ``sign, onset, offset, duration, peak_time, peak, p_value``; the intervals
            ``onset_low, onset_high, offset_low, offset_high``; where the odds cross,
            ``onset_crossing, offset_crossing``; whether the window cuts an edge off,
            ``onset_censored, offset_censored``; the extent on every other axis; and the
            posterior medians ``onset_median, offset_median``. An end of an interval
            that the data do not bound is infinite.
        """
        return _tables.cluster_table(self._record)

    def participants(self) -> pd.DataFrame:
        """List who went in.

        Returns
        -------
        table : pandas.DataFrame
            ``participant``, their ``files`` and ``group``, and ``trials: <condition>``
            for each condition of the data, which is missing where they do not say.
        """
        return _tables.participants_table(self._record)

    def to_csv(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write the cluster table and its label so that spreadsheets read text as text.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Replace the file if it exists.
        """
        write_text(fname, _tables.as_csv({self.label: self.to_data_frame()}), overwrite)

    def to_evoked(self, values: str = "mean") -> "mne.Evoked":
        """Convert a time course, or channels by time, to :class:`mne.Evoked`.

        Parameters
        ----------
        values : "mean" | "observed" | "stat_obs" | "prob_positive" | "mask"
            The attribute to convert.
        """
        return _export.to_evoked(self._record, values)

    def to_tfr(self, values: str = "mean") -> "mne.time_frequency.AverageTFR":
        """Convert a time-frequency result to an ``AverageTFR``.

        Parameters
        ----------
        values : "mean" | "observed" | "stat_obs" | "prob_positive" | "mask"
            The attribute to convert.
        """
        return _export.to_tfr(self._record, values)

    def to_source_estimate(
        self, values: str = "mean"
    ) -> "mne.SourceEstimate | mne.VolSourceEstimate | mne.MixedSourceEstimate":
        """Convert a source-space result to the class that it came from.

        Parameters
        ----------
        values : str
            As in :meth:`to_evoked`, or ``"onset_map"``, which has one time point.
        """
        return _export.to_source_estimate(self._record, values)

    def to_inference_data(self) -> "arviz.InferenceData | xarray.DataTree":
        """Give posterior draws to ArviZ.

        Returns
        -------
        data : arviz.InferenceData | xarray.DataTree
            Whichever the installed ArviZ uses. Its posterior has ``"effect"``, the
            model's scalar parameters and, for a published model, ``"curves"``.
        """
        return _export.to_inference_data(self._record)

    def individuals(self) -> IndividualOnsets:
        """Estimate each participant's own curve and onset, partially pooled.

        Returns
        -------
        individuals : IndividualOnsets
            For the first retained cluster of a time course.
        """
        return individual_onsets(pool_individuals(self._record))

    def plot(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the result in the way that suits its axes.

        A time course shows the data, the posterior and the clusters above the odds.
        Two axes give an image with the clusters outlined, with topographies for
        channels. Three give a time-frequency image at the strongest channels.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. A time course takes one for the effect, and a second for
            the odds.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .viz._report import plot_record

        return plot_record(self._record, axes, show)

    def plot_onset_topomap(
        self, *, axes: "Axes | None" = None, show: bool = True
    ) -> "Figure":
        """Draw each channel's onset on the head.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .viz._fields import plot_onset_topomap

        return plot_onset_topomap(self._record, axes, show)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write the whole result to one HDF5 file, for :func:`read_onset`.

        An earlier file stays whole if the writing fails or is interrupted.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-onset.h5``.
        overwrite : bool
            Replace the file if it exists.
        """
        write_record(self._record, fname, overwrite)

    def methods_paragraph(self) -> str:
        """Describe the analysis and its numbers, for a paper.

        Returns
        -------
        text : str
            Plain text.
        """
        return _words.methods_paragraph(self._record)

    def add_to_report(self, report: "mne.Report", *, title: str | None = None) -> None:
        """Add the figure, clusters, methods paragraph and participants to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str | None
            Of the section; by default the result's label.
        """
        from .viz._report import add_to_report

        add_to_report(self._record, report, title)

    def __repr__(self) -> str:
        return _words.as_text(self._record)

    def _repr_html_(self) -> str:
        return _words.as_html(self._record)


def _shared_fields() -> list[str]:
    return [field.name for field in fields(OnsetResult) if field.name != "_record"]


def result_of(record: OnsetRecord) -> OnsetResult:
    """Give a record its public face."""
    shared = {name: getattr(record, name) for name in _shared_fields()}
    return OnsetResult(**shared, _record=record)


def record_of(result: OnsetResult) -> OnsetRecord:
    """Give the rest of the package what a result hides from users."""
    if not isinstance(result, OnsetResult):
        raise TypeError(
            f"An OnsetResult is needed, got a {type(result).__name__}. Of a formula's "
            "results, pass one term's; of an estimator, its result_."
        )
    return result._record  # noqa: SLF001
