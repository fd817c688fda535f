"""The largest cluster of each randomisation of a large field, as a loop for Numba."""

import numpy as np

from .._utils._types import Array


def largest_clusters(
    scores: Array,
    allowed: Array,
    bounds: tuple[np.float32, np.float32],
    to_t: tuple[np.float32, np.float32],
    power: float,
    earlier: tuple[Array, Array],
    max_step: int,
) -> Array:
    """Give each row's largest mass and peak, joining samples by union-find.

    A score counts if it is outside ``bounds``. ``to_t`` has the df that turn it into t,
    or 0, and the least unexplained share. ``earlier`` has the CSR arrays of each
    place's neighbours of lower index.
    """
    (indptr, indices), (low, high), (df, least) = earlier, bounds, to_t
    size, width, one = scores.shape[1], len(indptr) - 1, np.float32(1)
    largest, mass = np.zeros((2, len(scores))), np.empty(size)
    active, parent = np.empty(size + 1, np.int32), np.empty(size, np.int32)
    node = np.zeros(size, np.int32)  # 1 more than a sample's number, with its sign
    passes = np.empty(size, np.uint8)
    for row in range(len(scores)):
        values, count = scores[row], np.uint64(0)
        # Two loops without a branch are quicker than one with.
        for sample in range(size):
            beyond = (values[sample] < low) | (values[sample] > high)
            passes[sample] = beyond & allowed[sample]
        for sample in range(size):
            active[count] = sample
            count += passes[sample]
        heaviest, peak, time_start = 0.0, np.float32(0), 0
        for number in range(np.int64(count)):
            sample = active[number]
            sign, t = (1 if values[sample] > 0 else -1), abs(values[sample])
            if df:
                t *= np.sqrt(df / max(one - t * t, least))
            peak, root = max(peak, t), number
            node[sample], parent[root] = sign * (number + 1), root
            mass[root] = t if power == 1 else t**power
            while sample >= time_start + width:
                time_start += width
            first, stop = indptr[sample - time_start], indptr[sample - time_start + 1]
            for link in range(first, stop + max_step):
                if link < stop:
                    neighbour = time_start + indices[link]
                else:
                    neighbour = sample - (link - stop + 1) * width
                if neighbour < 0 or node[neighbour] * sign <= 0:
                    continue
                other = node[neighbour] * sign - 1
                while parent[other] != other:
                    parent[other] = parent[parent[other]]
                    other = parent[other]
                if other != root:
                    root, other = min(root, other), max(root, other)
                    parent[other] = root
                    mass[root] += mass[other]
            heaviest = max(heaviest, mass[root])
        largest[0, row], largest[1, row] = heaviest, peak
        for number in range(np.int64(count)):
            node[active[number]] = 0
    return largest
