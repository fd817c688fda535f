"""The figure of one time course."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...fit._record import OnsetRecord
from .._tables import cluster_table
from .._words import subject
from ._evidence import draw_verdicts
from ._image import remark_if_empty
from ._levels import draw_levels
from ._style import (
    CLUSTER_STYLE,
    DATA_COLOUR,
    PLAIN,
    ROPE_COLOUR,
    Look,
    effect_label,
    finish,
    given_axes,
    literal,
    tidy,
)

_HIGHEST_ODDS = 1e6
_CURVE = "posterior"


def draw_clusters(
    record: OnsetRecord, ax: Axes, edges: bool, look: Look = PLAIN
) -> None:
    """Shade the retained clusters and, if asked, draw their edges' intervals."""
    height, colour = ax.get_xaxis_transform(), look.ink
    shade = CLUSTER_STYLE | (
        {} if look.colour is None else {"color": colour, "alpha": 0.08}
    )
    # The edges of each further result on these axes stand a step higher.
    raised = 0.07 * sum(line.get_gid() == _CURVE for line in ax.lines)
    for number, row in enumerate(cluster_table(record).to_dict("records")):
        span = 1e3 * row["onset"], 1e3 * row["offset"]
        ax.axvspan(*span, **shade, label=None if number else look.explaining("Cluster"))
        heights = (("onset", 0.06 + raised), ("offset", 0.025 + raised))
        for name, y in heights if edges else ():
            first = (number, name) == (0, "onset")
            ends = np.array([row[f"{name}_low"], row[f"{name}_high"]])
            bounds = 1e3 * ends.clip(record.times[0], record.times[-1])
            label = look.explaining("Edge, 95% interval") if first else None
            ax.plot(bounds, [y, y], color=colour, lw=2, transform=height, label=label)
            style: dict[str, Any] = {
                "color": colour,
                "ms": 5,
                "transform": height,
                "clip_on": False,
            }
            if not row[f"{name}_censored"]:
                ax.plot(1e3 * row[name], y, "o", **style)
            if row[f"{name}_censored"] or np.isinf(ends).any():
                ax.plot(
                    bounds[int(name == "offset")], y, "<>"[name == "offset"], **style
                )


def draw_effect(
    record: OnsetRecord,
    ax: Axes,
    rope: float | None,
    legend: bool = True,
    look: Look = PLAIN,
) -> None:
    """Draw the data, the posterior with its band, and the clusters with their edges."""
    times, scaling = 1e3 * record.times, record.layout.scaling
    low, high = record.band(0.95)
    null, margin = scaling * record.chance, scaling * (rope or record.rope)
    ax.axhline(null, color=DATA_COLOUR, lw=0.6)
    if margin:
        ax.axhspan(
            null - margin,
            null + margin,
            color=ROPE_COLOUR,
            alpha=0.15,
            lw=0,
            label=look.explaining("ROPE"),
        )
    data = look.explaining("Data")
    ax.plot(
        times, scaling * record.observed, color=look.ink, alpha=0.5, lw=0.8, label=data
    )
    ax.fill_between(
        times, scaling * low, scaling * high, color=look.ink, alpha=0.17, lw=0
    )
    (curve,) = ax.plot(
        times,
        scaling * np.where(np.isfinite(high), record.mean, np.nan),
        color=look.ink,
        lw=1.5,
        label=look.named("Posterior, 95% band"),
    )
    draw_clusters(record, ax, True, look)
    curve.set_gid(_CURVE)
    if rope is not None:
        draw_verdicts(record, rope, ax)
    ax.margins(x=0, y=0.14)
    ax.set_ylabel(effect_label(record.layout, record.is_joint))
    if not legend:
        return
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 0.98),
        ncols=5,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.4,
    )


def _draw_odds(record: OnsetRecord, ax: Axes, look: Look) -> None:
    threshold = record.used.odds
    top = max(_HIGHEST_ODDS, 100 * threshold)
    odds = np.clip(record.odds, 0.01, top)
    ax.plot(1e3 * record.times, odds, color=look.ink, lw=1)
    ax.axhline(threshold, color=DATA_COLOUR, ls="--", lw=1)
    ax.text(
        1.005,
        threshold,
        f"{threshold:g}",
        transform=ax.get_yaxis_transform(),
        va="center",
        fontsize="small",
    )
    draw_clusters(record, ax, False, look)
    ax.set(
        yscale="log", ylim=(min(odds.min(), 1) / 2, 2 * top), ylabel="Posterior odds"
    )
    ax.margins(x=0)


def plot_time_course(
    record: OnsetRecord,
    axes: Any,
    show: bool,
    rope: float | None,
    conditions: bool,
    look: Look,
) -> Figure:
    """Draw the conditions if asked, the effect and the odds, as room allows."""
    heights = (3, 3, 1) if conditions else (3, 1)
    if axes is None:
        size = (8, 7) if conditions else (7, 5)
        axes = plt.subplots(
            len(heights),
            sharex=True,
            figsize=size,
            height_ratios=heights,
            layout="constrained",
        )[1]
    panels = given_axes(axes, tuple(range(1, len(heights) + 1)))
    if conditions:
        if len(panels) == 1:
            look.refuse("the conditions")
        draw_levels(record, panels[0])
        draw_clusters(record, panels[0], edges=len(panels) == 1)
    for ax in panels[conditions : conditions + 1]:
        draw_effect(record, ax, rope, look=look)
    for ax in panels[conditions + 1 :]:
        _draw_odds(record, ax, look)
    for ax in panels:
        tidy(ax)
    title = f"{subject(record)} ({record.n_observations} {record.used.unit}s)"
    above_legend = 6 if conditions else 20 if rope is None else 34
    if look.label is None:  # a named curve may share its axes with others
        remark_if_empty(record, panels[min(int(conditions), len(panels) - 1)])
        panels[0].set_title(
            literal(title), pad=above_legend, fontsize="medium", wrap=True
        )
    panels[-1].set_xlabel("Time (ms)")
    return finish(panels[0], show)
