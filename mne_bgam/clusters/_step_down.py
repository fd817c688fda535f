"""A p-value for each sample, with strong control of the family-wise error rate.

This is the step-down max-t method (Westfall and Young, 1993). A sample's statistic is
ranked against the largest randomised statistic among the samples that are no stronger
than it, and no sample gets a smaller p-value than a stronger one.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._utils._arrays import slices
from .._utils._progress import with_progress
from .._utils._threads import in_threads
from .._utils._types import Array
from ._randomise import TIE, Randomisation, toward

_BATCH = 2**18  # values at once
_CACHED_SAMPLES = 2**11
_BLOCKS_IN_STAGE = 32
_N_TASKS = 8  # into which the randomisations are cut, for the threads
_LEAST_BATCH = 8  # randomisations; with fewer, the matrix product is inefficient


def _add_exceedances(
    scores: Array, observed: Array, so_far: Array, by_chunk: Array, by_sample: Array
) -> Array:
    """Count the rows whose maximum up to each sample reaches that sample's own score.

    ``observed`` increases, and has the shape (n_chunks, size). ``scores`` has one more
    axis in front. A running maximum is slow, so the chunks' maxima settle most cases.
    ``so_far`` has each row's maximum over all weaker samples, and is given on anew.
    """
    if so_far.min() >= observed[-1, -1]:  # as with all but the strongest samples
        by_chunk += len(scores)
        return np.maximum(so_far, scores.reshape(len(scores), -1).max(axis=1))
    running = np.maximum.accumulate(np.c_[so_far, scores.max(axis=2)], axis=1)
    before, through = running[:, :-1], running[:, 1:]
    always = before >= observed[:, -1]
    by_chunk += always.sum(axis=0)
    chunk, row = np.nonzero((~always & (through >= observed[:, 0])).T)
    running = np.maximum.accumulate(scores[row, chunk], axis=1)
    reached = np.maximum(running, before[row, chunk, None]) >= observed[chunk]
    chunks, firsts = np.unique(chunk, return_index=True)
    if len(chunks):
        by_sample[chunks] += np.add.reduceat(reached, firsts, dtype=int)
    return through[:, -1]


def step_down_p_values(
    schemes: list[Randomisation], allowed: Array, tail: int
) -> Array:
    """Give (n_schemes, n_samples) p-values for a family that shares its randomisations.

    Samples that are not ``allowed`` are no part of the family, and get a p-value of 1.
    """

    def side_by_side(batch: slice) -> Array:
        # Scores are comparable only within a scheme, and t values everywhere.
        if len(schemes) == 1:
            return schemes[0].scores(batch)
        return np.hstack([one.as_statistic(one.scores(batch)) for one in schemes])

    observed = toward(side_by_side(slice(0, 1))[0], tail)
    p_values, order = (
        np.ones(len(observed)),
        np.flatnonzero(np.tile(allowed, len(schemes))),
    )
    order = order[np.argsort(observed[order])]
    size = 2 * math.isqrt(len(order))
    # Repeats of the weakest sample fill the first chunk, and change no maximum.
    order = np.pad(order, (-len(order) % size, 0), mode="edge")
    least = (observed - (1 - TIE) * np.abs(observed))[order].reshape(-1, size)
    # One scheme is scored a few chunks at a time, which stay in the processor's cache.
    width = max(_CACHED_SAMPLES // size, 1) if len(schemes) == 1 else len(least)
    blocks = slices(len(least), width)
    by_block, n_draws = order.reshape(least.shape), len(schemes[0])
    batches = slices(n_draws, max(_BATCH // by_block[:width].size, _LEAST_BATCH), 1)
    # The observed data always count as one randomisation, so rounding cannot give a
    # p-value of 0.
    counts, so_far = np.ones(least.shape), np.full(n_draws, -np.inf, np.float32)

    def scorer(block: slice) -> Callable[[slice], Array]:
        if len(schemes) == 1:
            return schemes[0].at(by_block[block].ravel()).scores
        return lambda batch: side_by_side(batch)[:, order]

    def count(stage: list[slice], scorers: list[Any], task: slice) -> Array:
        found = []
        for block, scores_of in zip(stage, scorers):
            by_chunk = np.zeros(len(least[block]), int)
            by_sample = np.zeros(least[block].shape, int)
            for batch in batches[task]:
                scores = scores_of(batch)
                if tail != 1:
                    (np.negative if tail else np.abs)(scores, out=scores)
                so_far[batch] = _add_exceedances(
                    scores.reshape(len(scores), -1, size),
                    least[block],
                    so_far[batch],
                    by_chunk,
                    by_sample,
                )
            found.append(by_sample + by_chunk[:, None])
        return np.vstack(found)

    # Only one stage's samples are copied at a time.
    stages = [blocks[part] for part in slices(len(blocks), _BLOCKS_IN_STAGE)]
    tasks, work = slices(len(batches), len(batches) // _N_TASKS or 1), "Testing samples"
    for stage in with_progress(stages, len(stages), work):
        counted = partial(count, stage, in_threads(scorer, stage))
        counts[stage[0].start : stage[-1].stop] += sum(
            in_threads(counted, tasks, work if len(stages) == 1 else None)
        )
    p_values[order] = np.maximum.accumulate(counts.ravel()[::-1])[::-1] / n_draws
    return p_values.reshape(len(schemes), -1)
