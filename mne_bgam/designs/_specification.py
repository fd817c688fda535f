"""The arguments of ``fit`` that say what to estimate, and what their names select."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..adapters._base import NO_CONDITION, Loader
from ._contrast import parse_contrast, select, several_levels
from ._people import group_labels


@dataclass(frozen=True, eq=False)
class DesignSpec:
    """``BayesianOnset.fit`` says what each of these means."""

    contrast: Any = None
    groups: Any = None
    group_contrast: Any = None
    formula: str | None = None
    covariates: Any = None
    term: str | None = None
    items: str | None = None
    tmin: float | None = None
    tmax: float | None = None
    factors: Any = None
    omnibus: bool = False
    pairwise: bool = False


def resolve(loader: Loader, contrast: Any) -> tuple[dict[str, float], list[list[str]]]:
    """Find the weights of a contrast, and the labels that each one covers."""
    by_person = loader.conditions()
    known = list(dict.fromkeys(np.concatenate(by_person).tolist()))
    if contrast is not None:
        weights = parse_contrast(contrast)
        return weights, select(weights, known, loader.tags(), loader.full_name_wins)
    if len(known) > 1 and loader.full_name_wins:
        if any(len(set(labels)) > 1 for labels in by_person):
            raise ValueError(
                f"The data have the conditions {listing(known)}. Say what to estimate, "
                f"for example contrast=({known[1]!r}, {known[0]!r}) or "
                f"contrast={known[0]!r}."
            )
    named = len(known) == 1 and loader.full_name_wins
    return {known[0] if named else NO_CONDITION: 1.0}, [known]


def group_contrasts(
    loader: Loader, spec: DesignSpec
) -> tuple[Any, dict[str, float], Array]:
    """Give the contrast of conditions, the groups' weights and each one's group."""
    if spec.groups is None:
        return spec.contrast, {"": 1.0}, np.full(len(loader.names), "")
    labels = group_labels(loader, spec.groups, spec.covariates)
    known = list(dict.fromkeys(labels.tolist()))
    within, across = spec.contrast, spec.group_contrast
    if across is None:
        within, across = None, within
    weights = dict.fromkeys(several_levels(across, "group_contrast"), 1.0)
    if across is not None and not weights:
        weights = parse_contrast(across, "group_contrast")
    if not weights or not set(weights) <= set(known):
        raise ValueError(
            f"The groups are {listing(known)}, and {across!r} does not name them. Name "
            "them in contrast=, or in group_contrast= if contrast= names conditions."
        )
    return within, weights, labels


def pair_specs(spec: DesignSpec) -> list[DesignSpec]:
    """Give a design for every pair of the listed conditions, and of the groups."""
    specs = [spec]
    for name in ("contrast", "group_contrast"):
        if levels := several_levels(getattr(spec, name), name):
            changes: list[Any] = [{name: pair} for pair in combinations(levels, 2)]
            specs = [replace(one, **pair) for one in specs for pair in changes]
    return specs
