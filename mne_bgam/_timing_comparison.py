"""The timing of a whole design."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from ._utils._checks import as_generator
from ._utils._types import Panels, Places, Seed
from .questions._component import Component
from .questions._timing import compare_all
from .report._evidence import Extras
from .report._methods import method_sentences
from .report._timing import TimingTables
from .report._words import distinct_labels
from .result import OnsetResult
from .results import records_by_name

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure


class TimingComparison(TimingTables):
    """What :func:`compare_timing` returns. Times are in seconds.

    An interval's end is infinite where the data set it no bound, and an estimate is NaN
    where a curve has no wave or no cluster.

    Attributes
    ----------
    curves : pandas.DataFrame
        By result: ``onset``, the time of the ``peak``, and the ``spread`` of the onset
        between participants, each with ``_low`` and ``_high``. The onsets draw on all
        curves, and so may depart from those that the results print.
    pairs : pandas.DataFrame
        By ``"a - b"``: ``delay`` and ``onset``, each with ``_low`` and ``_high``. The
        95% intervals of either hold for all pairs together.
    terms : pandas.DataFrame
        By factor, and by interaction as in ``"a:b"``: ``delay_p`` and ``onset_p``.
    notes : list of str
        What makes any of these doubtful.
    """

    def plot(
        self,
        *,
        names: Sequence[str] | Mapping[str, str] | None = None,
        colors: Sequence[Any] | Mapping[str, Any] | None = None,
        bayes_factor: bool | Mapping[str, Any] = False,
        delays: bool | None = None,
        axes: Panels = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the curves with their bands, and their onsets and peaks in order.

        Parameters
        ----------
        names, colors : list | dict | None
            Of the curves, in the results' order or by their keys.
        bayes_factor : bool | dict
            Add a strip of Bayes factors for each curve; a dict has the arguments of
            :meth:`OnsetResult.bayes_factor`.
        delays : bool | None
            Add each curve's delay after the first, along the wave. ``None`` does so in
            a new figure, if some waves differ in shape.
        axes : Axes | list of Axes | None
            Where to draw: one, which is divided, or one for each panel.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._overlay import plot_timing

        return plot_timing(
            self._timing, axes, show, names, colors, bayes_factor, delays
        )

    def methods_paragraph(self) -> str:
        """Describe the fits, the comparison and its numbers, for a paper.

        Returns
        -------
        text : str
            Plain text.
        """
        records = self._timing.records
        labels = distinct_labels(records)
        fits = method_sentences(dict(zip(labels, records.values())))
        return Extras.of_tables(self).after(fits)

    def add_to_report(self, report: "mne.Report", *, title: str = "Timing") -> None:
        """Add the paragraph, the tables and the figure to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            Of the section.
        """
        from .report.figures._report import TAGS, add_tables

        text = f"<p>{escape(self.methods_paragraph())}</p>"
        report.add_html(text, "Methods", section=title, tags=TAGS)
        add_tables(Extras.of_tables(self), report, title)


def compare_timing(
    results: Mapping[Any, OnsetResult],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    sign: int | None = None,
    factors: Sequence[str] | None = None,
    paired: bool | None = None,
    picks: Places = None,
    rng: Seed = 0,
) -> TimingComparison:
    """Compare when a component comes in any number of results.

    ``delay`` asks whether the wave in the window is shifted, whatever its size, and is
    the more powerful test. ``onset`` asks whether it starts at another time.

    Parameters
    ----------
    results : dict of OnsetResult
        By name, as ``estimate_onset(..., by=...)`` gives them. A delay needs a wave in
        the window, and an onset needs a cluster that reaches into it.
    tmin, tmax : float | None
        The window that holds the component in all results, in seconds.
    sign : 1 | -1 | None
        Of the component whose onset and peak are timed. ``None`` takes that of the
        first cluster in the window.
    factors : list of str | None
        Names for the parts of keys such as ``"colour/fast"``. ``None`` takes those of
        ``by`` and ``regions``, or else all results as the levels of one factor.
    paired : bool | None
        As in :func:`compare_onsets`, for every two results. With ``None``, who is in
        which result decides whether a factor lies within or between participants.
    picks : str | list | dict | None
        The places to average, in results that have several axes. With ``None``, delays
        use all places, and onsets and peaks the strongest cluster in the window.
    rng : int | numpy.random.Generator | None
        Source of the draws of onsets and peaks. Delays do not depend on it.

    Returns
    -------
    timing : TimingComparison
        With the tables ``curves``, ``pairs`` and ``terms``.

    Examples
    --------
    >>> import mne_bgam
    >>> import numpy as np
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # sampled at 250 Hz
    >>> X, times = study.to_array(), study.times
    >>> data = {"late": np.roll(X[10:], 10, axis=1), "early": X[:10]}
    >>> results = mne_bgam.estimate_onset(data, times=times, by="condition", rng=0)
    >>> timing = mne_bgam.compare_timing(results, tmin=0.1, tmax=0.45, paired=False)
    >>> print(round(timing.pairs.loc["late - early", "delay"], 2))
    0.04
    """
    records = records_by_name(results)
    component = Component(tmin, tmax, sign, picks)
    return TimingComparison(
        compare_all(records, component, factors, paired, as_generator(rng))
    )
