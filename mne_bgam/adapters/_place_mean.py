"""The mean over channels or vertices, some of whose values may be missing.

Places differ in their waves. A mean of whichever are present would therefore jump
wherever one is missing, and the jump would pass for an effect.
"""

from typing import Any

import numpy as np

from .._utils._arrays import mean_of_known
from .._utils._types import Array


def lacks_some_places(values: Array) -> bool:
    """Tell whether any sample has some of the places on the last axis, but not all."""
    missing = np.isnan(values)
    return bool(missing.any() and np.any(missing.any(axis=-1) & ~missing.all(axis=-1)))


def mean_over_places(values: Array, conditions: Array) -> Array:
    """Average the last axis of one participant's (n_rows, ..., n_places) values.

    A place that one of the rows' ``conditions`` lacks altogether is left out of all.
    Any other missing value is its condition's mean at that place and time, plus the
    row's departure from those means at the other places. Without such a mean, the
    result is NaN.
    """
    known = ~np.isnan(values)
    if known.all():
        return values.mean(axis=-1, dtype=float)
    has_place: Any = known.reshape(len(known), -1, known.shape[-1]).any(axis=1)
    members = [
        conditions == one for one in np.unique(conditions[has_place.any(axis=1)])
    ]
    shared = np.ones(known.shape[-1], dtype=bool)
    for rows in members:
        shared &= has_place[rows].any(axis=0)
    means = np.full(values.shape[:-1], np.nan)
    for rows in members if shared.any() else ():
        own = values[rows][..., shared]
        usual = mean_of_known(own)
        means[rows] = usual.mean(axis=-1) + mean_of_known(own - usual, axis=-1)
    return means
