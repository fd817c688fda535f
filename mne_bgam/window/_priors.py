"""The priors of the window model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils._checks import is_number, listing
from .._utils._types import Array
from ._design import WindowDesign

_WEAK_PRIOR_WIDTH = 2.5  # in SDs of the data; the default of rstanarm and brms
_MOST_PLAUSIBLE_RATIO = 1e4  # of a prior's scale to the data's; beyond it, a wrong unit


def window_priors(design: WindowDesign, priors: Any) -> dict[str, Any]:
    """Complete the user's priors with weak ones that are scaled to the data."""
    values = design.trials["value"]
    size = float(
        max(
            values.std(),
            *design.stratum_sds,
            0 if "intercept" in design.fixed else abs(values.mean() - design.chance),
        )
    )
    full: dict[str, Any] = {
        "intercept": (float(values.mean()), _WEAK_PRIOR_WIDTH * size),
        "effect": (design.chance, _WEAK_PRIOR_WIDTH * size),
        "sd": size,
        "sigma": size,
    }
    if priors is not None and not (
        isinstance(priors, Mapping) and set(priors) <= set(full)
    ):
        raise ValueError(
            f"priors must be a dict with keys among {listing(full)}; got {priors!r}."
        )
    for name, prior in (priors or {}).items():
        numbers, pair = np.ravel(prior).tolist(), isinstance(full[name], tuple)
        if (
            len(numbers) != 1 + pair
            or not all(map(is_number, numbers))
            or numbers[-1] <= 0
        ):
            form = "a normal's (mean, SD)" if pair else "a half Student t's scale"
            raise ValueError(
                f"priors[{name!r}] must be {form} in the data's units, got {prior!r}."
            )
        if not 1 / _MOST_PLAUSIBLE_RATIO < numbers[-1] / size < _MOST_PLAUSIBLE_RATIO:
            raise ValueError(
                f"priors[{name!r}]={prior!r} is far from the data's SD of {size:.2g}. "
                "Give it in the data's own units: for MNE objects, volts and not µV."
            )
        full[name] = tuple(numbers) if pair else numbers[0]
    return full


def fixed_priors(design: WindowDesign, priors: Mapping[str, Any]) -> Array:
    """Give a row of prior mean and SD for each fixed column, named or not."""
    size = max(design.trials["value"].std(), np.abs(design.mean).max())
    return np.array(
        [priors.get(name, (0, _WEAK_PRIOR_WIDTH * size)) for name in design.fixed]
    )


def window_ropes(rope: Any, design: WindowDesign, unit: str) -> Array:
    """Check the margins. By default they are 0.05 to 0.5 µV, or 0.01 to 0.1 SDs."""
    if rope is None:
        step = 1e-8 if unit == "µV" else design.trials["value"].std() / 500
        return step * np.arange(5, 51)
    margins = np.ravel(rope).tolist()
    if not margins or not all(is_number(m) and m > 0 for m in margins):
        raise ValueError(
            f"rope must be positive margins in the data's units, got {rope!r}."
        )
    if min(margins) > 100 * design.trials["value"].std():
        raise ValueError(
            f"rope={rope!r} is far beyond the data's SD of "
            f"{design.trials['value'].std():.2g}. Give it in the data's own units: "
            "for MNE objects, volts and not µV."
        )
    return np.unique(margins)
