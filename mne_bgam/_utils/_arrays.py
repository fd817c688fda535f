"""Small arithmetic on arrays that several places need."""

import hashlib
from typing import Any

import numpy as np

from ._types import Array

_MAD_TO_SD = 1.4826  # makes the median absolute deviation of a normal equal its SD
_LEAST_EIGENVALUE = 1e-12  # of the largest; anything less is rounding
_MOST_SAMPLED = 2**16  # values; a code for gaps, or a copy, shows in far fewer


def mean_of_known(values: Array, axis: int = 0, weights: Array | None = None) -> Array:
    """Average what is not NaN, giving NaN without a warning where all is."""
    known = ~np.isnan(values)
    if weights is None and known.all():
        return values.mean(axis=axis, dtype=float)
    share = known if weights is None else np.where(known, weights, 0)
    total = share.sum(axis=axis)
    summed = (np.where(known, values, 0) * share).sum(axis=axis, dtype=float)
    return summed / np.where(total > 0, total, np.nan)


def robust_sd(values: Array) -> float:
    """Give the scaled median absolute deviation, as R's ``mad`` does."""
    return _MAD_TO_SD * np.median(np.abs(values - np.median(values)))


def t_to_z(t: Array, df: float) -> Array:
    """Give the normal deviate with Student's tail probability (Wallace, 1959)."""
    return np.sign(t) * np.sqrt((df - 0.5) * np.log1p(t**2 / df))


def runs(marked: Array) -> list[tuple[int, int]]:
    """Give the first and last index of each stretch of True."""
    steps = np.flatnonzero(np.diff(marked.astype(int), prepend=0, append=0))
    return [(int(start), int(stop) - 1) for start, stop in steps.reshape(-1, 2)]


def bin_means(values: Array, borders: Array) -> Array:
    """Average the last axis from each border up to the next."""
    return np.add.reduceat(values[..., : borders[-1]], borders[:-1], axis=-1) / np.diff(
        borders
    )


def t_factors(df: float, count: int, rng: np.random.Generator) -> Array:
    """Draw the factors that turn normal deviates into Student's."""
    return np.sqrt(df / rng.chisquare(df, (count, 1)))


def spread_sample(data: Array, most: int = _MOST_SAMPLED) -> Array:
    """Take evenly spaced values; an odd step does not keep to a few even columns."""
    step = (1 + data.size // most) | 1
    # A view is quicker than the iterator, which avoids copying scattered data.
    return np.asarray((data.ravel() if data.flags.c_contiguous else data.flat)[::step])


def digest(content: Any) -> str:
    """Give a short text that is the same only for the same array, or the same texts."""
    if isinstance(content, np.ndarray):  # MNE's files hold single precision
        content = content.astype(np.float32).tobytes()
    data = content if isinstance(content, bytes) else repr(content).encode()
    return hashlib.blake2b(data, digest_size=8).hexdigest()


def matrix_power(symmetric: Array, power: float) -> Array:
    """Raise covariance matrices, on the last two axes, to any power."""
    values, vectors = np.linalg.eigh(symmetric)
    least = _LEAST_EIGENVALUE * values.max(axis=-1, keepdims=True) + 1e-300
    return (vectors * np.maximum(values, least)[..., None, :] ** power) @ vectors.mT


def even_fractions(count: int) -> Array:
    """Fill the unit interval evenly and in no order, by steps of the golden ratio."""
    return (np.arange(1, count + 1) * (5**0.5 - 1) / 2) % 1


def slices(length: int, step: int, start: int = 0) -> list[slice]:
    """Cut a range into pieces of at most ``step``."""
    return [slice(i, min(i + step, length)) for i in range(start, length, step)]
