"""What all figures share."""

from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from ..._utils._types import Array
from ...io._layout import TIME_AXES, Axis, Layout
from ...io.places._adjacency import positioned, standard_info

# Each of these stands for a condition or a result. They are the palette of Okabe and
# Ito, which is safe for colour blindness, with a darker yellow.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#1B1B1B",
    "#8A7F00",
)
# A cluster has one colour, which no condition has. Its curve shows its sign.
CLUSTER_STYLE: dict[str, Any] = {
    "color": "#F0E442",
    "alpha": 0.28,
    "lw": 0,
    "zorder": 0,
}
MODEL_COLOUR = "#1B1B1B"
DATA_COLOUR = "#8C8C8C"
ROPE_COLOUR = "#7B3294"
_MIDLINE = 0.012  # metres to either side


@dataclass(frozen=True)
class Look:
    """The colour and the name that a user gave a curve, to set it beside others."""

    colour: Any = None
    label: str | None = None

    def __post_init__(self) -> None:
        if self.colour is not None and not is_color_like(self.colour):
            raise ValueError(
                f"color must be one that Matplotlib knows, such as 'C1' or '#0072B2'; "
                f"got {self.colour!r}."
            )

    @property
    def ink(self) -> Any:
        """The colour of the curve."""
        return MODEL_COLOUR if self.colour is None else self.colour

    def named(self, default: str | None) -> str | None:
        """Give the curve's entry in the legend."""
        return default if self.label is None else literal(self.label)

    def explaining(self, entry: str) -> str | None:
        """Give an entry that explains a mark, unless the legend names curves."""
        return entry if self.label is None else None

    def refuse(self, figure: str) -> None:
        """Refuse both, for a figure that has no one curve."""
        if self.colour is not None or self.label is not None:
            raise ValueError(
                f"color= and label= are for one curve, and this figure shows {figure}. "
                "Leave them out, or draw one curve: pass picks= for several axes, and "
                "conditions=False."
            )


PLAIN = Look()


def literal(text: Any) -> str:
    """Keep Matplotlib from reading a user's label as mathematics."""
    return str(text).replace("$", r"\$")


def value_label(layout: Layout) -> str:
    """Name the unit of the data as MNE shows it."""
    unit = {"": "Effect", "score": "Score"}.get(layout.unit, layout.unit)
    return literal(f"{unit} per {layout.per}") if layout.per else unit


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


def legend_beside(ax: Axes, *entries: Any, **options: Any) -> None:
    """Put a legend to the right, or inside if the figure would not make room there."""
    figure = ax.get_figure()
    if figure is not None and figure.canvas.figure.get_layout_engine() is not None:
        options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax.legend(
        *entries, frameon=False, fontsize="small", title_fontsize="small", **options
    )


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


def by_region(info: mne.Info) -> dict[str, Array]:
    """Sort channels into the left, the midline and the right, each from back to front.

    Only a channel's own position decides, so all results of a study have one order.
    """
    x, y = np.array([channel["loc"][:2] for channel in info["chs"]]).T
    order = np.lexsort((info["ch_names"], np.abs(x), y.round(3)))
    side = np.sign(x[order]) * (np.abs(x[order]) > _MIDLINE)
    sides = {"right": 1, "midline": 0, "left": -1}
    return {name: order[side == s] for name, s in sides.items() if s in side}
