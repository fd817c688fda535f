"""One time course out of a field: the places that a user names, combined."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from .._notes import on_questions
from .._utils._checks import is_number, listing
from .._utils._types import Array
from ..design._dataset import Dataset, groups_of
from ..design._items import ItemErrors
from ..io._base import Participant, all_good
from ..io._labels import as_text
from ..io._layout import Axis, Layout
from ..io._picks import NamedPlaces, Picked, Vertices, is_label, resolve_picks
from ..io.places._place_mean import PlaceMean, combine_places


def _within_range(axis: Axis, bounds: tuple[Any, ...]) -> Array:
    inside = np.zeros(0, dtype=int)
    if len(bounds) == 2 and all(map(is_number, bounds)):
        slack = 1e-9 * np.abs(axis.values).max()
        inside = np.flatnonzero(
            (axis.values >= bounds[0] - slack) & (axis.values <= bounds[1] + slack)
        )
    if not len(inside):
        raise ValueError(
            f"The range {bounds} holds no {axis.name} of the result, which has "
            f"{axis.values.min():g} to {axis.values.max():g}. Give (lowest, highest)."
        )
    return inside


def _on_axis(layout: Layout, axis: Axis, picks: Any) -> Picked:
    """Resolve picks as the fit would have, and give their rows on a result's axis."""
    # Channels are the last axis, unless the fit has combined them.
    has_channels = axis is layout.axes[-1] and not layout.averaged
    if layout.source is not None:
        return resolve_picks(
            picks, Vertices(layout.source["vertices"], layout.source["subject"])
        )
    own = NamedPlaces.of(axis.values.tolist())
    if axis.ordered and isinstance(picks, tuple):
        picks = axis.values[_within_range(axis, picks)]
    if (
        has_channels and layout.offered is None and layout.info is not None
    ):  # an older file
        own = NamedPlaces.of(
            own.names, dict(zip(own.names, layout.info.get_channel_types()))
        )
    # Positions count among the input's channels, of which the fit may have kept few.
    picked = resolve_picks(
        picks, layout.offered if has_channels and layout.offered else own
    )
    row_of = {name: row for row, name in enumerate(own.names)}
    names = [name for name in picked.names if name in row_of]
    if absent := [
        n for n in (picked.asked if names else picked.names) if n not in row_of
    ]:
        raise ValueError(
            f"picks names {listing(absent)}, which the result's {axis.name} axis "
            f"lacks. Choose from {listing(own.names)}."
        )
    return replace(picked, rows=[row_of[name] for name in names], names=names)


def _names(axis: Axis, picked: Picked) -> list[str]:
    values = axis.values[picked.rows].tolist()
    if axis.values.dtype.kind == "U":
        return values
    return [f"{axis.name.replace('_', ' ')} {value:.6g}" for value in values]


def _crossed(each: list[list[str]]) -> list[str]:
    return reduce(lambda names, own: [f"{b} {a}" for a in names for b in own], each)


@dataclass(frozen=True, eq=False)
class Region:
    """Some places of a field, as flat indices, and the layout of their one curve."""

    places: Array
    layout: Layout

    def chosen(self, values: Array, n_leading: int = 1) -> Array:
        """Keep the places, on one axis that follows the leading ones."""
        return values.reshape(*values.shape[:n_leading], -1)[..., self.places]

    def combined(self, values: Array, n_leading: int = 1) -> Array:
        """Give their mean, or their weighted sum."""
        return combine_places(self.chosen(values, n_leading), self.layout.weights)


def is_by_axis(layout: Layout, picks: Any) -> bool:
    """Tell picks for each axis from weights, which are a dict too."""
    return isinstance(picks, Mapping) and any(key in layout.dims[1:] for key in picks)


