"""The prior on how a component rises: its shape, its length and its height.

doc/method.md states it in full, and doc/validation.md checks it on real waves.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._utils._types import Array

# Most rises reach the component's peak. Their length is lognormal, as a share of its
# width at half height.
MEDIAN_LENGTH = 0.6
_LENGTH_SD = 0.45
# The prior probability of each of two other kinds, which may have any length: a rise to
# the peak, such as a jump, and a low first stage, such as a shoulder or a fading tail.
_UNUSUAL = 0.12
_HEIGHT_SD = 0.2  # as a share of the peak; it is also the height of a first stage
LONGEST = 6  # widths; "any length" is log-uniform up to this
_LENGTH_STEP = 0.25  # between the logarithms of the lengths that are tried

_EARLIEST_U, _STEPS_PER_U = -2, 256  # the range and resolution of the shapes' table


def _sine(u: Array) -> Array:
    return np.sin(np.pi / 2 * u.clip(0, 1))


def _cosine_from(phase: float) -> Callable[[Array], Array]:
    """Give a raised cosine that leaves zero some way up its flank."""
    return lambda u: (
        (np.cos(phase) - np.cos(phase + (np.pi - phase) * u.clip(0)))
        / (1 + np.cos(phase))
    )


def _after_trough(depth: float) -> Callable[[Array], Array]:
    """Give a sine that follows a wave of the other sign, with no change of slope."""
    return lambda u: _sine(u) + depth * np.sin(np.pi / 2 * (u / depth).clip(-2, 0))


def _from_below(depth: float) -> Callable[[Array], Array]:
    """Give a raised cosine that starts from a lasting level below zero."""
    phase = np.arccos((1 - depth) / (1 + depth))
    return lambda u: (
        (1 + depth) * np.sin((phase + (np.pi - phase) * u).clip(0) / 2) ** 2 - depth
    )


def _two_stages(height: float, length: float) -> Callable[[Array], Array]:
    """Give a quick step of this height and length, on top of a steady climb."""
    return lambda u: height * _sine(u / length) + (1 - height) * u.clip(0)


# Each shape passes 0 at u = 0 and reaches 1 at u = 1. All are equally probable.
SHAPES: dict[str, Callable[[Array], Array]] = {
    "ramp": lambda u: u.clip(0),
    "sine": _sine,
    "steep bell": _cosine_from(np.pi / 3),
    "bell": _cosine_from(np.pi / 5),
    "flat start": _cosine_from(0),
    "two stages": _two_stages(0.5, 0.25),
    "step and climb": _two_stages(0.3, 0.05),
    "after a dip": _after_trough(0.5),
    "from just below": _from_below(0.15),
    "from far below": _from_below(0.5),
}


@cache
def _table() -> Array:
    u = np.arange(_EARLIEST_U * _STEPS_PER_U, _STEPS_PER_U + 1) / _STEPS_PER_U
    return np.array([shape(u) for shape in SHAPES.values()], dtype=np.float32)


def templates(u: Array) -> Array:
    """Give every shape at these positions, on a new first axis. Beyond 1 it stays 1."""
    position = (u.clip(_EARLIEST_U, 1) - _EARLIEST_U) * _STEPS_PER_U
    return _table().take(np.rint(position).astype(np.intp), axis=1)


def lengths_to_try(width: float, finest: int) -> Array:
    """Give a grid of lengths in samples. The shortest is within the finest bin."""
    longest = np.log(LONGEST * width / finest)
    return finest * np.exp(np.arange(-2 * _LENGTH_STEP, longest, _LENGTH_STEP))


def height_and_length_prior(lengths: Array, width: float) -> list[tuple[float, Array]]:
    """Give each kind of rise's mean height, and its prior probability by length."""
    density = np.exp(
        -((np.log(lengths / (MEDIAN_LENGTH * width)) / _LENGTH_SD) ** 2) / 2
    )
    unusual = np.full(len(lengths), _UNUSUAL / len(lengths))
    usual = (1 - 2 * _UNUSUAL) * density / density.sum()
    return [(1.0, usual + unusual), (_HEIGHT_SD, unusual)]


def log_bayes_factor(match: Array, energy: Array, height: float) -> Array:
    """Weigh a template of about this height against none, in white noise.

    ``match`` is its product with the data, and ``energy`` that with itself. This is the
    marginal likelihood of a Bayesian regression (Bishop, 2006, section 3.5).
    """
    precision = energy + _HEIGHT_SD**-2
    gained = (match - height * energy) ** 2 / precision - np.log(
        precision * _HEIGHT_SD**2
    )
    return height * (match - height * energy / 2) + gained / 2
