"""A field as an image, in which all that is outside the clusters is faded."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import NullLocator, ScalarFormatter

from ..._utils._types import Array
from ...fit._record import OnsetRecord
from ...io._layout import Axis
from ._style import by_region, head_of, literal, shown_axis

_MOST_ROWS = 400
_MOST_LABELS = 36
FADING = 0.72  # the opacity of the white that covers what is in no cluster
_OUTLYING = 3  # times the upper quartile of the places' peaks; beyond it, colours clip


def colours(record: OnsetRecord) -> tuple[str, float, float]:
    """Give a colour map and its limits, which for a spread start at zero.

    They suit the clusters, so that a bad channel does not make all others pale.
    """
    size = np.abs(record.mean - record.chance)
    size = size * record.mask if record.retained else size
    peaks = size.reshape(-1, size.shape[-1]).max(axis=0)
    usual = np.quantile(peaks[peaks > 0], 0.75, method="lower") if peaks.any() else 1
    reach = record.layout.scaling * (peaks[peaks <= _OUTLYING * usual].max() or 1)
    null = record.layout.scaling * record.chance
    return (
        ("Reds", 0, reach)
        if record.is_joint
        else ("RdBu_r", null - reach, null + reach)
    )


def remark_if_empty(record: OnsetRecord, ax: Axes) -> None:
    """Say so if a result has no cluster, since its colours alone suggest effects."""
    if not record.retained:
        box = {"facecolor": "white", "edgecolor": "0.6", "linewidth": 0.5}
        where: dict[str, Any] = {"ha": "center", "va": "top", "transform": ax.transAxes}
        ax.text(
            0.5, 0.96, "No significant cluster", fontsize="small", bbox=box, **where
        )


def _borders(centres: Array, log: bool = False) -> Array:
    values = np.log(centres) if log else np.asarray(centres, dtype=float)
    half = np.diff(values) / 2 if len(values) > 1 else np.array([0.5])
    borders = np.r_[values[0] - half[0], values[:-1] + half, values[-1] + half[-1]]
    return np.exp(borders) if log else borders


def _outline(mask: Array, x: Array, y: Array, ax: Axes) -> None:
    """Draw the borders between the cells inside a mask and those outside."""
    row, column = np.nonzero(np.diff(mask, axis=0, prepend=False, append=False))
    ax.hlines(y[row], x[column], x[column + 1], color="0.15", lw=0.6)
    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    ax.vlines(x[column], y[row], y[row + 1], color="0.15", lw=0.6)


def share_colours(records: list[OnsetRecord], panels: list[Axes]) -> None:
    """Give the images of one effect in several cells the widest of their scales."""
    kinds = {(r.used.term, r.layout.unit_text, r.chance, r.is_joint) for r in records}
    if len(kinds) > 1 or not all(r.used.by and r.dims[1:] for r in records):
        return
    _, lows, highs = zip(*map(colours, records))
    for ax in panels:
        for mesh in ax.collections:
            if mesh.colorbar is not None:
                mesh.set_clim(min(lows), max(highs))


def draw_image(
    record: OnsetRecord, ax: Axes, across: Axis, up: Axis, values: Array, mask: Array
) -> Any:
    """Draw values of shape (up, across), and fade those outside the mask."""
    (x, xlabel), (y, ylabel) = shown_axis(across), shown_axis(up)
    log = up.name == "frequency" and len(y) > 2 and y.min() > 0
    log = log and bool(np.ptp(np.diff(np.log(y))) < 0.01)
    (cmap, low, high), borders = colours(record), (_borders(x), _borders(y, log))
    mesh = ax.pcolormesh(
        *borders,
        record.layout.scaling * values,
        cmap=cmap,
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    veil = np.ma.masked_array(np.zeros(mask.shape), mask)
    white = ListedColormap([(1, 1, 1, FADING)])
    ax.pcolormesh(*borders, veil, cmap=white, rasterized=True)
    if up.ordered:  # between unordered places, an outline would be all clutter
        _outline(mask, *borders, ax)
    remark_if_empty(record, ax)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if log:
        ax.set_yscale("log")
        ax.yaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
        ax.set_yticks(np.round(y[:: 1 + len(y) // 8], 1))
    if up.values.dtype.kind == "U":
        step = -(-len(y) // _MOST_LABELS)
        ax.set_yticks(y[::step], map(literal, up.values[::step]), fontsize="xx-small")
    elif not up.ordered and not np.array_equal(up.values, y):
        ax.set_yticks([])
    return mesh


def _by_cluster(record: OnsetRecord) -> Array:
    """Order places so that each cluster is one patch, and keep a few hundred."""
    n_times, n_places = record.stat_obs.shape
    owner, held = np.full(n_places, len(record.retained)), np.zeros(n_places)
    start = np.full(n_places, n_times)
    for number, cluster in enumerate(record.retained):
        time, place = np.divmod(cluster.samples, n_places)
        count = np.bincount(place, minlength=n_places)
        takes = count > held
        owner[takes], held[takes] = number, count[takes]
        start[takes] = n_times
        np.minimum.at(start, place[takes[place]], time[takes[place]])
    # Within a cluster, the places that it holds longest lie in the middle.
    rank = np.argsort(np.lexsort((start, -held)))
    order = np.lexsort((np.where(rank % 2, rank, -rank), owner))
    inside, outside = np.split(order, [np.count_nonzero(held)])
    if not len(inside):
        strength = np.abs(record.stat_obs).max(axis=0)
        return np.sort(np.argsort(strength)[-_MOST_ROWS:])
    room = min(len(outside), max(len(inside) // 4, _MOST_LABELS))
    if n_places > _MOST_ROWS:
        outside = outside[np.linspace(0, len(outside) - 1, room).astype(int)]
    rows = np.r_[inside, outside]
    return rows[:: -(-len(rows) // _MOST_ROWS)]


def _mark_regions(regions: dict[str, Array], ax: Axes) -> None:
    """Part the regions by lines, and name each."""
    tops = np.cumsum([len(rows) for rows in regions.values()]) - 0.5
    for name, top in zip(regions, tops):
        ax.axhline(top, color="0.3", lw=0.6)
        ax.annotate(
            name,
            (0, top),
            (3, -2),
            ax.get_yaxis_transform(),
            "offset points",
            va="top",
            fontsize="small",
        )


def draw_plane(record: OnsetRecord, ax: Axes) -> Any:
    """Draw a result with two axes, with its places in an order that shows clusters."""
    first, second = record.layout.axes
    values, mask = record.mean, record.mask
    if second.name == "test_time":  # training runs upward, as in MNE's examples
        return draw_image(record, ax, second, first, values, mask)
    head, count = head_of(record.layout), len(second.values)
    rows, name = np.arange(count), second.name
    is_named = second.values.dtype.kind == "U"  # such places keep their order
    if head is not None and count <= _MOST_ROWS:
        regions = by_region(head)
        rows, name = np.concatenate(list(regions.values())), f"{name}, back to front"
        _mark_regions(regions, ax)
    elif not second.ordered and count > (_MOST_ROWS if is_named else _MOST_LABELS):
        rows = _by_cluster(record)
        name += f", {len(rows)} of {count:,} by cluster" * (len(rows) < count)
    shown = Axis(name, second.values[rows], second.ordered)
    return draw_image(record, ax, first, shown, values.T[rows], mask.T[rows])
