"""One time course out of a field: the mean of the places that a user names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils._checks import is_number, listing
from .._utils._types import Array
from ..design._dataset import Dataset, groups_of
from ..design._items import ItemErrors
from ..io._base import Participant, all_good
from ..io._labels import spelt_as
from ..io._layout import Axis, Layout
from ..io.loaders._source import is_label, source_rows
from ..io.places._place_mean import PlaceMean


def _by_name(axis: Axis, wanted: list[Any]) -> Array:
    known = axis.values.tolist()
    wanted = [spelt_as(one, known) for one in wanted]
    if absent := [one for one in wanted if one not in known] or [None] * (not wanted):
        raise ValueError(
            f"picks names {listing(absent)}, which the result's {axis.name} axis "
            f"lacks. Choose from {listing(known)}."
        )
    return np.unique([known.index(one) for one in wanted])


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


def place_indices(layout: Layout, picks: Any) -> list[Array]:
    """Find the named places on each axis after the first."""
    if layout.source is not None and is_label(picks):
        return [source_rows(picks, layout.source["vertices"])]
    others = layout.axes[1:]
    by_axis = picks if isinstance(picks, Mapping) else {others[-1].name: picks}
    if picks is None or set(by_axis) != {axis.name for axis in others}:
        example = {axis.name: axis.values[:1].tolist() for axis in others}
        raise ValueError(
            f"This needs one time course, and the result has the axes {layout.dims}. "
            "Name the places to average, as in "
            f"picks={example if len(others) > 1 else example[others[0].name]}; got "
            f"{picks!r}."
        )
    return [
        _within_range(axis, by_axis[axis.name])
        if axis.ordered and isinstance(by_axis[axis.name], tuple)
        else _by_name(axis, np.ravel(by_axis[axis.name]).tolist())
        for axis in others
    ]


def _names(axis: Axis, index: Array) -> list[str]:
    values = axis.values[index].tolist()
    if axis.values.dtype.kind == "U":
        return values
    return [f"{axis.name.replace('_', ' ')} {value:.6g}" for value in values]


def place_names(layout: Layout, picks: Any) -> tuple[str, ...]:
    """Name each of the places that are picked, or their label."""
    if is_label(picks):
        return (picks.name or "a label",)
    names = [""]
    for axis, index in zip(layout.axes[1:], place_indices(layout, picks)):
        names = [f"{b} {a}".strip() for a in names for b in _names(axis, index)]
    return tuple(names)


def region_of(dataset: Dataset, picks: Any) -> Dataset:
    """Average the named places. ``picks`` is for the last axis, or a dict by axis."""
    layout = dataset.layout
    if len(layout.axes) == 1:
        if picks is None or set(np.ravel(picks).tolist()) == set(layout.averaged):
            return dataset
        raise ValueError(
            f"picks={picks!r} needs a result over channels or vertices, and this is "
            "one time course. Leave it out, or fit again with those picks."
        )
    indices = place_indices(layout, picks)

    def chosen(values: Array) -> Array:
        places: tuple[Any, ...] = (..., *np.ix_(*indices))
        return values[places].reshape(*values.shape[:2], -1)

    values, items = chosen(dataset.values), dataset.items
    place_mean = PlaceMean(place_names(layout, picks))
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
        items = replace(items, rows=chosen(items.rows).mean(axis=2, dtype=float))
    course = Layout(
        layout.axes[:1],
        layout.unit,
        layout.scaling,
        place_mean.names,
        passband=layout.passband,
    )
    notes = place_mean.notes()
    return replace(
        dataset, values=means, layout=course, items=items, notes=notes
    ).without_empty()
