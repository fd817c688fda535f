"""Each participant's own curve and onset, partially pooled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ._notes import texts
from ._utils._types import Array, Panels
from .questions._individuals import IndividualsRecord
from .report._people import OfIndividuals, described_individuals, individuals_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["IndividualOnsets"]


@dataclass(frozen=True, eq=False, repr=False)
class IndividualOnsets(OfIndividuals):
    """Participants' own effects, as :meth:`OnsetResult.individuals` returns them.

    Attributes
    ----------
    participants : list of str
        Their names.
    curves, sd : array, shape (n_participants, n_times)
        Posterior mean and SD of each one's effect. Only its noise is shrunk away.
    """

    participants: list[str]
    curves: Array
    sd: Array
    _record: IndividualsRecord

    @property
    def times(self) -> Array:
        """In seconds."""
        return self._record.layout.times

    @property
    def notes(self) -> list[str]:
        """What makes these estimates doubtful."""
        return texts(self._record.notes)

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate who has the wave and when, in seconds and SI units.

        Returns
        -------
        table : pandas.DataFrame
            ``participant``; ``onset`` with its 95% interval ``onset_low, onset_high``;
            ``prob_effect``, that they have the wave, given everyone's data;
            ``bayes_factor``, what their own curve adds to that; and the posterior mean
            of its peak's ``amplitude``. The onset is NaN unless the probability is
            above 0.5 and the Bayes factor at least 3.
        """
        return individuals_table(self._record)

    def plot(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw each participant's effect as a row of colour, sorted by onset.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Two axes: for the typical onset and the spread, and for the rows.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .report.figures._individuals import plot_individuals

        return plot_individuals(self._record, axes, show)

    def __repr__(self) -> str:
        table = described_individuals(self._record)
        return f"<IndividualOnsets | {len(self.participants)} participants>\n{table!r}"


def individual_onsets(record: IndividualsRecord) -> IndividualOnsets:
    """Wrap a record in the public class."""
    return IndividualOnsets(record.participants, record.curves, record.sd, record)
