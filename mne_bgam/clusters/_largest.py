"""The largest cluster of each randomisation of a large field, as a loop for Numba.

The samples are scored a block at a time, for 32 randomisations at once. A block is
thresholded while it is in the processor's cache, so only what passes is ever stored.
Each sample gets one word of 64 bits, which says in which randomisations it passes and
with which sign. One AND of two words then finds all links between two neighbours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils._arrays import slices
from .._utils._types import Array
from ..io.places._neighbours import Neighbours
from ._randomise import LEAST_VARIANCE_SHARE, Randomisation

AT_ONCE = 32  # randomisations; each takes two bits of a word, one for either sign
_BLOCK = 4000  # samples; their scores fit in the cache, and a power of 2 would not
_USUAL_SHARE = 1 / 16  # of the scores pass, at most; more room is made when needed


def join_block(
    scores: Array,
    start: int,
    allowed: Array,
    bounds: tuple[np.float32, np.float32],
    to_t: tuple[np.float32, np.float32],
    power: float,
    earlier: tuple[Array, Array],
    max_step: int,
    samples: tuple[Array, Array],
    nodes: tuple[Array, Array],
    largest: Array,
) -> None:
    """Add the samples from ``start`` on to the clusters of those before, by union-find.

    A score counts if it is outside ``bounds``. ``to_t`` has the df that turn it into t,
    or 0, and the least unexplained share. ``earlier`` has the CSR arrays of each
    place's neighbours of lower index. ``samples`` has each sample's word and its first
    node. A node is a set bit, and ``nodes`` has each one's parent and mass. ``largest``
    has each bit's largest mass and peak so far.
    """
    (indptr, indices), (low, high), (df, least) = earlier, bounds, to_t
    (words, first_node), (parent, mass) = samples, nodes
    # Numba would check signed indices for being negative, at every access.
    unsigned, size = np.uint64, scores.shape[1]
    one, width = unsigned(1), len(indptr) - 1

    def count_bits(word: np.uint64) -> np.uint64:
        # The sideways addition of Wilkes, Wheeler and Gill compiles to one instruction.
        twos, fours = unsigned(0x5555555555555555), unsigned(0x3333333333333333)
        word -= (word >> one) & twos
        word = (word & fours) + ((word >> unsigned(2)) & fours)
        word = (word + (word >> unsigned(4))) & unsigned(0x0F0F0F0F0F0F0F0F)
        return (word * unsigned(0x0101010101010101)) >> unsigned(56)

    def root_of(node: np.uint64) -> np.uint64:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = unsigned(parent[node])
        return node

    above, below = np.zeros(size, np.uint32), np.zeros(size, np.uint32)
    for row in range(len(scores)):
        values, flag = scores[row], np.uint32(1 << row)
        for i in range(size):
            above[i] |= flag if values[i] > high else np.uint32(0)
            below[i] |= flag if values[i] < low else np.uint32(0)

    t, bit_of = np.empty(scores.size, np.float32), np.empty(scores.size, np.uint8)
    before, count = unsigned(first_node[start]), unsigned(0)
    for i in range(size):
        sample = unsigned(start + i)
        word = unsigned(above[i]) | unsigned(below[i]) << unsigned(AT_ONCE)
        words[sample] = word = word * unsigned(allowed[sample])
        while word:
            bit = count_bits(~word & (word - one))
            t[count], bit_of[count] = abs(scores[bit % unsigned(AT_ONCE), i]), bit
            count += one
            word &= word - one
        first_node[sample + one] = before + count
    t = t[:count]
    if df:
        t *= np.sqrt(df / np.maximum(np.float32(1) - t * t, least))
    weight = t if power == 1 else t ** np.float32(power)
    for i in range(len(t)):
        node, bit = before + unsigned(i), bit_of[i]
        parent[node], mass[node] = node, weight[i]
        largest[0, bit] = max(largest[0, bit], weight[i])
        largest[1, bit] = max(largest[1, bit], t[i])

    time_start = start - start % width
    for index in range(start, start + size):
        if index == time_start + width:
            time_start = index
        sample, place = unsigned(index), unsigned(index - time_start)
        word, stop = words[sample], indptr[place + one]
        for link in range(indptr[place], stop + max_step):
            if link < stop:
                other = time_start + indices[unsigned(link)]
            else:
                other = index - (link - stop + 1) * width
            if other < 0:
                break
            neighbour = unsigned(other)
            shared = word & words[neighbour]
            while shared:
                lower = ~shared & (shared - one)  # the bits below the lowest shared one
                shared &= shared - one
                a = root_of(first_node[sample] + count_bits(word & lower))
                b = root_of(
                    first_node[neighbour] + count_bits(words[neighbour] & lower)
                )
                if a != b:
                    a, b, bit = min(a, b), max(a, b), count_bits(lower)
                    parent[b] = a
                    mass[a] += mass[b]
                    largest[0, bit] = max(largest[0, bit], mass[a])


def largest_clusters(
    kernel: Callable[..., None],
    scheme: Randomisation,
    neighbours: Neighbours,
    allowed: Array,
    threshold: float,
    tail: int,
    power: float,
) -> Callable[[slice], Array]:
    """Give the function that finds some randomisations' largest masses and peaks.

    ``kernel`` is ``join_block``, compiled.
    """
    score, size = scheme.as_score(threshold), len(allowed)
    bounds = (-np.inf if tail > 0 else -score, np.inf if tail < 0 else score)
    settings = (
        allowed,
        tuple(map(np.float32, bounds)),
        tuple(map(np.float32, (scheme.correlation_df, LEAST_VARIANCE_SHARE))),
        float(power),
        (neighbours.earlier.indptr, neighbours.earlier.indices),
        neighbours.max_step,
    )
    blocks = [(block.start, scheme.at(block)) for block in slices(size, _BLOCK)]
    index: Any = np.uint32 if AT_ONCE * size < 2**32 else np.uint64

    def find(randomisations: slice) -> Array:
        samples = np.empty(size, np.uint64), np.zeros(size + 1, index)
        room, found = int(AT_ONCE * (_USUAL_SHARE * size + _BLOCK)), []
        parent, mass = np.empty(room, index), np.empty(room)
        for batch in slices(randomisations.stop, AT_ONCE, randomisations.start):
            largest = np.zeros((2, 2 * AT_ONCE))
            for start, block in blocks:
                scores = block.scores(batch)
                if int(samples[1][start]) + scores.size > len(parent):
                    parent, mass = np.tile(parent, 2), np.tile(mass, 2)
                kernel(scores, start, *settings, samples, (parent, mass), largest)
            either_sign = largest.reshape(2, 2, AT_ONCE).max(axis=1)
            found.append(either_sign[:, : batch.stop - batch.start])
        return np.hstack(found)

    return find
