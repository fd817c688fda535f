"""The results of several terms, pairs, regions or cells."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._notes import on_questions, warn_of
from ._utils._checks import as_generator, check_option
from ._utils._files import write_text
from ._utils._types import Panels, Places, Seed
from .fit._record import OnsetRecord
from .fit.saving._records import write_records
from .questions._component import Component
from .report import _several, _tables
from .report._words import distinct_labels
from .result import OnsetResult, record_of

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

    from .report._evidence import Tables

__all__ = ["OnsetResults"]


class OnsetResults(dict[str, OnsetResult]):
    """A dict of :class:`OnsetResult` by name, which prints as one table.

    Parameters
    ----------
    results : dict of OnsetResult
        By name.
    """

    def __init__(self, results: Mapping[str, OnsetResult] | None = None) -> None:
        super().__init__(results or {})

    def _records(self) -> dict[str, OnsetRecord]:
        return {name: record_of(result) for name, result in self.items()}

    def to_data_frame(self) -> pd.DataFrame:
        """Join the cluster tables.

        Returns
        -------
        table : pandas.DataFrame
            ``term``, which holds the key; the columns of
            :meth:`OnsetResult.to_data_frame`; and what the key stands for: a column for
            each name in ``by``, ``region`` and ``pair``.
        """
        tables = _several.cluster_tables(self._records())
        return pd.concat(tables, names=["term"]).reset_index(0).reset_index(drop=True)

    def to_csv(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write the cluster tables, as :meth:`OnsetResult.to_csv` does.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Replace the file if it exists.
        """
        records = self._records()
        each = _several.cluster_tables(records).values()
        tables = dict(zip(distinct_labels(records), each))
        write_text(fname, _tables.as_csv(tables), overwrite)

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
        """Give a component's latencies and size in each result.

        Parameters
        ----------
        tmin, tmax, sign, fraction, picks, rng, cluster : object
            As in :meth:`OnsetResult.measure`.

        Returns
        -------
        table : pandas.DataFrame
            The tables of :meth:`OnsetResult.measure`, by key and then by measure.
        """
        from .questions._measure import measure
        from .report._measures import joined_measures

        component, records = (
            Component(tmin, tmax, sign, picks, cluster),
            self._records(),
        )
        each = {}
        for name, record in records.items():
            try:
                each[name] = measure(
                    record, component, as_generator(rng), fraction, name
                )
            except ValueError as error:
                raise ValueError(f"For {name!r}: {error}") from None
        signed = [[n for n, one in each.items() if one.sign == s] for s in (1, -1)]
        warn_of(doubts := [on_questions.signs_differ(*signed)] * all(signed))
        return joined_measures(each, _several.key_name(records), doubts)

    def prevalence(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        sign: int | None = None,
    ) -> pd.Series:
        """Estimate the share of the population who would show the effect by their test.

        It allows for the test's false positives (Ince, Paton, Kay and Schyns, 2021).
        It is a lower bound on the share who have the effect, and far too low if people
        have few trials. The results must be those of ``by="participant"``.

        Parameters
        ----------
        tmin, tmax : float | None
            Count those with a cluster that reaches into this window, in seconds.
        sign : 1 | -1 | None
            Count only clusters of this sign.

        Returns
        -------
        prevalence : pandas.Series
            The posterior's mode as ``estimate``, its 95% highest-density interval from
            ``low`` to ``high``, and how many were ``significant`` of ``n``.
        """
        from .questions._prevalence import estimate_prevalence
        from .report._people import prevalence_series

        component = Component(tmin, tmax, sign)
        return prevalence_series(estimate_prevalence(self._records(), component))

    def plot(
        self,
        *,
        axes: Panels = None,
        show: bool = True,
        overlay: bool = False,
        names: Sequence[str] | Mapping[str, str] | None = None,
        colors: Sequence[Any] | Mapping[str, Any] | None = None,
        bayes_factor: bool | Mapping[str, Any] = False,
    ) -> "Figure":
        """Draw a panel for each result, or all curves in one.

        In their panels, omnibus time courses show their levels. The time courses of
        ``by="participant"`` are the rows of one image, for which ``axes`` takes two.

        Parameters
        ----------
        axes : list of Axes | None
            Where to draw, one for each result. With ``overlay``, as in
            :meth:`TimingComparison.plot`.
        show : bool
            Show the figure.
        overlay : bool
            Draw the curves in colour, and beneath them the onset and the peak of each
            one's first cluster.
        names, colors, bayes_factor : object
            For ``overlay``, as in :meth:`TimingComparison.plot`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._overlay import plot_overlay
        from .report.figures._report import plot_records

        check_option("overlay", overlay, (False, True))
        if overlay:
            return plot_overlay(
                self._records(), axes, show, names, colors, bayes_factor
            )
        if names is not None or colors is not None or bayes_factor is not False:
            raise ValueError(
                "names=, colors= and bayes_factor= have no meaning without "
                "overlay=True. Pass it too."
            )
        return plot_records(self._records(), axes, show)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write all results to one HDF5 file, for :func:`read_onsets`.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Replace the file if it exists.
        """
        write_records(self._records(), fname, overwrite)

    def methods_paragraph(self, *, tables: "Tables" = ()) -> str:
        """Describe the analysis once, and each result's numbers.

        Parameters
        ----------
        tables : list
            Describe these too, as :meth:`OnsetResult.methods_paragraph` does.

        Returns
        -------
        text : str
            Plain text.
        """
        from .report._evidence import Extras

        return Extras.of_tables(tables).after(
            _several.methods_paragraph(self._records())
        )

    def add_to_report(
        self, report: "mne.Report", *, title: str = "Overview", tables: "Tables" = ()
    ) -> None:
        """Add an overview to a report, and then each result's own section.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            Of the overview.
        tables : list
            As in :meth:`methods_paragraph`; each adds its table or figure too.
        """
        from .report._evidence import Extras
        from .report.figures._report import add_overview, section_titles

        add_overview(self._records(), report, title, Extras.of_tables(tables))
        for result, section in zip(self.values(), section_titles(self._records())):
            result.add_to_report(report, title=section)

    def __repr__(self) -> str:
        return _several.as_text(self._records())

    def _repr_html_(self) -> str:
        return _several.as_html(self._records())


def records_by_name(results: Mapping[Any, OnsetResult]) -> dict[str, OnsetRecord]:
    """Give the records of any mapping of results. A tuple of levels is a key too."""
    if not isinstance(results, Mapping):
        raise TypeError(
            "results must be a dict of results by name, got a "
            f"{type(results).__name__}. Fit with by=, or pass "
            "{'a': first, 'b': second}."
        )
    records = {
        "/".join(map(str, key)) if isinstance(key, tuple) else str(key): record_of(one)
        for key, one in results.items()
    }
    if len(records) < len(results):
        raise ValueError(
            f"The keys {list(results)} are not all different as text. Rename them."
        )
    return records
