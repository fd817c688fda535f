"""The cells into which ``by`` splits the data, each of which gets its own result."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note, on_values
from .._utils._checks import listing
from .._utils._types import Array
from ..io._base import NO_CONDITION, Loader
from ..io._identity import is_id_column
from ..io._labels import as_text, matching, spelt_as
from ..io._spelling import about_levels
from ..io._subset import Subset
from ..io.loaders._array import as_numbers
from ._contrast import level_names, parse_contrast, several_levels
from ._dataset import Dataset
from ._factors import factor_columns
from ._people import covariate_table, group_labels
from ._specification import DesignSpec

_MOST_CELLS = 100  # more come from a continuous column
PARTICIPANT = "participant"
_GROUP = ("group", "groups")


@dataclass(frozen=True, eq=False)
class Cell:
    """The data that have one level of everything in ``by``, and what to estimate."""

    levels: dict[str, str]
    loader: Subset
    spec: DesignSpec
    group: str | None = None  # of all its participants, if ``groups`` made the cells

    @property
    def name(self) -> str:
        """The levels, joined as MNE joins tags."""
        return "/".join(self.levels.values())

    def labelled(self, dataset: Dataset) -> Dataset:
        """Let one of its data sets say which cell it is of."""
        names, label, question = dataset.names, dataset.label, dataset.question
        if dataset.unit == "trial":  # they keep the numbers that they have in the whole
            names = [str(self.loader.kept[0][int(name)]) for name in names]
        if self.spec.contrast is None and label == self.levels.get("condition"):
            label, question = "", {}
        text = cell_text(self.levels)
        return replace(
            dataset,
            names=names,
            question=question,
            label=f"{label} ({text})" if label else text,
        )


def cell_text(levels: Mapping[str, str]) -> str:
    """Name a cell in words."""
    return ", ".join(
        level if name == "condition" else f"{name} = {level}"
        for name, level in levels.items()
    )


def is_by_participant(by: Any) -> bool:
    """Tell whether each participant is to be tested alone."""
    names = by if isinstance(by, list | tuple) else [by]
    return [str(name).casefold() for name in names] == [PARTICIPANT]


def names_in_by(by: Any) -> list[str]:
    """Check ``by``, and give it as a list."""
    names = list(by) if isinstance(by, list | tuple) else [by]
    are_names = names and all(isinstance(name, str) for name in names)
    if not are_names or len(set(names)) < len(names):
        raise ValueError(
            "by must name a column, or list different ones, as in 'condition' or "
            f"['group', 'ses']; got {by!r}. Pass participants' labels as groups=, with "
            "by='group'."
        )
    if any(name.casefold() == PARTICIPANT for name in names):
        raise ValueError(
            f"by={by!r} cannot be used here: by='participant' stands alone, and only "
            "in "
            "estimate_onset. Choose the condition or visit with contrast=, or by the "
            "data that you pass."
        )
    return names


def _conditions(loader: Loader, spec: DesignSpec) -> list[str | None]:
    """Give each row's condition, less the tags that a contrast of conditions uses."""
    labels = np.concatenate(loader.conditions()).tolist()
    known, tags = list(dict.fromkeys(labels)), loader.tags()
    if known == [NO_CONDITION]:
        raise ValueError(
            "by='condition' needs conditions, and the data have none. Pass a dict by "
            "condition, or name a column of the metadata or covariates."
        )
    names = []
    if spec.contrast is not None:
        names = several_levels(spec.contrast) or list(parse_contrast(spec.contrast))
    selected = {name: matching(name, known, tags, False) for name in names}
    if not (names and all(selected.values())):  # it names groups or visits
        return labels
    left: dict[str, str] = {}
    for name, found in selected.items():
        for label in found:
            own = label.split("/") if " + " not in label else sorted(tags[label])
            left[label] = "/".join(tag for tag in own if tag not in name.split("/"))
    if not any(left.values()):
        raise ValueError(
            f"contrast={spec.contrast!r} uses up the conditions {listing(known, 4)}, "
            "so by='condition' has none left. Leave contrast out for a result for "
            "each, or name tags in it, as 'novel' of 'novel/loud' and 'novel/soft'."
        )
    return [left.get(label) or None for label in labels]


def _as_factor(values: Any) -> pd.Categorical:
    """Give levels as text: numbers sorted, and names in their order of appearance."""
    column = pd.Series(values).infer_objects()
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = list(column.cat.remove_unused_categories().cat.categories)
    else:
        levels = column.dropna().drop_duplicates().tolist()
        with suppress(TypeError, ValueError):
            levels = sorted(levels, key=float)
    texts = dict(zip(levels, map(as_text, level_names(levels))))
    return pd.Categorical(
        column.astype(object).map(texts), list(dict.fromkeys(texts.values()))
    )


