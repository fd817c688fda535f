"""Contrasts, and the rows that their names select."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._utils._checks import is_number, listing
from .._utils._types import Array
from ..io._labels import Tags, matching


def parse_contrast(contrast: Any, name: str = "contrast") -> dict[str, float]:
    """Turn a name, a pair or a dict into a weight for each name."""
    if isinstance(contrast, str) or is_number(contrast):
        return {str(contrast): 1.0}
    if isinstance(contrast, Mapping):
        if all(map(is_number, contrast.values())) and any(contrast.values()):
            return {str(key): float(w) for key, w in contrast.items() if w}
    elif isinstance(contrast, list | tuple | np.ndarray) and len(contrast) == 2:
        if str(contrast[0]) != str(contrast[1]):
            return {str(contrast[0]): 1.0, str(contrast[1]): -1.0}
    raise ValueError(
        f"{name} must be two different names, ('a', 'b') for a minus b, or one name, "
        "or three or more to ask whether they differ, or a dict of weights that are "
        f"not all zero; got {contrast!r}."
    )


def several_levels(contrast: Any, name: str = "contrast") -> list[str]:
    """Give the names in a contrast that lists three or more, and else none."""
    if not isinstance(contrast, list | tuple | np.ndarray) or len(contrast) < 3:
        return []
    names = [str(level) for level in contrast]
    if len(set(names)) < len(names) or not all(map(np.isscalar, contrast)):
        raise ValueError(f"{name} must list different names, got {contrast!r}.")
    return names


def level_names(levels: Sequence[Any]) -> list[str]:
    """Write groups or a factor's levels as text, with a file's 1.0 as ``1``."""
    short = [f"{v:g}" if isinstance(v, float) else str(v) for v in levels]
    full = [
        str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in levels
    ]
    # Rounding to six digits would give different codes, such as dates, the same name.
    return short if len(set(short)) == len(set(full)) else full


def select(
    names: Iterable[str], known: Iterable[str], tags: Tags, full_name_wins: bool
) -> list[list[str]]:
    """List the labels that each name selects, by MNE's rule for ``/`` tags."""
    known = list(dict.fromkeys(map(str, known)))
    chosen: dict[str, list[str]] = {}
    for name in names:
        found = matching(name, known, tags, full_name_wins)
        if not found:
            raise ValueError(
                f"No condition is called or tagged {name!r}. Choose from "
                f"{listing(known, 30)}."
            )
        for other, taken in chosen.items():
            if shared := set(found) & set(taken):
                raise ValueError(
                    f"{other!r} and {name!r} both select {listing(sorted(shared))}, so "
                    "those data would be used twice. Add tags that tell them apart."
                )
        chosen[name] = found
    return list(chosen.values())


def membership(labels: Array, selections: list[list[str]]) -> Array:
    """Mark which rows belong to each selection, one column for each."""
    rows = labels.tolist()
    member = [[label in found for label in rows] for found in map(set, selections)]
    return np.array(member, dtype=bool).T
