"""The result of a window analysis."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ._export import inference_data
from ._tables import milliseconds
from ._types import Array
from .adapters._layout import Layout


@dataclass(frozen=True, eq=False)
class Localiser:
    """The grand average over all contrasted conditions."""

    layout: Layout
    course: Array
    topography: Array | None
    info: mne.Info | None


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
        The amplitudes that were modelled.
    chance : float
        The centre of each ROPE.
    priors : dict
        All priors, defaults included.
    notes : list of str
        What was left out.
    """

    label: str
    window: tuple[float, float]
    trials: pd.DataFrame
    chance: float
    priors: dict[str, Any]
    notes: list[str]
    _ropes: Array
    _hdi_prob: float
    _draws: dict[str, Array]
    _sample_stats: dict[str, Array]
    _localiser: Localiser

    @property
    def draws(self) -> Array:
        """Posterior draws of the effect."""
        return self._draws["effect"].ravel()

    @property
    def mean(self) -> float:
        """Posterior mean of the effect."""
        return float(self.draws.mean())

    @property
    def hdi(self) -> tuple[float, float]:
        """The shortest interval that holds ``hdi_prob`` of the posterior."""
        ordered = np.sort(self.draws)
        span = int(self._hdi_prob * len(ordered))
        start = np.argmin(ordered[span:] - ordered[: len(ordered) - span])
        return float(ordered[start]), float(ordered[start + span])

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
        ropes, (low, high) = self._ropes, np.array(self.hdi) - self.chance
        share = np.mean(np.abs(self.draws - self.chance) <= ropes[:, None], axis=1)

        def decide(reject: Array, accept: Array) -> Array:
            return np.select([reject, accept], ["reject", "accept"], "undecided")

        return pd.DataFrame(
            {
                "rope": ropes,
                "in_rope": share,
                "decision": decide(share < 1 - self._hdi_prob, share > self._hdi_prob),
                "hdi_decision": decide(
                    max(low, -high) > ropes, max(-low, high) <= ropes
                ),
            }
        )

    @property
    def largest_rejected_rope(self) -> float:
        """The widest of the ROPEs whose ``decision`` is to reject; NaN with none."""
        table = self.to_data_frame()
        return float(table["rope"][table["decision"] == "reject"].max())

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

    def to_inference_data(self) -> Any:
        """Give the draws of the effect and the other parameters to ArviZ."""
        return inference_data(self._draws, self._sample_stats, {}, {})

    def plot(self, *, show: bool = True) -> Any:
        """Draw the collapsed localiser, the raincloud and the posterior together.

        Parameters
        ----------
        show : bool
            Show the figure.
        """
        from .viz._window import plot_all

        return plot_all(self, show)

    def plot_localiser(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the grand average with the window, and its topography if there is one.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            One for the time course, and optionally one for the topography.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_localiser

        return plot_localiser(self, axes, show)

    def plot_raincloud(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw participants' mean amplitudes by condition, or one participant's trials.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_raincloud

        return plot_raincloud(self, axes, show)

    def plot_posterior(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the posterior with its HDI and the largest rejected, or smallest, ROPE.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Show the figure.
        """
        from .viz._window import plot_posterior

        return plot_posterior(self, axes, show)

    def __repr__(self) -> str:
        layout = self._localiser.layout
        mean, low, high, rope = layout.scaling * np.array(
            [self.mean, *self.hdi, self.largest_rejected_rope]
        )
        verdict = (
            "no ROPE rejected" if np.isnan(rope) else f"rejects ROPEs up to ±{rope:.3g}"
        )
        return (
            f"<WindowResult | {self.label}, "
            f"{' to '.join(map(milliseconds, self.window))} ms | "
            f"{mean:.3g}{f' {layout.unit}'.rstrip()}, {self._hdi_prob:.0%} HDI "
            f"[{low:.3g}, {high:.3g}] | {verdict}>"
        )
