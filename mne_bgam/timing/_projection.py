"""One signed time course out of several places or contrasts, by a matched filter.

The filter is ``inv(C) @ p``, for the effect's pattern p and the noise's covariance C. A
pattern that holds a participant's noise would match that noise, and pass it for an
effect. Each participant therefore gets the filter of all the others, as in a
cross-validated Mahalanobis distance (Walther et al., 2016).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._items import ItemErrors
from ..design._least_squares import Regression

_MOST_CORRELATED = 200  # places; with more, their correlations are ignored
# The correlations are shrunk by this share. Trusted fully, they fit slow drifts.
_SHRINKAGE = 0.5
_MOST_LEFT_OUT = 64  # with more observations, they are left out in groups
_N_GROUPS = 32
_LEAST_INFORMATION = 0.25  # someone whose places hold less of it has no curve
_LEAST_GAIN = 0.5  # of the filter; with less of its places known, a sample is missing


@dataclass(frozen=True, eq=False)
class Patterned:
    """A data set, with the flat places and the times that show a pattern."""

    dataset: Dataset
    places: Array
    when: Array  # weights over time
    polarity: int = 1  # of its effect, beside that of another data set

    @cached_property
    def values(self) -> Array:
        """The values from the null, as (n, n_times, n_places * n_parts)."""
        data = self.dataset
        n, n_times = len(data.values), len(data.layout.times)
        values = data.values.reshape(n, n_times, -1, data.n_parts)[:, :, self.places]
        values = values.reshape(n, n_times, -1) / values.dtype.type(data.scale)
        if data.chance:
            values -= (data.chance / data.scale * data.unit_effect)[:, None, None]
        return values

    @cached_property
    def means(self) -> Array:
        """Each observation's pattern, in the data's units."""
        inside = self.values[:, self.when > 0]
        known, when = ~np.isnan(inside), self.when[self.when > 0]
        total = when @ known
        means = when @ np.where(known, inside, 0) / np.where(total > 0, total, np.nan)
        return self.dataset.scale * means

    @cached_property
    def errors(self) -> Array:
        """Residuals, scaled so that their products sum to the mean's covariance."""
        count = np.sum(~np.isnan(self.means), axis=0).clip(min=1).astype(np.float32)
        return Regression(self.dataset.design, self.values).residuals() / count

    def covariance(self, rows: Array | slice) -> Array:
        """Sum some observations' products, or with many places only their squares."""
        flat = self.errors[rows].reshape(-1, self.errors.shape[-1])
        is_large = flat.shape[1] > _MOST_CORRELATED
        found = np.einsum("ij,ij->j", flat, flat) if is_large else flat.T @ flat
        return found.astype(float) * self.dataset.scale**2

    def pattern(self, rows: Array) -> Array:
        """Estimate the contrasts' patterns from the marked observations."""
        fit = Regression(self.dataset.design[rows], self.means[rows])
        return self.polarity * np.nan_to_num(fit.estimate(self.dataset.contrast))


@dataclass(frozen=True, eq=False)
class Projection:
    """A signed time course, with the filter of all observations together."""

    dataset: Dataset
    weights: Array  # (n_places, n_parts)
    direction: Array  # among the contrasts between the observations
    peak: int  # the flat place to which the curve is scaled


def _folds(sources: Sequence[Patterned], people: Sequence[Array] | None) -> list[Array]:
    """Number the cross-validation folds. Someone who recurs is in one fold."""
    sizes = [len(source.values) for source in sources]
    folds = np.arange(sum(sizes)) if people is None else np.concatenate(people)
    used, joined = np.unique(folds, return_inverse=True)
    if len(used) > _MOST_LEFT_OUT:
        # The groups are formed by the size of each participant's data, so that the
        # order of the input does not matter.
        size = np.concatenate([np.nansum(s.means**2, axis=1) for s in sources])
        joined = (np.argsort(np.argsort(np.bincount(joined, size))) % _N_GROUPS)[joined]
    return np.split(joined, np.cumsum(sizes)[:-1])


def _direction(patterns: Array, like: Array | None = None) -> Array:
    """Give the unit vector of contrasts along which their patterns are largest."""
    if len(patterns) == 1:
        return np.ones(1)
    direction = np.linalg.eigh(patterns @ patterns.T)[1][:, -1]
    return direction if like is None or direction @ like >= 0 else -direction


def _strongest(pattern: Array, sign: int, n_parts: int) -> tuple[int, Array]:
    """Find the pattern's strongest place, and the filter that reads only that."""
    by_place = pattern.reshape(-1, n_parts)
    peak = int(
        np.argmax(sign * by_place[:, 0] if sign else np.sum(by_place**2, axis=1))
    )
    alone = np.zeros_like(by_place)
    alone[peak] = 1 if sign else by_place[peak] / (np.linalg.norm(by_place[peak]) or 1)
    return peak, alone.ravel()


def _matched(pattern: Array, covariance: Array, known: Array) -> Array:
    """Give the filter of least noise that passes the pattern with a gain of 1."""
    variance = np.diag(covariance) if covariance.ndim == 2 else covariance
    known = known & (variance > 0)
    weights, own = np.zeros(len(pattern)), pattern[known] / np.sqrt(variance[known])
    if covariance.ndim == 2:
        sd = np.sqrt(variance[known])
        correlation = covariance[np.ix_(known, known)] / np.outer(sd, sd)
        shrunk = correlation + _SHRINKAGE * (np.eye(len(sd)) - correlation)
        own = np.linalg.solve(shrunk, own)
    weights[known] = own / np.sqrt(variance[known])
    return weights / (weights @ pattern or np.inf)


