"""A p-value for each sample, with strong control of the family-wise error rate.

This is the step-down max-t method (Westfall and Young, 1993). A sample's statistic is
ranked against the largest randomised statistic among the samples that are no stronger
than it, and no sample gets a smaller p-value than a stronger one.
"""

import math

import numpy as np

from .._utils._threads import in_threads
from .._utils._types import Array
from ._randomise import TIE, Randomisation, toward

_BATCH = 2**19  # values at once
_LEAST_BATCH = 8  # randomisations; with fewer, the matrix product is inefficient


def _add_exceedances(
    scores: Array, observed: Array, by_chunk: Array, by_sample: Array
) -> None:
    """Count the rows whose maximum up to each sample reaches that sample's own score.

    ``observed`` increases, and has the shape (n_chunks, size). ``scores`` has one more
    axis in front. A running maximum is slow, so the chunks' maxima settle most cases.
    """
    through = np.maximum.accumulate(scores.max(axis=2), axis=1)
    before = np.full_like(through, -np.inf)
    before[:, 1:] = through[:, :-1]
    always = before >= observed[:, -1]
    by_chunk += always.sum(axis=0)
    chunk, row = np.nonzero((~always & (through >= observed[:, 0])).T)
    running = np.maximum.accumulate(scores[row, chunk], axis=1)
    reached = np.maximum(running, before[row, chunk, None]) >= observed[chunk]
    chunks, firsts = np.unique(chunk, return_index=True)
    if len(chunks):
        by_sample[chunks] += np.add.reduceat(reached, firsts, dtype=int)


def step_down_p_values(
    schemes: list[Randomisation], allowed: Array, tail: int, n_jobs: int | None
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
    ordered = schemes[0].at(order) if len(schemes) == 1 else None

    def count(start: int, stop: int) -> Array:
        by_chunk, by_sample = np.zeros(len(least), int), np.zeros(least.shape, int)
        for first in range(start, stop, step):
            batch = slice(first, min(first + step, stop))
            scores = ordered.scores(batch) if ordered else side_by_side(batch)[:, order]
            if tail != 1:
                (np.negative if tail else np.abs)(scores, out=scores)
            _add_exceedances(
                scores.reshape(-1, *least.shape), least, by_chunk, by_sample
            )
        return by_sample + by_chunk[:, None]

    n_draws, step = len(schemes[0]), max(_BATCH // len(order), _LEAST_BATCH)
    task = max(step, n_draws // 8)
    # The observed data always count as one randomisation, so rounding cannot give a
    # p-value of 0.
    tasks = [(i, min(i + task, n_draws)) for i in range(1, n_draws, task)]
    counts = sum(
        in_threads(count, tasks, n_jobs, "Testing samples"), np.ones(least.shape)
    )
    p_values[order] = np.maximum.accumulate(counts.ravel()[::-1])[::-1] / n_draws
    return p_values.reshape(len(schemes), -1)
