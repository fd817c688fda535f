"""Factors whose levels are tags, or names of conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils._checks import listing
from ..io._base import Loader
from ..io._labels import matching

_EXAMPLE = "{'load': ['low', 'high']} or {'load': {'low': ['c1', 'c2'], 'high': 'c3'}}"


def _names_by_level(factor: str, given: Any, selects: Any) -> dict[str, list[str]]:
    """Read a list of tags, a dict of names by level, or a dict of levels by name."""
    if isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given)):
        pairs = [(level, level) for level in given]
    elif isinstance(given, Mapping):
        pairs = [(k, name) for k, names in given.items() for name in np.ravel(names)]
        if not all(selects(name) for _, name in pairs) and all(map(selects, given)):
            pairs = [(level, name) for name, level in pairs]
    else:
        pairs = []
    found: dict[str, list[str]] = {}
    for level, name in pairs:
        found.setdefault(str(level), []).append(str(name))
    if len(found) < 2:
        raise ValueError(
            f"factors[{factor!r}] needs two levels or more, as in {_EXAMPLE}; got "
            f"{given!r}."
        )
    return found


def factor_columns(loader: Loader, factors: Any) -> pd.DataFrame:
    """Give every row its level of each factor, which is missing if it has none."""
    if not isinstance(factors, Mapping) or not factors:
        raise ValueError(f"factors must be like {_EXAMPLE}, got {factors!r}.")
    labels = np.concatenate(loader.conditions())
    known, tags = list(dict.fromkeys(labels.tolist())), loader.tags()
    # With several factors, "face" must select "face/low" even beside a pooled "face".
    alone = len(factors) == 1 and loader.full_name_wins

    def selects(name: Any) -> list[str]:
        by_name = matching(str(name), known, tags, loader.full_name_wins)
        return by_name if alone else by_name + matching(str(name), known, tags, False)

    columns = {}
    for factor, given in factors.items():
        levels = _names_by_level(factor, given, selects)
        level_of: dict[str, str] = {}
        for level, name in ((key, n) for key in levels for n in levels[key]):
            if not selects(name):
                raise ValueError(
                    f"factors[{factor!r}] names {name!r}, and no condition is called "
                    f"or tagged so. Choose from {listing(known, 30)}."
                )
            for label in selects(name):
                if level_of.setdefault(label, level) != level:
                    raise ValueError(
                        f"The condition {label!r} is both {level_of[label]!r} and "
                        f"{level!r} of {factor!r}. Use tags that exclude each other."
                    )
        columns[str(factor)] = pd.Categorical(
            list(map(level_of.get, labels)), list(levels)
        )
    return pd.DataFrame(columns)