def find_region(layout: Layout, picks: Any) -> Region:
    """Find the named places. ``picks`` is for the last axis, or a dict by axis."""
    others = layout.axes[1:]
    by_axis = picks if is_by_axis(layout, picks) else {others[-1].name: picks}
    if set(by_axis) != {axis.name for axis in others}:
        example = {axis.name: axis.values[:1].tolist() for axis in others}
        raise ValueError(
            f"This needs one time course, and the result has the axes {layout.dims}. "
            "Name the places to average, as in "
            f"picks={example if len(others) > 1 else example[others[0].name]}; got "
            f"{picks!r}."
        )
    each = [_on_axis(layout, axis, by_axis[axis.name]) for axis in others]
    names = [_names(*pair) for pair in zip(others, each)]
    grid = np.ix_(*(picked.rows for picked in each))
    averaged = [picks.name or "a label"] if is_label(picks) else _crossed(names)
    weights = None
    if any(picked.weights for picked in each):
        shares = [
            list(p.weights.values()) if p.weights else [1 / len(p.rows)] * len(p.rows)
            for p in each
        ]
        weights = dict(zip(_crossed(names), map(math.prod, product(*shares))))
        averaged = [
            ", ".join(
                p.description or ", ".join(own)
                for p, own in zip(each[::-1], names[::-1])
            )
        ]
    course = Layout(
        layout.axes[:1],
        layout.unit,
        layout.scaling,
        tuple(averaged),
        passband=layout.passband,
        usual_lowpass=layout.usual_lowpass,
        baseline_end=layout.baseline_end,
        per=layout.per,
        weights=weights,
        offered=layout.offered,
    )
    return Region(np.ravel_multi_index(grid, layout.shape[1:]).ravel(), course)


def check_own_picks(layout: Layout, picks: Any) -> None:
    """Refuse any picks for a time course but those that it was made from."""
    is_own = picks is None or (is_label(picks) and layout.averaged == (picks.name,))
    if not is_own and layout.averaged:
        own = list(map(as_text, layout.weights or layout.averaged))
        with suppress(ValueError):
            picked = resolve_picks(picks, layout.offered or NamedPlaces.of(own))
            # The fit leaves out a channel that is bad in everyone.
            names = set(picked.names) - set(
                layout.offered.bad if layout.offered else ()
            )
            is_own = picked.weights == layout.weights and names == set(own)
    if not is_own:
        raise ValueError(
            f"picks={picks!r} needs a result over channels or vertices, and this is "
            "one time course. Leave it out, or fit again with those picks."
        )


def region_of(dataset: Dataset, picks: Any) -> Dataset:
    """Combine the named places of each observation into one curve."""
    if len(dataset.layout.axes) == 1:
        check_own_picks(dataset.layout, picks)
        return dataset
    region, items = find_region(dataset.layout, picks), dataset.items
    values, place_mean = region.chosen(dataset.values, 2), PlaceMean(region.layout)
    people = (
        [("the recording", values, groups_of(dataset.design))]
        if dataset.unit == "trial"
        else [
            (name, own[None], np.zeros(1)) for name, own in zip(dataset.names, values)
        ]
    )
    means = np.vstack(
        [
            place_mean(Participant(name, own, labels, good_places=all_good(own))).data
            for name, own, labels in people
        ]
    )
    if isinstance(items, ItemErrors):
        items = replace(items, rows=region.combined(items.rows, 2))
    combined = replace(
        dataset,
        values=means,
        layout=region.layout,
        items=items,
        chance=dataset.chance * region.layout.gain,
        is_difference=dataset.is_difference or not region.layout.gain,
        notes=place_mean.notes(),
    ).without_empty()
    if len(combined.names) == len(dataset.names) or dataset.is_plain_mean:
        return combined
    before, after = (np.std(one.unit_effect) for one in (dataset, combined))
    is_slope = dataset.predictor_sd != 1
    return replace(
        combined,
        predictor_sd=float(dataset.predictor_sd * after / before) if is_slope else 1.0,
        notes=combined.notes + [on_questions.centred_on_all()] * bool(dataset.term),
    )
