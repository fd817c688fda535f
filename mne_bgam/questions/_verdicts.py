"""Whether the effect at each sample matters, is negligible, or is undecided."""

from typing import Any

import numpy as np

from .._utils._checks import is_number, warn
from .._utils._types import Array
from ..fit._record import OnsetRecord
from ._bands import simultaneous_band

_IMPLAUSIBLE_ROPE = 1000  # times the effect; a wrong SI prefix is the likely cause


VERDICTS = ("undecided", "effect", "negligible")


def verdicts(low: Array, high: Array, rope: float) -> Array:
    """Apply Kruschke's (2018) rule to a band that is measured from the null."""
    outside, inside = (low > rope) | (high < -rope), (low > -rope) & (high < rope)
    return np.array(VERDICTS)[outside + 2 * inside]


def rope_of(record: OnsetRecord, rope: Any) -> float:
    """Check a margin, for which None stands for the fit's own."""
    margin = record.rope if rope is None else rope
    if not (is_number(margin) and margin > 0):
        raise ValueError(
            "rope must be the smallest effect that matters: a number above 0, in the "
            f"data's units (volts, not µV). Got {rope!r}."
        )
    largest = np.max(np.abs(record.mean - record.chance) + record.sd)
    if margin > _IMPLAUSIBLE_ROPE * largest:
        warn(
            f"rope={margin:g} is far beyond the effect, which reaches {largest:.2g}, "
            "so every sample is negligible. Give it in the data's units, such as volts."
        )
    return float(margin)


def judge(record: OnsetRecord, rope: Any, level: float) -> Array:
    """Give each sample's verdict. One without data that vary is undecided."""
    margin = rope_of(record, rope)
    if not record.used.is_default_model:
        raise ValueError(
            f"Verdicts need a band whose error rate holds, and that of model="
            f"{record.used.model!r} ignores autocorrelated noise. Fit with "
            "model='mixed'."
        )
    low, high = (end - record.chance for end in simultaneous_band(record, level))
    return np.where(record.stat_obs != 0, verdicts(low, high, margin), "undecided")
