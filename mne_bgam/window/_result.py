"""The result of a window analysis."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils._numbers import digits_of, milliseconds
from .._utils._types import Array, Panels
from ..report._export import inference_data
from ..report._words import place_text
from ._localiser import Localiser
from ._posterior import WindowPosterior
from ._saving import read_window_parts, write_window

if TYPE_CHECKING:
    import arviz
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class WindowResult:
    """An effect on mean amplitude, in the data's units.

    Attributes
    ----------
    label : str
        The contrast.
    window : tuple of float
        The first and last sample that were averaged, in seconds.
    trials : pandas.DataFrame
        The amplitudes that were modelled. With missing samples they are adjusted, so
        that each stands for the whole window.
    chance : float
        The centre of each ROPE.
    priors : dict
        All priors, defaults included.
    notes : list of str
        What was left out or pooled.
    """

    label: str
    window: tuple[float, float]
    trials: pd.DataFrame
    chance: float
    priors: dict[str, Any]
    notes: list[str]
    _posterior: WindowPosterior
    _localiser: Localiser

    @property
    def draws(self) -> Array:
        """Posterior draws of the effect."""
        return self._posterior.draws

    @property
    def mean(self) -> float:
        """Posterior mean of the effect."""
        return self._posterior.mean

    @property
    def hdi(self) -> tuple[float, float]:
        """The shortest interval that holds ``hdi_prob`` of the posterior."""
        return self._posterior.hdi

    def to_data_frame(self) -> pd.DataFrame:
        """Decide on the null hypothesis for each ROPE.

        Returns
        -------
        table : pandas.DataFrame
            ``rope``; ``in_rope``, the share of the posterior inside it; ``decision``,
            which is ``"reject"`` if that share is below ``1 - hdi_prob`` and
            ``"accept"`` if above ``hdi_prob``; and ``hdi_decision``, Kruschke's
            stricter rule, by whether the HDI lies wholly outside or inside.
        """
        return self._posterior.decisions()

    @property
    def largest_rejected_rope(self) -> float:
        """The widest of the ROPEs whose ``decision`` is to reject; NaN with none."""
        return self._posterior.largest_rejected_rope

    def summary(self) -> dict[str, float]:
        """Give the effect's mean, SD, HDI, probability and largest rejected ROPE."""
        return {
            "mean": self.mean,
            "sd": float(self.draws.std()),
            "hdi_low": self.hdi[0],
            "hdi_high": self.hdi[1],
            "prob_positive": float(np.mean(self.draws > self.chance)),
            "largest_rejected_rope": self.largest_rejected_rope,
        }

    def to_inference_data(self) -> "arviz.InferenceData | xarray.DataTree":
        """Give the draws of the effect and the other parameters to ArviZ."""
        return inference_data(
            self._posterior.parameters, self._posterior.sample_stats, {}, {}
        )

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write the whole result to one HDF5 file, for :func:`read_window`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-window.h5``.
        overwrite : bool
            Replace the file if it exists.
        """
        parts = {name: value for name, value in vars(self).items() if name[0] != "_"}
        write_window(parts, self._posterior, self._localiser, fname, overwrite)

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw the collapsed localiser, the raincloud and the posterior together.

        Parameters
        ----------
        show : bool
            Show the figure.
        """
        from ._figures import plot_all

        return plot_all(
            self.label, self.window, self.trials, self._posterior, self._localiser, show
        )

    def plot_localiser(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the grand average with the window, and its topography if there is one.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            One for the time course, and optionally one for the topography.
        show : bool
            Show the figure.
        """
        from ._figures import plot_localiser

        return plot_localiser(self._localiser, self.window, axes, show)

    def plot_raincloud(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw participants' mean amplitudes by condition, or one participant's trials.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from ._figures import plot_raincloud

        return plot_raincloud(self.trials, self._localiser.layout, axes, show)

    def plot_posterior(self, *, axes: Panels = None, show: bool = True) -> "Figure":
        """Draw the posterior with its HDI and the largest rejected, or smallest, ROPE.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from ._figures import plot_posterior

        return plot_posterior(
            self._posterior, self.label, self._localiser.layout, axes, show
        )

    def __repr__(self) -> str:
        layout = self._localiser.layout
        low, high = layout.scaling * np.array(self.hdi)
        largest = self.largest_rejected_rope
        null = layout.scaling * self.chance
        if self._posterior.hdi_holds_chance:
            verdict = f"the HDI holds {null:g}: no clear effect"
        elif np.isnan(largest):
            verdict = "no ROPE rejected"
        else:
            verdict = f"rejects ROPEs up to ±{layout.amplitude(largest)}"
            if largest == self.to_data_frame()["rope"].max():
                verdict += ", the largest tried"
        digits = digits_of(layout.times)
        window = " to ".join(milliseconds(time, digits) for time in self.window)
        summary = (
            f"<WindowResult | {self.label}{place_text(layout)}, {window} ms | "
            f"{layout.amplitude(self.mean)}, {self._posterior.hdi_prob:.0%} HDI "
            f"[{low:.3g}, {high:.3g}] | {verdict}>"
        )
        return "\n".join([summary, *(f"Note: {note}" for note in self.notes)])


def read_window(fname: str | Path) -> WindowResult:
    """Read a result that :meth:`WindowResult.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : WindowResult
        The whole result, ready to tabulate and plot.
    """
    parts, posterior, localiser = read_window_parts(fname)
    return WindowResult(**parts, _posterior=posterior, _localiser=localiser)
