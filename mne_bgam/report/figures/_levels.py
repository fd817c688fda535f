"""Each condition's or group's own curve."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ...fit._record import OnsetRecord
from ...io.places._place_mean import combine_places
from ...model._posterior import Posterior
from ...questions._region import Region
from ._style import DATA_COLOUR, PALETTE, legend_beside, literal, value_label

_DASHES = ("-", "--", ":", "-.")


def level_curves(record: OnsetRecord) -> dict[str, Posterior]:
    """Give the curves that can be drawn, or say why there are none."""
    if not (curves := record.conditions or record.levels):
        raise ValueError(
            f"The result {record.label!r} keeps no curves of conditions. They come "
            "with a contrast of conditions or groups, unless the field is very large, "
            "and with omnibus=True for a formula's factors."
        )
    return curves


def draw_levels(record: OnsetRecord, ax: Axes, region: Region | None = None) -> None:
    """Draw the curves. A field's are means over some places, or its largest cluster."""
    curves, layout, where = level_curves(record), record.layout, ""
    if region is None:
        places = np.arange(record.stat_obs[0].size)
        where = "\nof all places" * (len(record.dims) > 1)
        if record.retained and len(record.dims) > 1:
            samples = max((cluster.samples for cluster in record.retained), key=len)
            places, where = np.unique(samples % len(places)), "\nin the largest cluster"
        region = Region(places, replace(layout, weights=None))
    # In an interaction, one factor gets the dashes and the others the colours.
    split = [
        name.partition(", ")[::2] if ", " in name else ("", name) for name in curves
    ]
    firsts, others = (list(dict.fromkeys(parts)) for parts in zip(*split))
    if len(firsts) > len(_DASHES):
        split, firsts, others = [pair[::-1] for pair in split], others, firsts
    for (name, curve), (first, other) in zip(curves.items(), split):
        values = region.combined(curve.moments()[0])
        turn, colour = divmod(others.index(other), len(PALETTE))
        # The error of a mean over places is at most the mean of their errors.
        errors = region.chosen((curve.quantile(0.975) - curve.quantile(0.025)) / 2)
        weights = region.layout.weights
        reach = combine_places(
            errors, weights and {k: abs(w) for k, w in weights.items()}
        )
        band = layout.scaling * np.array([values - reach, values + reach])
        ax.fill_between(
            1e3 * record.times, *band, color=PALETTE[colour], alpha=0.15, lw=0
        )
        ax.plot(
            1e3 * record.times,
            layout.scaling * values,
            color=PALETTE[colour],
            ls=_DASHES[(firsts.index(first) + turn) % len(_DASHES)],
            lw=1.2,
            label=literal(name),
        )
    low, high = ax.get_ylim()
    if low < 0 < high:
        ax.axhline(0, color=DATA_COLOUR, lw=0.6, zorder=0)
    ax.margins(x=0, y=0.14)
    ax.set_ylabel(value_label(layout).replace("Effect", "Mean") + where)
    legend_beside(
        ax,
        title="Bands hold 95% or more" if len(region.places) > 1 else "95% bands",
        alignment="left",
        ncols=1 + len(curves) // 11,
    )
