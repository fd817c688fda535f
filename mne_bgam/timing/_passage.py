"""With a margin, an edge is the time at which the curve passes it."""

import numpy as np
from scipy import ndimage

from .._utils._arrays import runs
from .._utils._types import Array
from ._patch import Patch, smooth_curve

N_CROSSING_DRAWS = 1000  # 25 of them then lie beyond each end of an interval


def passage_time(patch: Patch, margin: float, draws: Array | None) -> Array:
    """Give the posterior of the first sample beyond a margin, at the earliest place.

    ``draws`` are (n_draws, n_times) curves, or None to fit that place's own. Only
    passages that lead into the cluster count.
    """
    first = int(np.argmax(patch.inside.any(axis=1)))
    place = int(np.argmax(patch.weights(first + 1).sum(axis=0)))
    if draws is None:
        draws = smooth_curve(patch.at(place)).draws(N_CROSSING_DRAWS, seed=0)["curve"]
    usable = patch.effect.usable[:, place]
    beyond = (draws.reshape(-1, len(usable)) > margin) & patch.free[:, place]
    labels = ndimage.label(beyond, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0]
    reached = np.isin(labels, labels[:, patch.inside[:, place]]) & beyond
    reached = reached[reached.any(axis=1)]
    if not len(reached):  # possible only at very low odds
        reached = patch.inside[None, :, place]
    probability = np.bincount(reached.argmax(axis=1), minlength=len(usable)) / len(
        reached
    )
    # The curve is bridged across a gap, and may have passed at any time within it.
    for start, end in runs(~usable & patch.free[:, place]):
        probability[start : end + 2] = probability[start : end + 2].mean()
    return probability
