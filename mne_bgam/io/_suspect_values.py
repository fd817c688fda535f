"""Values that are numbers, and yet unlikely to be the measurements that were meant."""

import numpy as np

from .._notes import Note, on_values
from .._utils._arrays import robust_sd, spread_sample
from .._utils._types import Array

_LEAST_CODE_COUNT = 3
_LEAST_POSITIVE_CODE = 9  # smaller whole numbers are ordinary scores and ratings
_LEAST_PROPORTION = 0.05  # smaller values may be a pupil's size in metres
_CODE_DISTANCE = 5  # robust SDs from the other values' median


def _missing_code(values: Array) -> float | None:
    """Find a whole number that recurs, far outside all the other values."""
    if values.min() >= 0 and _LEAST_PROPORTION < values.max() <= 1:
        return None  # a proportion may well be 0 or 1
    for code in (values.min(), values.max()):
        if code % 1 or 0 < code < _LEAST_POSITIVE_CODE:
            continue
        others = values[values != code]
        recurs = len(values) - len(others) >= _LEAST_CODE_COUNT
        if not recurs or len(np.unique(others)) < 10:
            continue
        centre, spread = np.median(others), robust_sd(others)
        if (
            abs(code - centre) > _CODE_DISTANCE * spread
            and np.abs(others - code).min() > spread > 0
        ):
            return float(code)
    return None


def _is_phase(values: Array) -> bool:
    """Angles reach both -π and π, and never pass them."""
    ends = np.array([-values.min(), values.max()]) / np.pi
    return bool(
        len(values) > 100
        and ((0.98 < ends) & (ends < 1 + 1e-6)).all()
        and np.mean(np.abs(values) > 2.8) > 0.02
    )


def about_values(data: Array) -> list[Note]:
    """Note a code for missing samples, or angles."""
    values = spread_sample(data)
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    if _is_phase(values):
        return [on_values.phase()]
    if (code := _missing_code(values)) is not None:
        return [on_values.missing_code(code)]
    return []
