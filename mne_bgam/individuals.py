"""Each participant's own curve and onset, partially pooled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ._utils._types import Array, Panels
from .questions._individuals import IndividualsRecord
from .report._tables import individuals_table, readable_individuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["IndividualOnsets"]


@dataclass(frozen=True, eq=False, repr=False)
class IndividualOnsets:
    """Participants' own effects, as :meth:`OnsetResult.individuals` returns them.

    Attributes
    ----------
    participants : list of str
        Their names.
    curves, sd : array, shape (n_participants, n_times)
        Posterior mean and SD of each one's effect, drawn toward the group's.
    """

    participants: list[str]
    curves: Array
    sd: Array
    _record: IndividualsRecord

    @property
    def times(self) -> Array:
        """In seconds."""
        return self._record.layout.times

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate the onsets of the group's first cluster, in seconds.

        Returns
        -------
        table : pandas.DataFrame
            ``participant``, ``onset`` with its 95% interval ``onset_low, onset_high``,
            and ``prob_effect``, that the participant has the cluster's sign there.
            Where that is low, the onset mostly repeats the group's.
        """
        return individuals_table(self._record)

    def plot(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the curves, and the onsets with their intervals.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Two axes.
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
        table = readable_individuals(self._record).to_string(index=False)
        return f"<IndividualOnsets | {len(self.participants)} participants>\n{table}"


def individual_onsets(record: IndividualsRecord) -> IndividualOnsets:
    """Wrap a record in the public class."""
    return IndividualOnsets(record.participants, record.curves, record.sd, record)
