"""The default model of several axes or levels, and a sharper one for clusters."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import ndimage

from .._utils._arrays import slices
from .._utils._threads import in_threads
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._effect import Effect
from ._interface import Estimate
from ._link import Link
from ._mixed import choose_corner, least_risk_corner, smoothed_df, spline_penalty
from ._posterior import Contour, PointwisePosterior, Posterior, SpreadPosterior
from .smooths._scales import Scales, SplineScales

# At least this share of every detail is kept, since noise may hide a real one.
_LEAST_GAIN = 0.15
# The gains are estimates, and neighbouring widths err together. Both add to the
# variance that shrinking leaves unexplained.
_DOUBT = 3.0
# A place with more than this many times the usual noise is scaled down while it is
# pooled, or one bad channel would drown its neighbours.
_NOISIEST = 3.0
# The effect may be in only a few slices, so smoothing is tuned on this many with the
# strongest effect.
_STRONGEST_LINES = 5
_CACHED_VALUES = 2**18
_LEAST_LINES = 12  # with fewer, the innermost loops of NumPy are too short


def _stacked(effect: Effect) -> tuple[Array, int]:
    """Stack the means above the error rows, and give the number of means."""
    means, shape = effect.contrasts, effect.usable.shape
    rows = effect.shares.reshape(-1, *shape)
    stack = np.empty((len(means) + len(rows), *shape), dtype=np.float32)
    stack[: len(means)], stack[len(means) :] = means * effect.usable, rows
    return stack, len(means)


def _pointwise(
    centre: Array, variance: Array, effect: Effect, link: Link
) -> PointwisePosterior:
    scale = np.maximum(np.sqrt(variance, dtype=float), 1e-12)
    centre = np.where(effect.usable, centre, 0).astype(float)
    return PointwisePosterior(centre, scale, effect.df, link)


def _squares(rows: Array) -> Array:
    return np.einsum("i...,i...->...", rows, rows)


def _blocks_of_lines(shape: tuple[int, ...]) -> list[tuple[slice, slice]]:
    """Cut the axes before and after the lines' own, into blocks that fit the cache."""
    n_rows, before, length, after = shape
    n_lines = max(_CACHED_VALUES // (n_rows * length), _LEAST_LINES)
    return list(product(slices(before, n_lines // after or 1), slices(after, n_lines)))


def _shrink(
    lines: Array,
    unexplained: Array,
    count: int,
    smoother: Scales,
    block: tuple[slice, slice],
) -> None:
    """Shrink a block of (n_rows, before, length, after) along its third axis."""
    before, after = block
    own = np.moveaxis(lines[:, before, :, after], 2, 0)
    doubt = np.moveaxis(unexplained[before, :, after], 1, 0)
    finer = smoother.project(own.copy(), 0)
    kept = np.zeros_like(finer)
    for level in range(smoother.n_levels):
        coarser = smoother.smooth(finer, 0, level)
        finer -= coarser
        rows = finer.swapaxes(0, 1)
        both = np.stack([_squares(rows[:count]), _squares(rows[count:])], axis=1)
        power, noise = smoother.pool(both, 0, level).clip(min=1e-30).swapaxes(0, 1)
        gain = np.maximum(1 - noise / power, _LEAST_GAIN)
        doubt += _DOUBT * gain * (1 - gain) * noise
        rows *= gain
        kept += finer
        finer = coarser
    kept += finer
    own[...] = kept


def _pooled(effect: Effect, scales: list[Scales]) -> tuple[Array, Array]:
    """Shrink the detail at each width by local empirical Bayes, to form candidates.

    Along each axis in turn, the effect is a sum of smooths whose widths double. Each
    gets a Wiener gain from the power around it, so that a broad effect is pooled and a
    focal one is left where it is. That outlines an effect well, but understates its
    size, so no amplitude is reported from it. It gives the means and their variance.
    """
    stack, count = _stacked(effect)
    unexplained = np.zeros(effect.usable.shape, dtype=np.float32)
    noise = np.sqrt(effect.variance.mean(axis=0))
    excess = np.maximum(noise / (_NOISIEST * np.median(noise[noise > 0])), 1)
    if excess.max() > 1:
        stack /= excess
    for axis, smoother in enumerate(scales):
        # The lines along an axis do not meet, so a few at a time are shrunk in place.
        lines = stack.reshape(
            len(stack), -1, stack.shape[axis + 1], math.prod(stack.shape[axis + 2 :])
        )
        doubts = unexplained.reshape(lines.shape[1:])
        shrink = partial(_shrink, lines, doubts, count, smoother)
        in_threads(shrink, _blocks_of_lines(lines.shape))
    excess = excess.astype(np.float32)
    variance = excess**2 * (_squares(stack[count:]) + unexplained)
    return np.ascontiguousarray(excess * stack[:count]), variance


def pool_field(
    effect: Effect, scales: list[Scales], link: Link, dataset: Dataset
) -> Estimate:
    """Give the sharper estimate that forms a field's candidates."""
    means, variance = _pooled(effect, scales)
    if effect.is_signed:
        return Estimate.of(_pointwise(means[0], variance, effect, link), dataset)
    means *= effect.usable
    return Estimate(
        means, Contour(_squares(means) / variance.clip(min=1e-30), effect.f_df)
    )


def _nearest_usable(usable: Array, axis: int) -> Array:
    """Index each sample's nearest usable one along an axis."""
    # Distances along the other axes are made too long to be chosen over that.
    spacing = np.where(np.arange(usable.ndim) == axis, 1, usable.shape[axis])
    return ndimage.distance_transform_edt(
        ~usable, spacing, return_distances=False, return_indices=True
    )[axis]


def _line_corners(
    squares: Array, variance: Array, strength: Array
) -> tuple[float, Array]:
    """Give the corner that the lines along an axis share, and each line's own.

    The arrays are (n_lines, k). The shared corner is chosen on the lines with the
    strongest effect. A line with finer detail than those is smoothed less.
    """
    strongest = np.argsort(strength)[-_STRONGEST_LINES:]
    shared = choose_corner(*(x[strongest].sum(axis=0) for x in (squares, variance)))
    return shared, np.maximum(least_risk_corner(squares, variance), shared)


def _smooth_in_place(
    stack: Array, count: int, axis: int, basis: Array, strength: Array
) -> float:
    """Smooth a stack along one axis of its rows, and give the shared corner."""
    (length, k), after = basis.shape, math.prod(stack.shape[axis + 2 :])
    lines, basis = (
        stack.reshape(len(stack), -1, length, after),
        basis.astype(np.float32),
    )
    coefficients = lines[:, :, :k]  # they take the place of the values for a while
    some_rows = slices(len(stack), _CACHED_VALUES // stack[0].size or 1)

    def transform(rows: slice) -> None:
        coefficients[rows] = _times(basis.T, lines[rows])

    def restore(rows: slice) -> None:
        lines[rows] = _times(basis, coefficients[rows] * gains)

    in_threads(transform, some_rows)
    squares, variance = (
        _squares(part).mT.reshape(-1, k) for part in np.split(coefficients, [count])
    )
    shared, corners = _line_corners(squares, variance, strength)
    distinct, index = np.unique(corners, return_inverse=True)
    gains = 1 / (1 + spline_penalty(k, distinct[:, None])).astype(np.float32)
    gains = np.ascontiguousarray(gains[index].reshape(-1, after, k).mT)
    in_threads(restore, some_rows)
    return shared


def _smoothed(effect: Effect, scales: list[Scales]) -> tuple[Array, dict[int, float]]:
    """Apply the spline prior of a time course along each ordered axis.

    Channels and vertices are not smoothed, since that would flatten a focal effect.
    It gives the stack of means and shares, and each smoothed axis's shared corner.
    """
    (stack, count), shared = _stacked(effect), {}
    for axis, smoother in enumerate(scales):
        if not isinstance(smoother, SplineScales):
            continue
        if not effect.usable.all():  # or a gap would pull its neighbours toward zero
            nearest = _nearest_usable(effect.usable, axis)
            stack = np.ascontiguousarray(
                np.take_along_axis(stack, nearest[None], axis + 1)
            )
        strength = np.sum(effect.f, axis=axis).ravel()
        shared[axis] = _smooth_in_place(stack, count, axis, smoother.basis, strength)
    return stack, shared


def _times(matrix: Array, stack: Array) -> Array:
    """Multiply along the last axis but one, as one product if the last is empty."""
    if stack.shape[-1] > 1:
        return matrix @ stack
    rows = stack.reshape(-1, stack.shape[-2]) @ matrix.T
    return rows.reshape(*stack.shape[:-2], -1, 1)


def smoothed(effect: Effect, scales: list[Scales]) -> tuple[Effect, dict[int, float]]:
    """Smooth all contrasts alike, so that it does not matter which they are."""
    (stack, corners), count = _smoothed(effect, scales), len(effect.contrasts)
    if not effect.is_signed:
        stack *= effect.usable
    means, shares = stack[:count].astype(float), stack[count:]
    return replace(
        effect, contrasts=means, shares=shares.reshape(effect.shares.shape)
    ), corners


def solve_field(
    effect: Effect, scales: list[Scales], link: Link, dataset: Dataset
) -> tuple[Posterior, Estimate]:
    """Give the posterior at each sample: of the contrast, or of the levels' spread."""
    (smooth, corners), scale = smoothed(effect, scales), dataset.scale
    df, sample_df = smoothed_df(dataset.sample_df, effect.variance, corners)
    if effect.is_signed:
        posterior = _pointwise(smooth.mean, smooth.variance, effect, link)
        posterior = replace(posterior, df=df, sample_df=sample_df)
        return posterior, Estimate.of(posterior, dataset)
    spread = SpreadPosterior(
        scale * smooth.length,
        scale * np.maximum(smooth.se, 1e-12).astype(float),
        scale**2 * np.maximum(smooth.variance - smooth.se**2, 0).astype(float),
        df,
        sample_df,
    )
    return spread, Estimate(smooth.contrasts, Contour(smooth.f, effect.f_df))
