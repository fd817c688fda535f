"""Every option of a fit, declared once.

The estimator's arguments, the command's flags, the checks and ``result.settings`` all
come from these fields. :class:`~mne_bgam.BayesianOnset` says what each one means.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .._utils._checks import check_count, check_option, is_number

MOST_RANDOMISATIONS = 10**7  # their statistics then take about 1 GB
BASELINE_ROPES = ("baseline", "baseline_max")


def _is_window(value: Any) -> bool:
    return (
        isinstance(value, list | tuple | np.ndarray)
        and len(value) == 2
        and all(end is None or is_number(end) for end in value)
    )


def _one_of(*choices: Any) -> Any:
    """Declare an option with a few values, of which the first is the default."""
    return field(default=choices[0], metadata={"choices": choices})


def _option(
    default: Any, accepts: Callable[[Any], Any], expected: str, hint: str = ""
) -> Any:
    """Declare an option with its check, and with what the check asks for in words."""
    rule = {"accepts": accepts, "expected": expected, "hint": hint}
    return field(default=default, metadata=rule)


def _count(default: int, least: int) -> Any:
    return field(default=default, metadata={"least": least})


@dataclass(kw_only=True, eq=False, repr=False)
class Options:
    """The options as they were given. scikit-learn checks them only in ``fit``."""

    odds: float = _option(
        20,
        lambda odds: is_number(odds) and odds > 1,
        "a number above 1",
        " It is the ratio p / (1 - p): 20 asks for a probability of 0.952.",
    )
    tail: int = _one_of(0, 1, -1)
    alpha: float | None = _option(
        0.05,
        lambda p: p is None or (is_number(p) and 0 < p < 1),
        "a number between 0 and 1",
    )
    chance: float | None = _option(None, is_number, "a number or None")
    rope: float | str | None = _option(
        None,
        lambda rope: rope >= 0 if is_number(rope) else str(rope) in BASELINE_ROPES,
        "None, 'baseline', 'baseline_max' or a margin of 0 or more in the data's units",
    )
    model: str = _one_of("mixed", "summary", "group", "neurogam")
    family: str = _one_of("gaussian", "beta", "binomial")
    basis: str = _one_of("tp", "cr", "gp")
    k: int | tuple[int, ...] | str = "auto"  # the model checks it against the axes
    engine: str = _one_of("direct", "nuts")
    varying_smooth: bool = _one_of(False, True)
    ar1: bool = _one_of(False, True)
    priors: Mapping[str, float] | None = None  # checked by the model that has them
    n_draws: int = _count(4000, least=4)
    n_permutations: int = _count(1024, least=1)
    sampler_kwargs: Mapping[str, Any] | None = _option(
        None, lambda options: isinstance(options, Mapping), "a dict or None"
    )
    n_jobs: int | None = _option(
        None, lambda count: is_number(count) and count, "None or a non-zero int"
    )
    earliest: float | None = _option(None, is_number, "in seconds or None")
    baseline: tuple[float | None, float | None] | None = _option(
        None, _is_window, "(start, end) in seconds"
    )
    onset_of: str = _one_of("participant", "mean")
    lowpass: float | bool | None = _option(
        None,
        lambda cutoff: cutoff is False or (is_number(cutoff) and cutoff > 0),
        "a filter's cut-off in Hz, False or None",
    )


OPTIONS = {option.name: option for option in fields(Options)}


def checked(name: str, value: Any) -> Any:
    """Refuse a value that an option cannot have. A count comes back as an int."""
    rule, default = OPTIONS[name].metadata, OPTIONS[name].default
    if "least" in rule:
        return check_count(name, value, rule["least"])
    if "choices" in rule:
        check_option(name, value, rule["choices"])
    elif rule and value is not default and not rule["accepts"](value):
        raise ValueError(
            f"{name} must be {rule['expected']}, got {value!r}.{rule['hint']}"
        )
    return value


@dataclass(kw_only=True, eq=False)
class Settings(Options):
    """The options once each has been checked by itself."""

    def __post_init__(self) -> None:
        for name in OPTIONS:
            setattr(self, name, checked(name, getattr(self, name)))
        if self.n_permutations > MOST_RANDOMISATIONS:
            raise ValueError(
                f"n_permutations may be {MOST_RANDOMISATIONS:,} at most, got "
                f"{self.n_permutations:,}. With 100,000, a p-value near 0.05 already "
                "has an error of only 0.001."
            )

    @classmethod
    def of(cls, options: Options, **changes: Any) -> Self:
        """Check the options of an estimator, or those of an earlier fit."""
        return cls(**{name: getattr(options, name) for name in OPTIONS} | changes)

    @property
    def is_default_model(self) -> bool:
        """Whether the model is ours, and not one of the published ones."""
        return self.model == "mixed"

    @property
    def needs_cells(self) -> bool:
        """Whether the model reads each condition's mean, and not just the contrast."""
        return not self.is_default_model or self.family != "gaussian"

    @property
    def estimates_edges(self) -> bool:
        """Whether edges move to their posterior medians. Other rules define them."""
        return self.is_default_model and self.alpha is not None and not self.rope

    def changed(self, name: str) -> bool:
        """Tell whether an option differs from its default."""
        value, default = getattr(self, name), getattr(Options, name)
        return value is not default and not np.array_equal(value, default)