def _for_some(pattern: Array, covariance: Array, known: Array) -> Array:
    """Give the filter of the known places, or zeros if it would pass mostly noise."""
    weights = _matched(pattern, covariance, known)
    if known.all():
        return weights
    variance = np.diag(covariance) if covariance.ndim == 2 else covariance
    information = pattern**2 / np.where(variance > 0, variance, np.inf)
    return weights * (
        information[known].sum() >= _LEAST_INFORMATION * information.sum()
    )


def _filtered(values: Array, weights: Array, pattern: Array) -> Array:
    """Apply a filter over the last axis, making up for the places that are missing."""
    missing = np.isnan(values)
    if not missing.any():
        return values @ weights
    gain = ~missing @ (weights * pattern) / (weights @ pattern or np.inf)
    return (
        np.where(missing, 0, values)
        @ weights
        / np.where(gain > _LEAST_GAIN, gain, np.nan)
    )


def _signed_dataset(
    source: Patterned, curves: Array, weights: Array, direction: Array
) -> Dataset:
    """Wrap curves that count from the null in the data's units."""
    data = source.dataset
    items = None
    if data.item_rows is not None and data.items is not None:
        rows = data.item_rows.reshape(*data.item_rows.shape[:3], -1, data.n_parts)
        rows = rows[..., source.places, :].reshape(*rows.shape[:3], -1) @ weights
        items = ItemErrors(data.scale * np.tensordot(direction, rows, 1), data.items.df)
    signed = replace(
        data,
        values=curves,
        contrast=direction[None] @ data.contrast,
        layout=replace(data.layout, axes=data.layout.axes[:1], source=None),
        items=items,
        trial_noise=None,
    )
    return replace(signed, values=curves + data.chance * signed.unit_effect[:, None])


def project(
    sources: Sequence[Patterned], sign: int, people: Sequence[Array] | None = None
) -> list[Projection]:
    """Project one data set on its pattern, or several on the sum of theirs.

    ``sign`` is that of the pattern, or 0 for several levels. ``people`` numbers each
    data set's rows, with one number for a participant wherever they recur.
    """
    n_parts, folds = sources[0].dataset.n_parts, _folds(sources, people)
    everyone = sum(s.pattern(np.ones(len(s.values), bool)) for s in sources)
    direction = _direction(np.asarray(everyone))
    total = sum(source.covariance(slice(None)) for source in sources)
    pattern = direction @ everyone
    peak, alone = _strongest(pattern, sign, n_parts)
    shared = _matched(pattern, np.asarray(total), np.ones(len(pattern), bool))
    shared *= alone @ pattern

    # What other terms explain is the same with every filter, so it is set aside.
    rests = []
    for source in sources:
        confounds = source.dataset.design @ null_space(source.dataset.contrast)
        rest = source.values
        if confounds.shape[1]:
            rest = Regression(confounds, rest).residuals()
            rest[np.isnan(source.values)] = np.nan
        rests.append(rest)
    curves = [np.zeros(rest.shape[:2]) for rest in rests]
    turned = [np.zeros(len(rest)) for rest in rests]
    heights = np.zeros(2)  # of the strongest place, and of the filter, in the window
    for fold in np.unique(np.concatenate(folds)):
        others = sum(s.pattern(own != fold) for s, own in zip(sources, folds))
        own_direction = _direction(np.asarray(others), direction)
        own_pattern = own_direction @ others if np.any(others) else pattern
        covariance = total - sum(
            s.covariance(f == fold) for s, f in zip(sources, folds)
        )
        alone = _strongest(own_pattern, sign, n_parts)[1]
        filters: dict[bytes, Array] = {}
        for source, own, rest, out, turn in zip(sources, folds, rests, curves, turned):
            for row in np.flatnonzero(own == fold):
                known = ~np.isnan(rest[row]).all(axis=0)
                if known.tobytes() not in filters:
                    weights = _for_some(own_pattern, np.asarray(covariance), known)
                    filters[known.tobytes()] = weights * (alone @ own_pattern)
                weights = filters[known.tobytes()]
                out[row] = (
                    _filtered(rest[row], weights, own_pattern)
                    if weights.any()
                    else np.nan
                )
                turn[row] = own_direction @ source.dataset.weights[:, row]
                both = np.c_[rest[row][:, alone != 0] @ alone[alone != 0], out[row]]
                inside = source.when * ~np.isnan(both).any(axis=1)
                heights += source.polarity * (
                    turn[row] * source.dataset.scale * inside @ np.nan_to_num(both)
                )

    # Noise inflates the place that looks strongest, and weakens a filter made from a
    # noisy pattern. The left-out data are free of both biases, and so set the scale.
    factor = heights[0] / heights[1] if heights.prod() > 0 else 1.0
    found = []
    for source, rest, out, turn in zip(sources, rests, curves, turned):
        data = source.dataset
        contrast = direction @ data.contrast
        # The direction among the contrasts is left out too, which moves the estimate.
        moved = (turn - direction @ data.weights) @ np.nan_to_num(out)
        out += np.outer(data.design @ contrast / (contrast @ contrast), moved)
        if rest is not source.values:
            out += np.nan_to_num(source.values - rest) @ shared
        signed = _signed_dataset(
            source, factor * data.scale * out, factor * shared, direction
        )
        weights = factor * shared.reshape(-1, n_parts)
        found.append(Projection(signed, weights, direction, int(source.places[peak])))
    return found
