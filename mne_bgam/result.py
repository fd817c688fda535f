"""The result of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _export, _report, _tables
from ._analysis import Analysis
from ._checks import check_probability, listing
from ._settings import Settings
from ._types import Array
from ._version import __version__
from .adapters._layout import Layout
from .clusters._cluster import Cluster
from .clusters._familywise import ClusterTest
from .engines._posterior import Posterior
from .models._sample import Sample

if TYPE_CHECKING:
    from .individuals import IndividualOnsets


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
        more probable one.
    observed : array
        The unsmoothed estimate.
    label : str
        What was estimated, such as ``"face - car"``.
    chance, rope : float
        The null value and the margin around it, in the data's units.
    observations : list of str
        The participants or trials that were used.
    notes : list of str
        What was left out or averaged, and every warning about the data.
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
    _layout: Layout
    _posterior: Posterior
    _conditions: dict[str, Posterior]
    _clusters: list[Cluster]
    _sample: Sample | None  # kept for a time course only

    def __iter__(self) -> Iterator[Any]:
        return iter((self.stat_obs, self.clusters, self.cluster_p_values, self.H0))

    @property
    def clusters(self) -> list[tuple[Array, ...]]:
        """Every candidate cluster, as a tuple of index arrays."""
        return [np.unravel_index(c.samples, self._layout.shape) for c in self._clusters]

    @property
    def cluster_p_values(self) -> Array:
        """Each candidate's family-wise p-value."""
        return np.array([cluster.p_value for cluster in self._clusters])

    @property
    def times(self) -> Array:
        """The first axis, in seconds."""
        return self._layout.times

    @property
    def dims(self) -> tuple[str, ...]:
        """Names of the axes."""
        return self._layout.dims

    @property
    def coords(self) -> dict[str, Array]:
        """Values along each axis."""
        return {axis.name: axis.values for axis in self._layout.axes}

    @property
    def n_observations(self) -> int:
        """How many participants or trials had data."""
        return len(self.observations)

    @cached_property
    def mean(self) -> Array:
        """Posterior mean of the effect, on the response scale."""
        return self._posterior.moments()[0]

    @cached_property
    def sd(self) -> Array:
        """Posterior SD of the effect."""
        return self._posterior.moments()[1]

    @property
    def condition_means(self) -> dict[str, Array]:
        """Each condition's fitted curve; only the published models have them."""
        return {name: own.moments()[0] for name, own in self._conditions.items()}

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
        tail = (1 - check_probability("level", level)) / 2
        if condition is not None and condition not in self._conditions:
            raise ValueError(
                f"No curve was fitted for {condition!r}. There are "
                f"{listing(self._conditions) or 'none: use a published model'}."
            )
        posterior = (
            self._posterior if condition is None else self._conditions[condition]
        )
        return posterior.quantile(tail), posterior.quantile(1 - tail)

    @property
    def _retained(self) -> list[Cluster]:
        return [cluster for cluster in self._clusters if cluster.retained]

    @property
    def mask(self) -> Array:
        """Which samples belong to a retained cluster."""
        mask = np.zeros(self._layout.shape, dtype=bool)
        for cluster in self._retained:
            mask.flat[cluster.samples] = True
        return mask

    @property
    def onset_map(self) -> Array:
        """First retained time at each channel, frequency or vertex; NaN with none."""
        mask = self.mask
        return np.where(mask.any(axis=0), self.times[mask.argmax(axis=0)], np.nan)

    @property
    def offset_map(self) -> Array:
        """Last retained time at each channel, frequency or vertex; NaN with none."""
        mask = self.mask[::-1]
        return np.where(mask.any(axis=0), self.times[::-1][mask.argmax(axis=0)], np.nan)

    def _outer_edge(self, name: str) -> Any:
        edges = [getattr(cluster, name) for cluster in self._retained]
        pick = min if name == "onset" else max
        return pick(edges, key=lambda edge: edge.sample, default=None)

    def _seconds(self, name: str, part: str) -> float:
        edge = self._outer_edge(name)
        return np.nan if edge is None else float(self.times[getattr(edge, part)])

    @property
    def onset(self) -> float:
        """The first retained sample, in seconds; NaN when there is none."""
        return self._seconds("onset", "sample")

    @property
    def offset(self) -> float:
        """The last retained sample, in seconds; NaN when there is none."""
        return self._seconds("offset", "sample")

    @property
    def onset_interval(self) -> tuple[float, float]:
        """The 95% credible interval of :attr:`onset`."""
        return self._seconds("onset", "low"), self._seconds("onset", "high")

    @property
    def offset_interval(self) -> tuple[float, float]:
        """The 95% credible interval of :attr:`offset`."""
        return self._seconds("offset", "low"), self._seconds("offset", "high")

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate the retained clusters in time order, in seconds and SI units.

        Returns
        -------
        table : pandas.DataFrame
            ``sign, onset, offset, duration, peak_time, peak, p_value``; the intervals
            ``onset_low, onset_high, offset_low, offset_high``; where the odds cross,
            ``onset_crossing, offset_crossing``; whether the window cuts an edge off,
            ``onset_censored, offset_censored``; and the extent on every other axis.
        """
        return _tables.cluster_table(self._retained, self._layout, self.mean)

    def to_csv(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write the cluster table and its label so that spreadsheets read text as text.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Replace the file if it exists.
        """
        from .io import write_text

        write_text(fname, _tables.as_csv({self.label: self.to_data_frame()}), overwrite)

    def to_evoked(self, values: str = "mean") -> Any:
        """Convert a time course, or channels by time, to :class:`mne.Evoked`.

        Parameters
        ----------
        values : "mean" | "observed" | "stat_obs" | "prob_positive" | "mask"
            The attribute to convert.
        """
        return _export.to_evoked(self, values)

    def to_tfr(self, values: str = "mean") -> Any:
        """Convert a time-frequency result to an ``AverageTFR``.

        Parameters
        ----------
        values : "mean" | "observed" | "stat_obs" | "prob_positive" | "mask"
            The attribute to convert.
        """
        return _export.to_tfr(self, values)

    def to_source_estimate(self, values: str = "mean") -> Any:
        """Convert a source-space result to the class that it came from.

        Parameters
        ----------
        values : str
            As in :meth:`to_evoked`, or ``"onset_map"``, which has one time point.
        """
        return _export.to_source_estimate(self, values)

    def to_inference_data(self) -> Any:
        """Give posterior draws to ArviZ.

        Returns
        -------
        data : arviz.InferenceData | xarray.DataTree
            Whichever the installed ArviZ uses. Its posterior has ``"effect"``, the
            model's scalar parameters and, for a published model, ``"curves"``.
        """
        return _export.to_inference_data(self)

    def individuals(self) -> "IndividualOnsets":
        """Estimate each participant's own curve and onset, partially pooled.

        Returns
        -------
        individuals : IndividualOnsets
            For the first retained cluster of a time course.
        """
        from .individuals import pool_individuals

        return pool_individuals(self)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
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
        from .viz._fields import plot_field
        from .viz._time_course import plot_time_course

        draw = plot_time_course if len(self.dims) == 1 else plot_field
        return draw(self, axes, show)

    def plot_onset_topomap(self, *, axes: Any = None, show: bool = True) -> Any:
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

        return plot_onset_topomap(self, axes, show)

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
        from .io import write_onset

        write_onset(self, fname, overwrite)

    def methods_paragraph(self) -> str:
        """Describe the analysis and its numbers, for a paper.

        Returns
        -------
        text : str
            Plain text.
        """
        return _report.methods_paragraph(self)

    def add_to_report(self, report: Any, *, title: str | None = None) -> None:
        """Add the figure, the table and the methods paragraph to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str | None
            Of the section; by default the result's label.
        """
        _report.add_to_report(self, report, title)

    def _headline(self) -> str:
        return _report.headline(self)

    def __repr__(self) -> str:
        return _report.as_text(self)

    def _repr_html_(self) -> str:
        return _report.as_html(self)


