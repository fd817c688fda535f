"""The results of several terms, or of several pairs."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ._utils._files import write_text
from ._utils._types import Panels
from .fit._record import OnsetRecord
from .fit.saving._records import write_records
from .report import _several, _tables
from .report._words import distinct_labels
from .result import OnsetResult, record_of

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

__all__ = ["OnsetResults"]


class OnsetResults(dict[str, OnsetResult]):
    """A dict of :class:`OnsetResult` by term or pair, which prints as one table.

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
            ``term``, then the columns of :meth:`OnsetResult.to_data_frame`.
        """
        tables = {name: result.to_data_frame() for name, result in self.items()}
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
        labels = distinct_labels(self._records())
        tables = {
            label: one.to_data_frame() for label, one in zip(labels, self.values())
        }
        write_text(fname, _tables.as_csv(tables), overwrite)

    def plot(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw a panel for each result. Omnibus time courses show their levels.

        Parameters
        ----------
        axes : list of Axes | None
            Where to draw, one for each result.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._report import plot_records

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

    def methods_paragraph(self) -> str:
        """Describe the analysis once, and each result's numbers.

        Returns
        -------
        text : str
            Plain text.
        """
        return _several.methods_paragraph(self._records())

    def add_to_report(self, report: "mne.Report", *, title: str = "Overview") -> None:
        """Add an overview to a report, and then each result's own section.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            Of the overview.
        """
        from .report.figures._report import add_overview, section_titles

        add_overview(self._records(), report, title)
        for result, section in zip(self.values(), section_titles(self._records())):
            result.add_to_report(report, title=section)

    def __repr__(self) -> str:
        return _several.as_text(self._records())

    def _repr_html_(self) -> str:
        return _several.as_html(self._records())
