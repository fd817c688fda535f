"""What all figures share."""

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._utils._types import Array
from ...io._layout import TIME_AXES, Axis, Layout
from ...io.places._adjacency import positioned, standard_info

SIGN_COLOURS = {1: "#D55E00", -1: "#0072B2", 0: "#009E73"}  # safe for colour blindness
MODEL_COLOUR = "#1B1B1B"
DATA_COLOUR = "#8C8C8C"


def literal(text: Any) -> str:
    """Keep Matplotlib from reading a user's label as mathematics."""
    return str(text).replace("$", r"\$")


def value_label(layout: Layout) -> str:
    """Name the unit of the data as MNE shows it."""
    return {"": "Effect", "score": "Score"}.get(layout.unit, layout.unit)


def effect_label(layout: Layout, is_spread: bool) -> str:
    """Name the unit, and say so if the effect is the spread of several levels."""
    label = value_label(layout)
    return (
        f"Spread of levels ({label})".removesuffix(" (Effect)") if is_spread else label
    )


def shown_axis(axis: Axis) -> tuple[Any, str]:
    """Give the positions and label of an axis, with times in milliseconds."""
    name = literal(axis.name.replace("_", " ").capitalize())
    if axis.name in TIME_AXES:
        return 1e3 * axis.values, f"{name} (ms)"
    if not axis.ordered:
        return np.arange(len(axis.values)), name
    return axis.values, f"{name} (Hz)" if axis.name == "frequency" else name


def given_axes(axes: Any, counts: tuple[int, ...]) -> list[Axes]:
    """Check the axes that a user passed."""
    found = list(np.ravel(np.asarray(axes, dtype=object)))
    if len(found) not in counts or not all(isinstance(ax, Axes) for ax in found):
        raise ValueError(
            f"axes must be {' or '.join(map(str, counts))} Matplotlib Axes, got "
            f"{axes!r}."
        )
    return found


def new_axes(
    axes: Any, count: int = 1, size: tuple[float, float] = (6.5, 3.6)
) -> list[Axes]:
    """Take the user's axes, or make a row of them."""
    if axes is not None:
        return given_axes(axes, (count,))
    return list(
        plt.subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1][0]
    )


def finish(ax: Axes, show: bool) -> Figure:
    """Show the figure of some axes, where a window can open."""
    if show and plt.get_backend().lower() not in ("agg", "pdf", "svg", "ps"):
        plt.show()
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure


def tidy(ax: Axes) -> None:
    """Drop the frame's top and right."""
    ax.spines[["top", "right"]].set_visible(False)


def head_info(info: mne.Info | None) -> mne.Info | None:
    """Give channels as MNE can draw them on a head, or None if they lie on none."""
    if info is None or info["nchan"] < 4 or not positioned(info).all():
        return None
    kind = info.get_channel_types()[0]
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    if kind in ("ecog", "seeg", "dbs") or len(np.unique(places, axis=0)) < len(places):
        return None
    if kind in ("eeg", "csd", "mag"):
        return info
    # MNE would look for each gradiometer's partner, and merge optodes that overlap.
    drawn_as = "mag" if kind == "grad" else "eeg"
    return info.copy().set_channel_types(
        dict.fromkeys(info["ch_names"], drawn_as),
        on_unit_change="ignore",
        verbose="error",
    )


def head_of(layout: Layout) -> mne.Info | None:
    """Give a field's last axis as channels on a head, by its info or by their names."""
    if len(layout.axes) == 1:
        return None
    if layout.info is not None:
        return head_info(layout.info) if layout.dims[-1] == "channel" else None
    names = layout.axes[-1].values
    return head_info(standard_info(names.tolist())) if names.dtype.kind == "U" else None


def by_region(info: mne.Info, clusters: list[Array]) -> Array:
    """Order channels so that neighbours on the head stay together, back to front.

    They are the leaves of Ward's tree, turned to keep consecutive ones close. No one
    order keeps every region whole, so the channels of each cluster, given as flat
    samples, are set far from the others first.
    """
    from scipy.cluster import hierarchy

    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    channels = np.arange(len(places))
    apart = 2 * np.ptp(places, axis=0).max()
    inside = [apart * np.isin(channels, samples % len(places)) for samples in clusters]
    places = np.column_stack([places, *inside])
    order = hierarchy.leaves_list(
        hierarchy.linkage(places, "ward", optimal_ordering=True)
    )
    return (
        order if places[order, 1] @ np.linspace(-1, 1, len(order)) > 0 else order[::-1]
    )
