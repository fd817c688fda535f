"""Figures of verdicts and of Bayes factors over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._utils._arrays import runs
from ...fit._record import OnsetRecord
from ...questions._bands import simultaneous_band
from ...questions._bayes_factor import BayesFactors
from ...questions._verdicts import judge
from .._evidence import STRONG_EVIDENCE, prior_range
from .._words import subject
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    PLAIN,
    Look,
    finish,
    literal,
    new_axes,
    tidy,
)

_VERDICT_COLOURS = {
    "effect": "#CC79A7",
    "negligible": "#009E73",
    "undecided": "#D9D9D9",
}
_DEEPEST_COLOUR = 3  # powers of ten


def draw_verdicts(record: OnsetRecord, rope: float, ax: Axes) -> None:
    """Draw the simultaneous band, and a strip of verdicts along the top."""
    ms, found = 1e3 * record.times, judge(record, rope, 0.95)
    step = ms[1] - ms[0]
    for end, label in zip(simultaneous_band(record, 0.95), ("Simultaneous band", None)):
        ax.plot(
            ms,
            record.layout.scaling * end,
            ":",
            color=MODEL_COLOUR,
            lw=0.9,
            label=label,
        )
    for verdict, colour in _VERDICT_COLOURS.items():
        bars = [
            (ms[a] - step / 2, ms[b] - ms[a] + step) for a, b in runs(found == verdict)
        ]
        ax.broken_barh(
            bars,
            (0.955, 0.035),
            color=colour,
            lw=0,
            transform=ax.get_xaxis_transform(),
            label=verdict.capitalize(),
        )


def plot_bayes_factors(
    factors: BayesFactors, axes: Any, show: bool, look: Look = PLAIN
) -> Figure:
    """Draw stems on a log scale, as Teichmann et al. (2022) do for decoding."""
    layout = factors.dataset.layout
    if len(layout.axes) > 1:
        raise ValueError(
            f"The figure of Bayes factors shows one time course, and the result has "
            f"the axes {layout.dims}. Name the places to average with picks=."
        )
    (ax,) = new_axes(axes, size=(7, 3.4))
    ms, powers = 1e3 * layout.times, factors.log_values / np.log(10)
    ax.vlines(ms, 0, powers, color=look.ink, alpha=0.5, lw=0.4)
    fill: dict[str, Any] = {"color": look.colour}
    if look.colour is None:
        depth = Normalize(-_DEEPEST_COLOUR, _DEEPEST_COLOUR)
        fill = {"c": powers, "cmap": "RdBu_r", "norm": depth, "edgecolors": DATA_COLOUR}
    ax.scatter(
        ms, powers, s=16, linewidths=0.3, zorder=3, label=look.named(None), **fill
    )
    if look.label is not None:
        ax.legend(frameon=False, fontsize="small")
    ax.axhline(0, color=MODEL_COLOUR, lw=0.7)
    for side, words in ((1, "for an effect"), (-1, "for none")):
        bound = side * np.log10(STRONG_EVIDENCE)
        ax.axhline(bound, color=DATA_COLOUR, ls="--", lw=0.7)
        ax.text(
            1.005,
            bound,
            words,
            transform=ax.get_yaxis_transform(),
            va="bottom" if side > 0 else "top",
            fontsize="small",
        )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$" if power else "1")
    )
    prior = f"Cauchy prior of scale {factors.scale:.3g}"
    if factors.interval is not None:
        prior += f", for effects {prior_range(factors.interval)}"
    ax.set(xlabel="Time (ms)", ylabel="Bayes factor, $BF_{10}$")
    if (
        axes is None
    ):  # the caller's axes may be too small for a title, or have their own
        ax.set_title(literal(f"{subject(factors.dataset)}\n{prior}"), fontsize="medium")
    ax.margins(x=0.005)
    tidy(ax)
    return finish(ax, show)
