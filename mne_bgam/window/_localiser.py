"""The collapsed localiser, which shows a window without showing the contrast."""

from dataclasses import dataclass

import mne
import numpy as np

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..design._contrast import membership
from ..design._reduce import cell_mean
from ..design._specification import DesignSpec, group_contrasts, resolve
from ..io._base import Loader
from ..io._layout import Layout
from ..io.places._place_mean import PlaceMean


@dataclass(frozen=True, eq=False)
class Localiser:
    """The grand average over all contrasted conditions."""

    layout: Layout
    course: Array
    topography: Array | None
    info: mne.Info | None


def _grand_average(loader: Loader, selections: list[list[str]]) -> Array:
    """Average over participants and contrasted conditions, blind to the contrast."""
    place_mean = PlaceMean(loader.layout, set().union(*selections), fills_gaps=True)
    means = [
        cell_mean(person, np.asarray(rows))
        for person in map(place_mean, loader.participants())
        if (rows := membership(person.conditions, selections).any(axis=1)).any()
    ]
    return mean_of_known(np.array(means))


def collapsed_localiser(
    loader: Loader, spec: DesignSpec, window: tuple[slice, ...]
) -> Localiser:
    """Average over the whole epoch, and over the window at every channel."""
    selections = resolve(loader, group_contrasts(loader, spec)[0])[1]
    layout, topography, info = loader.layout, None, None
    if layout.info is not None:
        whole = loader.picked(layout.info.get_channel_types()[0], None)
        if len(whole.layout.shape) == 2:
            info = whole.layout.info
            topography = mean_of_known(_grand_average(whole, selections)[window])
    return Localiser(layout, _grand_average(loader, selections), topography, info)
