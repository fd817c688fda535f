"""Checks on options, and the way we warn."""

import contextlib
import inspect
import numbers
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE_FOLDER = str(Path(__file__).parents[1])


def warn(message: str) -> None:
    """Warn at the user's line, whatever MNE's log level.

    MNE's own ``warn`` is silent under ``verbose="error"``, and our warnings say
    that a number may not mean what it seems to.
    """
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(
        (_PACKAGE_FOLDER, "<", contextlib.__file__)
    ):
        if frame.f_code.co_name == "<module>":
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def listing(items: Iterable[Any], most: int = 12) -> str:
    """Quote items for a message, cutting a long list short."""
    names = [repr(i.item() if isinstance(i, np.generic) else i) for i in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_option(name: str, value: Any, allowed: Sequence[Any]) -> None:
    """Refuse a value that is not one of a few."""
    if not (value is None or np.isscalar(value)) or value not in allowed:
        raise ValueError(f"{name} must be one of {listing(allowed)}, got {value!r}.")


def is_number(value: Any) -> bool:
    """Tell whether a value is a finite real number."""
    return (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and bool(np.isfinite(float(value)))
    )


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return a whole number that is large enough, or refuse it."""
    if not is_number(value) or int(value) != value or value < least:
        raise ValueError(
            f"{name} must be a whole number of at least {least}, got {value!r}."
        )
    return int(value)


def check_probability(name: str, value: Any) -> float:
    """Return a number strictly between 0 and 1, or refuse it."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must be a number between 0 and 1, got {value!r}.")
    return float(value)


def as_generator(rng: Any) -> np.random.Generator:
    """Turn a seed into a generator without touching NumPy's global state."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31 - 1))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            "rng must be None, a non-negative int or a numpy.random.Generator, "
            f"got {rng!r}."
        ) from None


def warn_unused(option: str, reason: str, remedy: str = "Leave it out.") -> None:
    """Say that an option changes nothing, and why."""
    warn(f"{option} is ignored {reason}. {remedy}")


def in_words(items: Iterable[Any]) -> str:
    """Join items as a sentence does: a, b and c."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
