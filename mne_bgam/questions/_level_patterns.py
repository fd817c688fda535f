"""Comparing the ways in which the levels differ in two omnibus time courses."""

from dataclasses import replace

import numpy as np
from scipy import special

from .._utils._types import Array
from ..design._effect import Effect
from ..fit._record import OnsetRecord

# As a share of the largest. Anything smaller is rounding, as of single precision.
_LEAST_SINGULAR_VALUE = 1e-6
# Two patterns belong to different components if noise would set them this far apart
# with less than this probability, and if their cosine is below the bound. Precise data
# would otherwise part two versions of one component.
_DISTINCT_P = 0.001
_ALIKE_COSINE = 0.9


def _matched_names(first: OnsetRecord, second: OnsetRecord) -> list[list[str]] | None:
    """List both results' levels in one order, or give None if they have other ones."""
    # The name of a cell joins its factors' levels, in the order of the formula.
    each = [
        {tuple(sorted(name.split(", "))): name for name in record.levels}
        for record in (first, second)
    ]
    if each[0].keys() != each[1].keys():
        return None
    if len(each[0]) == len(first.levels) == len(second.levels):
        return [[own[cell] for cell in each[0]] for own in each]
    # Two factors have levels of the same names, which only their order tells apart.
    is_alike = first.used.term == second.used.term
    is_alike &= first.levels.keys() == second.levels.keys()
    return [list(first.levels)] * 2 if is_alike else None


def _coding(
    record: OnsetRecord, effect: Effect, names: list[str], backwards: bool
) -> Array:
    """Give the weights that turn the named levels into the effect's contrasts.

    They depend on the order and coding that the user chose, which a result does not
    keep. They are recovered from its curves, which they map onto each other exactly.
    """
    means = np.array([record.levels[name].moments()[0] for name in names])
    means = means[:, ::-1] if backwards else means
    known = effect.usable[:, 0] & np.isfinite(means).all(axis=0)
    centred = (means - means.mean(axis=0))[:, known]
    contrasts = effect.contrasts[:, known, 0]
    return np.linalg.lstsq(centred.T, contrasts.T, _LEAST_SINGULAR_VALUE)[0].T


def in_coding_of(
    target: tuple[OnsetRecord, Effect],
    source: tuple[OnsetRecord, Effect],
    backwards: bool,
) -> Effect | None:
    """Express the source's effect in the target's contrasts, if their levels match."""
    (first, own), (second, effect) = target, source
    names = _matched_names(first, second)
    if names is None or len(own.contrasts) != len(effect.contrasts):
        return None
    if not first.levels:  # slopes keep none, but their label lists those of a contrast
        return effect if first.label == second.label else None
    matrix = _coding(first, own, names[0], backwards) @ np.linalg.pinv(
        _coding(second, effect, names[1], backwards)
    )
    return replace(
        effect,
        contrasts=np.tensordot(matrix, effect.contrasts, 1),
        shares=np.tensordot(matrix, effect.shares, 1),
    )


def other_pattern(first: Effect, second: Effect) -> Array | None:
    """Give the first's mean pattern at unit length, if it clearly has its own.

    Each direction's error is its contrasts' error across that direction, over their
    length (the delta method).
    """
    directions, variance = [], 0.0
    for effect in (first, second):
        mean, shares = effect.contrasts.sum(axis=(1, 2)), effect.shares.sum(axis=(2, 3))
        if not (length := np.linalg.norm(mean)):
            return None
        directions.append(mean / length)
        across = shares - np.outer(directions[-1], directions[-1] @ shares)
        variance += np.sum(across**2) / length**2
    cosine = directions[0] @ directions[1]
    critical = special.stdtrit(min(first.df, second.df), _DISTINCT_P / 2)
    is_clear = np.arccos(cosine.clip(-1, 1)) ** 2 > critical**2 * variance
    return directions[0] if is_clear and cosine < _ALIKE_COSINE else None
