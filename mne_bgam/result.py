"""The result of a fit.

A method imports what only it needs, so that a first result does not wait for it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._notes import on_fits, texts
from ._utils._checks import as_generator, check_option, check_probability, listing, warn
from ._utils._files import write_text
from ._utils._types import Array, Panels, Places, Seed
from .fit._record import OnsetRecord
from .fit.saving._records import write_record
from .questions._bands import simultaneous_band
from .questions._bayes_factor import JZS_SCALE, bayes_factors
from .questions._component import Component, time_course
from .questions._verdicts import judge, rope_of
from .report import _export, _influence, _tables, _words

if TYPE_CHECKING:
    import arviz
    import mne
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .individuals import IndividualOnsets
    from .report._evidence import Tables

__all__ = ["OnsetResult"]


@dataclass(frozen=True, eq=False, repr=False)
class OnsetResult:
    """When an effect starts and ends. Get one from a fit or :func:`read_onset`.

    It unpacks as MNE's four values: ``stat_obs, clusters, cluster_p_values, H0``.
    Arrays have the shape of one observation, with the axes :attr:`dims`.

    In a test of three levels or more, the effect is their spread: the root mean square
    of their departures from equality. ``stat_obs`` is then like an F.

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
        known = {note.text: note for note in self._record.notes}
        shared["notes"] = [known.get(t) or on_fits.given(t) for t in self.notes]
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
    def sample_p_values(self) -> Array:
        """Each sample's p-value, with strong control of the family-wise error rate.

        They come from the step-down max-t method on the unsmoothed data, so a claim
        about a single sample holds. A result that was saved without them has NaN.
        """
        found = self._record.sample_p_values
        return np.full(self.stat_obs.shape, np.nan) if found is None else found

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
        """A published model's curves, or an omnibus test's unsmoothed level means."""
        curves = self._record.condition_curves
        return {name: curve.moments()[0] for name, curve in curves.items()}

    def credible_interval(
        self,
        level: float = 0.95,
        *,
        condition: str | None = None,
        simultaneous: bool = False,
    ) -> tuple[Array, Array]:
        """Give the equal-tailed band of the effect.

        Parameters
        ----------
        level : float
            The probability inside the band.
        condition : str | None
            Give the band of one of :attr:`condition_means` instead.
        simultaneous : bool
            Hold the whole curve with that probability, and not each sample by itself.
            Over several axes, this band is Bonferroni's, which is conservative.

        Returns
        -------
        low, high : array
            On the response scale.
        """
        level = check_probability("level", level)
        curves = self._record.condition_curves
        if condition is not None and condition not in curves:
            raise ValueError(
                f"No curve was fitted for {condition!r}. There are "
                f"{listing(curves) or 'none: use a published model'}."
            )
        check_option("simultaneous", simultaneous, (False, True))
        if simultaneous:
            return simultaneous_band(self._record, level, condition)
        return self._record.band(level, condition)

    def verdicts(self, rope: float | None = None, *, level: float = 0.95) -> Array:
        """Say at each sample whether there is an effect that matters, or none.

        Parameters
        ----------
        rope : float | None
            The smallest effect that matters, in the data's units (volts, not µV).
            ``None`` takes the fit's :attr:`rope`.
        level : float
            The probability that no verdict in the whole window is wrong.

        Returns
        -------
        verdicts : array of str
            ``"effect"`` where the simultaneous band lies beyond ``chance ± rope``,
            ``"negligible"`` where it lies within, and ``"undecided"`` elsewhere.
        """
        return judge(self._record, rope, check_probability("level", level))

    def bayes_factor(
        self,
        scale: float = JZS_SCALE,
        interval: tuple[float, float] | None = None,
        *,
        picks: Places = None,
    ) -> Array:
        """Give the JZS Bayes factor for an effect against none, at each sample.

        It is that of a t test on the unsmoothed data, as in R's BayesFactor. Groups
        share one variance, and nothing corrects for the number of samples.

        Parameters
        ----------
        scale : float
            Of the Cauchy prior on the standardised effect.
        interval : tuple of float | None
            Cut the prior to these standardised effects. Decoding papers use
            ``(0.5, np.inf)``. The fit's ``tail`` plays no part.
        picks : str | list | dict | None
            Average these places first, as in :meth:`measure`.

        Returns
        -------
        bf10 : array
            Above 1 it favours an effect. It is NaN where the data do not vary.
        """
        return bayes_factors(self._record, scale, interval, picks).values

    def measure(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        sign: int | None = None,
        fraction: float = 0.5,
        picks: Places = None,
        rng: Seed = 0,
        cluster: int | None = None,
    ) -> pd.DataFrame:
        """Give a component's latencies and size, each with a 95% interval.

        Choose the window before you see the result, or the sizes are inflated. A
        measure that the window cuts off, or an ambiguous peak, gets a warning, which
        ``table.attrs["notes"]`` keeps.

        Parameters
        ----------
        tmin, tmax : float | None
            The window that holds the component, in seconds.
        sign : 1 | -1 | None
            Of the component. ``None`` takes that of the largest deviation.
        fraction : float
            Of the peak for the rise and the fall, and of the area for its latency.
        picks : str | list | dict | None
            Over several axes, the channels or vertices to average or to weigh, as in
            the fit. With three axes, a dict by axis, in which a tuple is a range:
            ``{"frequency": (8, 12), "channel": ["Oz"]}``. ``None`` takes the
            :meth:`time_course` of the strongest cluster in the window.
        rng : int | numpy.random.Generator | None
            Source of the posterior draws.
        cluster : int | None
            Name the component by a row of :meth:`to_data_frame`. That gives its sign,
            its places, and its window unless you pass one.

        Returns
        -------
        table : pandas.DataFrame
            ``estimate, low, high`` of ``peak_latency``, ``peak_amplitude``,
            ``rise_latency``, ``fall_latency``, ``area_latency``, ``mean_amplitude`` and
            ``effect_size``, in seconds and SI units. Heights count from :attr:`chance`.
            A crossing outside the window is NaN, and an end without a bound infinite.

        Examples
        --------
        >>> import mne_bgam
        >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
        >>> X, times = study.to_array(), study.times
        >>> table = mne_bgam.estimate_onset(X, times=times).measure(0.1, 0.4)
        >>> print(round(table.loc["area_latency", "estimate"], 2))
        0.25
        """
        from .questions._measure import measure
        from .report._measures import measures_table

        component = Component(tmin, tmax, sign, picks, cluster)
        found = measure(self._record, component, as_generator(rng), fraction)
        return measures_table(found)

    def latencies(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        sign: int | None = None,
        picks: Places = None,
        cluster: int | None = None,
    ) -> pd.DataFrame:
        """Give each participant's own latency and amplitude of a component.

        The aligned mean of the others is shifted and scaled to fit each curve. The
        latencies are not pooled, so they can enter further statistics. For slopes and
        group differences, :func:`regress_latency` also allows for their errors.

        Parameters
        ----------
        tmin, tmax, sign, picks, cluster : object
            As in :meth:`measure`. The window should hold everyone's component.

        Returns
        -------
        table : pandas.DataFrame
            By ``participant``: the ``latency`` of the matched wave's peak and its
            ``se``, in seconds; its ``amplitude`` from :attr:`chance`; and whether the
            component is ``visible``. The latency is NaN if the data speak against a
            component. ``table.attrs["reliability"]`` is the share of the latencies'
            variance that is not due to error.
        """
        from .questions._latencies import estimate_latencies
        from .report._latencies import latencies_table

        component = Component(tmin, tmax, sign, picks, cluster)
        table = latencies_table(
            estimate_latencies(self._record, component, "latencies")
        )
        table.attrs["component"] = asdict(component)  # for a report to draw it
        return table

    def plot_latencies(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        sign: int | None = None,
        picks: Places = None,
        cluster: int | None = None,
        axes: Panels = None,
        show: bool = True,
    ) -> "Figure":
        """Draw each participant's curve with its match, and the latency's interval.

        Parameters
        ----------
        tmin, tmax, sign, picks, cluster : object
            As in :meth:`latencies`.
        axes : list of Axes | None
            Where to draw, one for each participant.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .questions._latencies import estimate_latencies
        from .report.figures._latencies import plot_latencies

        component = Component(tmin, tmax, sign, picks, cluster)
        found = estimate_latencies(self._record, component, "plot_latencies")
        return plot_latencies(found, axes, show)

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
        """When the first cluster's wave leaves ``chance``, in seconds; NaN with none.

        By default it is the posterior median for a typical participant, before the
        low-pass filter. It may thus lie inside the cluster, or within missing data.
        """
        return self._seconds("onset")

    @property
    def offset(self) -> float:
        """When the last cluster's wave is back at ``chance``, as :attr:`onset`."""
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
            that the data do not bound is infinite. Last come the cluster's first and
            last times with a significant :attr:`sample_p_values`, ``present_from,
            present_to``; and the largest effect that the simultaneous band allows
            between it and its neighbours, ``hidden_before, hidden_after``; and the SD
            of the onset between participants, ``spread, spread_low, spread_high``,
            which is NaN if the edges are those of a mean.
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

    def influence(self, *, rng: Seed = 0) -> pd.DataFrame:
        """Run the analysis again without each participant in turn.

        Parameters
        ----------
        rng : int | numpy.random.Generator | None
            Source of the randomisations.

        Returns
        -------
        table : pandas.DataFrame
            By the ``participant`` who is left out, the first cluster's ``onset``,
            ``peak`` and ``p_value``. The onset is NaN if the cluster is then not kept.
            If the result has no cluster, each row shows the first that appears, or
            else the best candidate. Predictors stay centred on the whole sample.
        """
        table = _influence.influence_table(self._record, as_generator(rng))
        for note in table.attrs["notes"]:
            warn(note)
        return table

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

    def time_course(self, cluster: int = 0, *, picks: Places = None) -> "OnsetResult":
        """Give a cluster's own curve, on which all that needs one time course works.

        Each participant is projected on the cluster's pattern over the other axes, and
        over the levels if there are several. That pattern is estimated without them.

        Parameters
        ----------
        cluster : int
            A row of :meth:`to_data_frame`.
        picks : str | list | dict | None
            Take these places instead, as in :meth:`measure`. Their curve gets a test of
            its own, as if they had been picked in the fit, so choose them beforehand.

        Returns
        -------
        course : OnsetResult
            With one axis and one cluster, which keeps its sign and p-value. The curve
            is in the data's unit, scaled to the cluster's strongest place. A signed
            time course is its own curve, with all its clusters.
        """
        number = None if picks is not None and cluster == 0 else cluster
        return result_of(
            time_course(self._record, Component(picks=picks, cluster=number))
        )

    def individuals(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        sign: int | None = None,
        picks: Places = None,
        cluster: int | None = None,
    ) -> "IndividualOnsets":
        """Estimate who has a wave, and each participant's own curve and onset.

        In the model, a participant has the group's wave at their own size, latency and
        duration, or lacks it. It is best with the single trials in the fit.

        Parameters
        ----------
        tmin, tmax, sign, picks, cluster : object
            As in :meth:`measure`.

        Returns
        -------
        individuals : IndividualOnsets
            For the first such cluster of a time course, or the strongest of a field.
            Without a cluster, for a time course's strongest deviation, with a warning.
        """
        from .individuals import individual_onsets
        from .questions._individuals import pool_individuals

        component = Component(tmin, tmax, sign, picks, cluster)
        return individual_onsets(pool_individuals(self._record, component))

    def plot(
        self,
        *,
        axes: Panels = None,
        show: bool = True,
        rope: float | None = None,
        conditions: bool | None = None,
        picks: Places = None,
        color: Any = None,
        label: str | None = None,
    ) -> "Figure":
        """Draw the result in the way that suits its axes.

        A time course shows the data, the posterior and the clusters above the odds.
        Several axes give an image in which all outside the clusters is faded. Below it,
        each of the strongest clusters has its :meth:`time_course` and its topography.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. A time course takes one for the effect, and a second for
            the odds. With several axes, only the image is drawn there.
        show : bool
            Show the figure.
        rope : float | None
            Add a time course's simultaneous band, and its :meth:`verdicts` for this
            margin.
        conditions : bool | None
            Draw each condition's or group's own curve, in a first panel. ``None`` does
            so for an omnibus test.
        picks : str | list | dict | None
            Draw the mean of these places instead, named as in :meth:`measure`.
        color : color | None
            Of the effect's curve, its band and its edges.
        label : str | None
            Its name in the legend. No title is drawn then, so that several results can
            share one set of axes.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._report import plot_record
        from .report.figures._style import Look

        margin = None if rope is None else rope_of(self._record, rope)
        look = Look(color, label)
        return plot_record(self._record, axes, show, margin, conditions, picks, look)

    def plot_bayes_factor(
        self,
        scale: float = JZS_SCALE,
        interval: tuple[float, float] | None = None,
        *,
        picks: Places = None,
        axes: "Axes | None" = None,
        show: bool = True,
        color: Any = None,
        label: str | None = None,
    ) -> "Figure":
        """Draw the Bayes factors over time, on a log scale.

        Parameters
        ----------
        scale, interval, picks : object
            As in :meth:`bayes_factor`. Several axes need ``picks``.
        axes : matplotlib.axes.Axes | None
            Where to draw. Their title is left as it is.
        show : bool
            Show the figure.
        color : color | None
            Of the points. ``None`` colours them by their evidence.
        label : str | None
            Their name in a legend.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._evidence import plot_bayes_factors
        from .report.figures._style import Look

        factors = bayes_factors(self._record, scale, interval, picks)
        return plot_bayes_factors(factors, axes, show, Look(color, label))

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
        from .report.figures._fields import plot_onset_topomap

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

    def methods_paragraph(
        self,
        *,
        tables: "Tables" = (),
        rope: float | None = None,
        bayes_factor: bool | Mapping[str, Any] = False,
    ) -> str:
        """Describe the analysis and its numbers, for a paper.

        Parameters
        ----------
        tables : list
            Describe these too: from :meth:`measure`, :meth:`latencies`,
            :func:`compare_onsets`, :func:`compare_measures`, :func:`compare_timing`,
            :func:`regress_latency` or
            :func:`mne_bgam.study.plan`.
        rope : float | None
            Add the :meth:`verdicts` for this margin.
        bayes_factor : bool | dict
            Add the Bayes factors; a dict has the arguments of :meth:`bayes_factor`.

        Returns
        -------
        text : str
            Plain text.
        """
        from .report._evidence import Extras

        extras = Extras.of(self._record, tables, rope, bayes_factor)
        return extras.paragraph(self._record)

    def add_to_report(
        self,
        report: "mne.Report",
        *,
        title: str | None = None,
        tables: "Tables" = (),
        rope: float | None = None,
        bayes_factor: bool | Mapping[str, Any] = False,
    ) -> None:
        """Add the figure, clusters, methods paragraph and participants to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str | None
            Of the section; by default the result's label.
        tables, rope, bayes_factor : object
            As in :meth:`methods_paragraph`; each adds its table or figure too.
        """
        from .report._evidence import Extras
        from .report.figures._report import add_to_report

        extras = Extras.of(self._record, tables, rope, bayes_factor)
        add_to_report(self._record, report, title, extras)

    def __repr__(self) -> str:
        return _words.as_text(self._record)

    def _repr_html_(self) -> str:
        return _words.as_html(self._record)


def _shared_fields() -> list[str]:
    return [field.name for field in fields(OnsetResult) if field.name != "_record"]


def result_of(record: OnsetRecord) -> OnsetResult:
    """Wrap a record in the public result class."""
    shared = {name: getattr(record, name) for name in _shared_fields()}
    shared["notes"] = texts(record.notes)
    return OnsetResult(**shared, _record=record)


def record_of(result: OnsetResult) -> OnsetRecord:
    """Give the rest of the package what a result hides from users."""
    if not isinstance(result, OnsetResult):
        raise TypeError(
            f"An OnsetResult is needed, got a {type(result).__name__}. Of a formula's "
            "results, pass one term's; of an estimator, its result_."
        )
    return result._record  # noqa: SLF001
