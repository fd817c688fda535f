"""The prior on how a component rises: its shape, its length and its height.

An offset is a rise with time reversed, and has a prior of its own. doc/method/edges.md
states both in full, and doc/validation.md checks them on real waves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._utils._types import Array

_LENGTH_SD = 0.45  # of the logarithm of a usual rise's length
# The prior probability of a rise to the peak that may have any length, such as a jump.
_UNUSUAL = 0.08
_HEIGHT_SD = 0.2  # as a share of the peak; it is also the height of a first stage
LONGEST = 6  # widths; "any length" is log-uniform up to this
# A window is chosen to hold the effect's start, so a start before it has only this
# share of the usual prior density.
BEFORE_WINDOW = 0.03

_EARLIEST_U, _STEPS_PER_U = -6, 256  # the range and resolution of the shapes' table


def _sine(u: Array) -> Array:
    return np.sin(np.pi / 2 * u.clip(0, 1))


def _cosine_from(phase: float) -> Callable[[Array], Array]:
    """Give a raised cosine that leaves zero some way up its flank."""
    return lambda u: (
        (np.cos(phase) - np.cos(phase + (np.pi - phase) * u.clip(0)))
        / (1 + np.cos(phase))
    )


def _after_trough(depth: float, length: float, fall: float) -> Callable[[Array], Array]:
    """Give a sine that follows a whole wave of the other sign.

    That wave takes ``length`` from its trough to zero, and ``fall`` to the trough.
    """

    def shape(u: Array) -> Array:
        earlier = _sine(-u / length) - _sine((-u - length) / fall) ** 2
        return _sine(u) - depth * earlier

    return shape


def _from_below(depth: float) -> Callable[[Array], Array]:
    """Give a raised cosine that starts from a lasting level below zero."""
    phase = np.arccos((1 - depth) / (1 + depth))
    return lambda u: (
        (1 + depth) * np.sin((phase + (np.pi - phase) * u).clip(0) / 2) ** 2 - depth
    )


def _two_stages(height: float, length: float) -> Callable[[Array], Array]:
    """Give a quick step of this height and length, on top of a steady climb."""
    return lambda u: height * _sine(u / length) + (1 - height) * u.clip(0)


# Each shape passes 0 at u = 0 and reaches 1 at u = 1.
FROM_ZERO: dict[str, Callable[[Array], Array]] = {
    "ramp": lambda u: u.clip(0),
    "sine": _sine,
    "steep bell": _cosine_from(np.pi / 3),
    "bell": _cosine_from(np.pi / 5),
    "flat start": _cosine_from(0),
    "two stages": _two_stages(0.5, 0.3),
    "step and climb": _two_stages(0.3, 0.05),
}
CROSSINGS = [
    _from_below(0.15),
    _from_below(0.5),
    _after_trough(0.25, 0.25, 0.5),
    _after_trough(0.4, 0.8, 1.6),
    _after_trough(0.5, 0.5, 0.65),
    _after_trough(0.6, 0.35, 1),
    _after_trough(1, 1, 2),
    _after_trough(1, 1.6, 3.2),
    _after_trough(2, 1.2, 2.4),
    _after_trough(2, 2, 4),
]
SHAPES = [*FROM_ZERO.values(), *CROSSINGS]
_FLAT_START = 2  # the weight of that shape, beside 1 for each other from zero
_CROSSING = 0.3  # the prior probability that the wave comes from the other side of zero


@cache
def shape_probabilities() -> Array:
    """Give the prior probability of each of ``SHAPES``."""
    weights = np.array([_FLAT_START if n == "flat start" else 1 for n in FROM_ZERO])
    crossings = np.full(len(CROSSINGS), _CROSSING / len(CROSSINGS))
    return np.r_[(1 - _CROSSING) * weights / weights.sum(), crossings]


@cache
def _table() -> Array:
    u = np.arange(_EARLIEST_U * _STEPS_PER_U, _STEPS_PER_U + 1) / _STEPS_PER_U
    return np.array([shape(u) for shape in SHAPES], dtype=np.float32)


@cache
def halfway() -> Array:
    """Give the u at which each shape reaches half its height."""
    return _EARLIEST_U + np.sum(_table() < 0.5, axis=1) / _STEPS_PER_U


def rises(times: Array, shapes: Array, starts: Array, lengths: Array) -> Array:
    """Give each rise at these times, as a row. After its end it stays at 1."""
    table, single = _table(), np.float32
    # One product gives (time - start) / length, and is quicker than broadcasting.
    lines = (np.array([np.ones(len(starts)), -starts]) * (_STEPS_PER_U / lengths)).T
    position = lines.astype(single) @ np.array([times, np.ones(len(times))], single)
    np.clip(position, _EARLIEST_U * _STEPS_PER_U, _STEPS_PER_U, out=position)
    first = shapes * table.shape[1] - _EARLIEST_U * _STEPS_PER_U + 0.5
    position += first[:, None].astype(single)
    return table.take(position.astype(np.intp))


@dataclass(frozen=True)
class RisePrior:
    """What differs between the priors of an onset and of an offset."""

    median_length: float  # of a usual rise, as a share of the wave's width
    # The probability of a low first stage of any length: a shoulder, or a fading tail.
    first_stage: float

    def kinds(
        self, log_lengths: Array, width: float, log_range: float
    ) -> list[tuple[float, Array]]:
        """Give each kind of rise's mean height, and its density by log length.

        ``log_range`` is that of the lengths which a rise of any length may have.
        """
        z = (log_lengths - np.log(self.median_length * width)) / _LENGTH_SD
        usual = np.exp(-(z**2) / 2) / (_LENGTH_SD * np.sqrt(2 * np.pi))
        flat = np.full(len(z), 1 / log_range)
        to_the_peak = (1 - _UNUSUAL - self.first_stage) * usual + _UNUSUAL * flat
        return [(1.0, to_the_peak), (_HEIGHT_SD, self.first_stage * flat)]


# Waves fall more slowly than they rise, and more often fade out than stop.
PRIORS = {"onset": RisePrior(0.65, 0.08), "offset": RisePrior(1.15, 0.3)}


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
