"""The default model of several axes or levels, and a sharper one for clusters."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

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
        finer = stack = smoother.project(stack, axis + 1)  # frees the old stack first
        stack = np.zeros_like(finer)
        for level in range(smoother.n_levels):
            coarser = smoother.smooth(finer, axis + 1, level)
            finer -= coarser
            noise = smoother.pool(_squares(finer[count:]), axis, level).clip(min=1e-30)
            power = smoother.pool(_squares(finer[:count]), axis, level).clip(min=1e-30)
            gain = np.maximum(1 - noise / power, _LEAST_GAIN)
            unexplained += _DOUBT * gain * (1 - gain) * noise
            finer *= gain
            stack += finer
            finer = coarser
        stack += finer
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
            stack = np.take_along_axis(stack, nearest[None], axis + 1)
        basis, shape = smoother.basis.astype(np.float32), stack.shape
        (length, k), after = basis.shape, math.prod(shape[axis + 2 :])
        stack = _times(basis.T, stack.reshape(len(stack), -1, length, after))
        squares, variance = (
            _squares(part).mT.reshape(-1, k) for part in np.split(stack, [count])
        )
        strength = np.sum(effect.f, axis=axis).ravel()
        shared[axis], corners = _line_corners(squares, variance, strength)
        distinct, index = np.unique(corners, return_inverse=True)
        gains = 1 / (1 + spline_penalty(k, distinct[:, None])).astype(np.float32)
        stack *= gains[index].reshape(-1, after, k).mT
        stack = _times(basis, stack).reshape(shape)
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