@dataclass(frozen=True, eq=False)
class _Sources:
    """All that ``by`` may name."""

    loader: Loader
    spec: DesignSpec
    covariates: pd.DataFrame | None  # by participant
    groups: Array | None  # by participant

    def means_groups(self, name: str) -> bool:
        """Tell whether a name stands for the labels in ``groups``."""
        given = self.spec.groups
        known = (*_GROUP, given.casefold()) if isinstance(given, str) else _GROUP
        if name == "condition" and given is not None and self.spec.contrast is None:
            # The groups are then all that tells the data apart.
            if set(np.concatenate(self.loader.conditions())) == {NO_CONDITION}:
                return True
        return given is not None and name.casefold() in known

    def column(self, name: str) -> Any:
        """Give each row's value, from whatever the user has named most directly."""
        loader, spec = self.loader, self.spec
        sizes = list(map(len, loader.conditions()))
        owner = np.repeat(np.arange(len(sizes)), sizes)
        if self.groups is not None and self.means_groups(name):
            return self.groups[owner]
        if isinstance(spec.factors, Mapping) and name in spec.factors:
            return factor_columns(loader, spec.factors)[name]
        if name == "condition":
            return _conditions(loader, spec)
        tables = [
            pd.concat([t for t in loader.metadata() if len(t)], ignore_index=True)
        ]
        if self.covariates is not None:
            tables.append(self.covariates.iloc[owner].reset_index(drop=True))
        found = [t[spelt_as(name, t)] for t in tables if spelt_as(name, t) in t]
        if not found:
            known = dict.fromkeys(column for table in tables for column in table)
            raise ValueError(
                f"by names {name!r}, which is in neither the metadata nor covariates. "
                f"There are {listing(known, 20)}. Correct the name, add the column to "
                "covariates, or pass labels as groups= with by='group'."
            )
        if len({tuple(_as_factor(one).astype(object).tolist()) for one in found}) > 1:
            raise ValueError(
                f"by names {name!r}, which has other values in the data than in "
                "covariates. Rename one of the two columns."
            )
        return found[0]

    def spec_for(self, names: list[str], people: list[int]) -> DesignSpec:
        """Give what is left to estimate among some participants."""
        spec, covariates, groups = self.spec, None, None
        if self.covariates is not None and spec.formula is not None:
            covariates = self.covariates.iloc[people].reset_index(drop=True)
        if self.groups is not None and not any(map(self.means_groups, names)):
            groups = self.groups[people].tolist()
        factors = {k: v for k, v in (spec.factors or {}).items() if k not in names}
        return replace(
            spec, covariates=covariates, groups=groups, factors=factors or None
        )


def _sources(loader: Loader, spec: DesignSpec, names: list[str]) -> _Sources:
    """Join what is known of participants now, while positions are the input's."""
    covariates = groups = None
    if spec.covariates is not None:
        words = " ".join([*names, spec.formula or ""])
        covariates = covariate_table(loader, spec.covariates, words)
        covariates = covariates.drop(columns=list(filter(is_id_column, covariates)))
        used = [*names, *[spec.groups] * isinstance(spec.groups, str)]
        if spec.formula is None and not any(
            spelt_as(n, covariates) in covariates for n in used
        ):
            raise ValueError(
                f"by={spec.by!r} names none of the covariates "
                f"{listing(covariates, 20)}, so they have no use. Name one, or leave "
                "them out."
            )
    if spec.groups is not None:
        groups = group_labels(loader, spec.groups, spec.covariates)
    return _Sources(loader, spec, covariates, groups)


def _check_rest(spec: DesignSpec, names: list[str]) -> None:
    """Refuse arguments for which the cells leave no use."""
    if spec.group_contrast is not None and spec.groups is None:
        raise ValueError(
            f"by={names} gives each group its own result, so group_contrast= has no "
            "meaning beside it. Leave one of them out."
        )
    if spec.factors is not None and spec.formula is None:
        raise ValueError(
            f"factors defines {listing(spec.factors)}, which by={names} does not name. "
            "Add it there, or leave it out."
        )


def split_into_cells(loader: Loader, spec: DesignSpec) -> tuple[list[Cell], list[Note]]:
    """Give the cells that have data, in the order of their levels, and any notes."""
    names = names_in_by(spec.by)
    sources = _sources(loader, spec, names)
    table = pd.DataFrame({name: _as_factor(sources.column(name)) for name in names})
    notes = [
        on_values.missing_predictor(name, count, len(table))
        for name, count in table.isna().sum().items()
        # The conditions that a contrast leaves out are no loss.
        if count and name != "condition"
    ]
    notes += [
        note
        for name in names
        for note in about_levels(table[name].cat.categories, name)
    ]
    rows = table.dropna().drop_duplicates().sort_values(names)
    if not 0 < len(rows) <= _MOST_CELLS:
        raise ValueError(
            f"by={spec.by!r} makes {len(rows)} cells, and needs from 1 to "
            f"{_MOST_CELLS}. Name columns that have a few levels, and put a continuous "
            "one in formula=."
        )
    cells = []
    for _, levels in rows.iterrows():
        marked = np.all([table[name] == levels[name] for name in names], axis=0)
        subset = Subset(loader, marked)
        rest = sources.spec_for(names, list(subset.kept))
        _check_rest(rest, names)
        group = next(
            (levels[name] for name in names if sources.means_groups(name)), None
        )
        cells.append(Cell(dict(zip(names, levels)), subset, rest, group))
    if len({cell.name for cell in cells}) < len(cells):
        raise ValueError(
            f"Two cells of by={spec.by!r} would have one name, since their levels hold "
            "'/'. Rename those levels."
        )
    return cells, notes


def stacked_groups(
    X: Any, spec: DesignSpec
) -> tuple[Array, DesignSpec, list[Note]] | None:
    """Take a dict's arrays for groups of other people, if their lengths differ."""
    if spec.by not in ("condition", ["condition"]) or not isinstance(X, Mapping):
        return None
    if spec.contrast is not None or spec.groups is not None or spec.formula is not None:
        return None
    if not all(
        isinstance(a, np.ndarray) and a.dtype.kind != "O" and a.ndim > 1
        for a in X.values()
    ):
        return None
    sizes = {str(name): len(array) for name, array in X.items()}
    if len(set(sizes.values())) < 2 or len({a.shape[1:] for a in X.values()}) > 1:
        return None
    labels = np.repeat(list(sizes), list(sizes.values())).tolist()
    stacked = np.concatenate([as_numbers(array) for array in X.values()])
    return stacked, replace(spec, groups=labels), [on_values.taken_for_groups(sizes)]
