"""The arguments of ``fit`` that say what to estimate, and what their names select."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._notes import (
    Note,
    on_files,
    on_fits,
    on_values,
)
from .._utils._checks import listing
from .._utils._types import Array
from ..io._base import NO_CONDITION, Loader
from ..io._labels import as_text, matching
from ..io._spelling import about_levels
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
    by: Any = None

    @property
    def gives_several(self) -> bool:
        """Whether there is a result for each term or pair."""
        return self.pairwise or (self.formula is not None and self.term is None)


def _conditions_named(spec: DesignSpec) -> list[str]:
    if spec.contrast is None or (
        spec.groups is not None and spec.group_contrast is None
    ):
        return []
    return several_levels(spec.contrast) or list(parse_contrast(spec.contrast))


def analysed_conditions(loader: Loader, spec: DesignSpec) -> set[str] | None:
    """Give the labels that the contrast selects, or None if it names none."""
    if not (names := _conditions_named(spec)):
        return None
    known, tags = set(np.concatenate(loader.conditions()).tolist()), loader.tags()
    return set().union(
        *(matching(n, known, tags, loader.full_name_wins) for n in names)
    )


def with_contrasted_column(
    loader: Loader, spec: DesignSpec
) -> tuple[Loader, list[Note]]:
    """Take the conditions from the one column that has what the contrast names.

    This is for data whose own conditions lack those names, as when visits are compared.
    """
    names, own = _conditions_named(spec), loader.conditions()
    known = set(np.concatenate(own).tolist()) if names else set()
    if all(matching(n, known, loader.tags(), loader.full_name_wins) for n in names):
        return loader.narrowed(names), []
    table, found = pd.concat(loader.metadata(), ignore_index=True), {}
    for column in table:
        if table[column].nunique() < len(table) or len(table) <= len(names):
            labels = np.array(list(map(as_text, table[column])))
            if all(matching(name, set(labels.tolist()), {}, False) for name in names):
                found[column] = labels
    if len(found) != 1:
        return loader, []
    ((column, labels),) = found.items()
    if loader.rows == "averages" and len(set(zip(labels, np.concatenate(own)))) > len(
        set(labels)
    ):
        raise ValueError(
            f"{listing(names)} are values of {column!r}, and each has the conditions "
            f"{listing(sorted(known), 4)}. Pass formula='~ condition * {column}' in "
            "place of the contrast."
        )
    split = np.split(labels, np.cumsum(list(map(len, own)))[:-1])
    notes = [on_fits.conditions_from_column(column)]
    if count := int(table[column].isna().sum()):
        notes.append(on_values.missing_predictor(str(column), count, len(table)))
    return loader.with_conditions(split), notes


def about_pooling(loader: Loader, spec: DesignSpec) -> list[Note]:
    """Note BIDS entities, other than visits and runs, whose files are pooled."""
    used = re.findall(r"\w+", f"{spec.formula} {spec.groups} {spec.by}".casefold())
    return [
        on_files.entity_pooled(name)
        for name in loader.pooled_over
        if name.casefold() not in used
        and (
            _is_pooled(loader, name)
            or (spec.contrast is None and loader.rows == "trials")
        )
    ]


def _is_pooled(loader: Loader, name: str) -> bool:
    """Tell whether the conditions in force leave this entity's files joined."""
    return any(
        name in rows and rows.groupby(labels)[name].nunique().max() > 1
        for rows, labels in zip(loader.metadata(), loader.conditions())
    )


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


def about_groups(
    loader: Loader, spec: DesignSpec, labels: Array, named: list[str]
) -> list[Note]:
    """Note groups that may be misspelt, and those who are in none of the named ones."""
    notes = about_levels(
        labels.tolist(), spec.groups if isinstance(spec.groups, str) else "groups"
    )
    if (is_left := ~np.isin(labels, named)).any():
        people = np.array(loader.names)[is_left].tolist()
        notes.append(on_values.groups_left_out(labels[is_left].tolist(), people))
    return notes


def about_conditions(loader: Loader, analysed: set[str] | None) -> list[Note]:
    """Note a condition that is spelt like an analysed one, and is left out."""
    labels = dict.fromkeys(np.concatenate(loader.conditions()).tolist())
    left = [label for label in labels if analysed is not None and label not in analysed]
    each = (
        about_levels([one, other], "condition")
        for one in analysed or ()
        for other in left
    )
    return next(filter(None, each), [])


def pair_specs(spec: DesignSpec) -> list[DesignSpec]:
    """Give a design for every pair of the listed conditions, and of the groups."""
    specs = [spec]
    for name in ("contrast", "group_contrast"):
        if levels := several_levels(getattr(spec, name), name):
            changes: list[Any] = [{name: pair} for pair in combinations(levels, 2)]
            specs = [replace(one, **pair) for one in specs for pair in changes]
    return specs