def build_result(
    sample: Sample,
    settings: Settings,
    test: ClusterTest,
    analysis: Analysis,
    remarks: list[str],
) -> OnsetResult:
    """Label an analysis, copying what it shares with the caller's data."""
    effect, layout = sample.effect, sample.layout
    axes = [
        replace(
            axis,
            ordered=axis.ordered and graph is None and axis.values.dtype.kind != "U",
        )
        for axis, graph in zip(layout.axes[1:], test.neighbours.by_axis[1:])
    ]
    layout = replace(layout, axes=(layout.axes[0], *axes))
    used = {f.name: getattr(settings, f.name) for f in fields(settings)}
    used |= {
        "k": analysis.fit.k,
        "priors": settings.priors and dict(settings.priors),
        "sampler_kwargs": settings.sampler_kwargs and repr(settings.sampler_kwargs),
        "unit": sample.unit,
        "randomisation": "sign flips"
        if sample.is_plain_mean
        else "sign flips and permutations",
        "items": sample.items is not None,
        "effective_df": effect.df,
        "versions": {"mne-bgam": __version__, **_report.versions(settings.engine)},
    }
    observed = np.where(effect.usable | (effect.mean != 0), effect.mean, np.nan)
    kept = None
    if len(layout.axes) == 1:
        kept = replace(
            sample, values=np.array(sample.values, dtype=float), cells=None, items=None
        )
    return OnsetResult(
        analysis.stat,
        analysis.null,
        analysis.above,
        analysis.odds,
        sample.chance + sample.scale * observed,
        sample.label,
        sample.chance,
        analysis.margin,
        list(sample.names),
        remarks + sample.notes + analysis.notes,
        used,
        layout,
        analysis.fit.posterior,
        analysis.fit.conditions,
        analysis.clusters,
        kept,
    )
