"""Joining groups and covariates to participants, and listing who went in."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from .._notes import on_fits, warn_of
from .._utils._checks import listing, warn
from .._utils._types import Array
from ..io._base import NO_CONDITION, Loader, numbered
from ..io._identity import find_rows, is_id_column
from ..io._labels import spelt_as
from ..io.formats._names import is_path
from ..io.formats._tables import read_table
from ..io.tables._columns import typed
from ._contrast import level_names


def _matches(loader: Loader, ids: Any) -> list[list[int]]:
    people = [[name, *files] for name, files in zip(loader.names, loader.files())]
    # If participants are only numbered by position, the file that each object was read
    # from is a better ID.
    if not loader.named:
        by_file = find_rows([["", *names[1:]] for names in people], ids)
        return (
            by_file if all(by_file) else find_rows([names[:1] for names in people], ids)
        )
    return find_rows(people, ids, by_number=True)


def _by_id(
    loader: Loader, table: pd.DataFrame, ids: Any, rows: list[list[int]], what: str
) -> pd.DataFrame:
    if absent := [name for name, found in zip(loader.names, rows) if not found]:
        taken = {row for found in rows for row in found}
        spare = [one for row, one in enumerate(ids) if row not in taken]
        raise ValueError(
            f"{what} has nothing for participant {listing(absent)}"
            + (f", and has IDs that name nobody: {listing(spare)}" if spare else "")
            + ". Add them, spell the IDs alike, or leave those participants out of X."
        )
    return _one_row_each(loader, table, rows, what)


def _one_row_each(
    loader: Loader, table: pd.DataFrame, rows: list[list[int]], what: str
) -> pd.DataFrame:
    for name, found in zip(loader.names, rows):
        if len(found) > 1 and len(table.iloc[found].drop_duplicates()) > 1:
            raise ValueError(
                f"{what} has {len(found)} different entries for participant {name!r}. "
                "Keep one for each person."
            )
    return table.iloc[[found[0] for found in rows]].reset_index(drop=True)


def _by_position(loader: Loader, table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Take rows in the order in which people, or their entries, appear in the data."""
    positions, count = loader.positions(), len(loader.names)
    rank = np.argsort(np.argsort([places[0] for places in positions]))
    if len(table) == count:
        found = table.iloc[rank].reset_index(drop=True)
    elif len(table) == 1 + max(map(max, positions)):
        return _one_row_each(loader, table, positions, what)
    else:
        unit = "labels" if what == "groups" else "rows"
        raise ValueError(
            f"{what} has {len(table)} {unit} for {count} participants, and no IDs. "
            f"Give one row for each of the {count}, by ID or in the order "
            f"{listing(np.array(loader.names)[np.argsort(rank)], 4)}."
        )
    if not found.equals(table.reset_index(drop=True)):
        warn(
            f"{what} has no IDs, and is matched to the order in which participants "
            f"appear ({listing(np.array(loader.names)[np.argsort(rank)], 4)}), which "
            f"is not their sorted order ({listing(loader.names, 4)}). Give IDs to be "
            "sure."
        )
    return found


def _id_column(loader: Loader, table: pd.DataFrame, formula: str) -> Any:
    """Find the column of IDs: by its name, or because it names all participants."""
    words = set(re.findall(r"\w+", formula))
    # A column such as "patient" is a predictor if the formula names it, or if it has
    # only two values.
    declared = [
        name
        for name in table
        if is_id_column(name)
        or is_id_column(name, loosely=True)
        and str(name) not in words
        and table[name].nunique() > 2
    ]
    others = [
        name
        for name in table
        if name not in declared
        and str(name) not in words
        and table[name].is_unique
        and (loader.named or not pd.api.types.is_numeric_dtype(table[name]))
    ]
    scores = {
        name: np.mean(list(map(bool, _matches(loader, table[name]))))
        for name in declared + others
    }
    # Text that names most participants is meant as their IDs, even if it misses a few.
    fitting = [
        name
        for name, score in scores.items()
        if score == 1
        or (score > 0.5 and not pd.api.types.is_numeric_dtype(table[name]))
    ]
    return max(fitting or declared, key=scores.__getitem__, default=None)


def join(
    loader: Loader,
    table: pd.DataFrame,
    what: str,
    formula: str = "",
    by_index: bool = False,
) -> pd.DataFrame:
    """Give each participant's row: by ID, or by position if either side has no IDs."""
    column = None if by_index else _id_column(loader, table, formula)
    index, count = table.index, len(loader.names)
    ids = index if column is None else table[column]
    row_numbers = (
        not by_index
        and column is None
        and index.name is None
        and pd.api.types.is_integer_dtype(index)
    )
    if row_numbers and index.equals(pd.RangeIndex(len(index))):
        return _by_position(loader, table, what)
    rows = _matches(loader, ids)
    if all(rows) and (
        loader.named
        or column is None
        or len(table) == count
        or min(map(str, ids)) == "0"
    ):
        facts = table.drop(columns=[] if column is None else column)
        return _by_id(loader, facts, ids, rows, what)
    # Neither the row numbers of a filtered table nor keys that are positions count as
    # IDs.
    filtered = row_numbers and len(table) == count and index.is_monotonic_increasing
    if filtered or (by_index and list(map(str, index)) == numbered(count)):
        return _by_position(loader, table, what)
    if loader.named or by_index or len(table) != count:
        return _by_id(loader, table, ids, rows, what)
    if not pd.Index(ids).is_monotonic_increasing:
        warn(
            f"The participants have no IDs, so {what} is matched by position, "
            f"although its own IDs are not sorted ({listing(ids, 4)}). Check that X "
            "has that order."
        )
    return _by_position(loader, table, what)


def read_covariates(covariates: Any, encoding: str | None = None) -> Any:
    """Read a file of covariates, whose IDs stay text. Anything else stays as it is."""
    if not is_path(covariates):
        return covariates
    text = read_table(covariates, encoding).reset_index(drop=True)
    return pd.DataFrame(
        {
            name: text[name] if is_id_column(name, True) else typed(text[name])
            for name in text
        }
    )


def covariate_table(loader: Loader, covariates: Any, formula: str = "") -> pd.DataFrame:
    """Give the covariates with a row for each participant, in the loader's order."""
    return join(loader, pd.DataFrame(covariates), "covariates", formula)


def group_labels(loader: Loader, groups: Any, covariates: Any = None) -> Array:
    """Give each participant's group, as text."""
    if isinstance(groups, str):
        tables = loader.metadata()
        if covariates is not None:
            known = covariate_table(loader, covariates, groups)
            if groups in known or spelt_as(groups, tables[0]) not in tables[0]:
                for rows, label in zip(tables, known.get(groups, ())):
                    if set(level_names(list(rows.get(groups, ())))) - set(
                        level_names([label])
                    ):
                        warn_of([on_fits.covariate_wins(groups)])
                        break
                tables = [known.iloc[[row]] for row in range(len(known))]
        groups = spelt_as(groups, tables[0])
        for name, rows in zip(loader.names, tables):
            if groups in rows and rows[groups].nunique() > 1:
                raise ValueError(
                    f"Participant {name!r} has {listing(rows[groups].unique(), 3)} in "
                    f"groups={groups!r}. If these are different people, give them "
                    "different IDs. If not, put the column in formula= instead."
                )
        if not all(groups in rows and len(rows) for rows in tables):
            raise ValueError(
                f"groups={groups!r} must name a column with one value per participant; "
                f"there are {listing(tables[0].columns, 20)}. Or pass the labels."
            )
        labels = [next(iter(rows[groups].dropna()), None) for rows in tables]
    else:
        series = pd.Series(
            groups if isinstance(groups, Mapping | pd.Series) else list(groups)
        )
        table = series.to_frame("group")
        labels = list(
            join(loader, table, "groups", "group", isinstance(groups, Mapping))["group"]
        )
    if unlabelled := [
        name for name, label in zip(loader.names, labels) if pd.isna(label)
    ]:
        raise ValueError(
            f"groups has no label for {listing(unlabelled)}. Add one each, or leave "
            "them out of X."
        )
    return np.array(level_names(labels))


def roster(
    loader: Loader, groups: Array | None, empty: Mapping[str, Array] | None = None
) -> list[dict[str, Any]]:
    """Describe each participant: files, group, and trials in each condition.

    ``empty`` marks, for some participants, the rows that have no value at all.
    """
    conditions = loader.conditions()
    label_of, labels = pd.factorize(np.concatenate(conditions))
    person_of = np.repeat(np.arange(len(conditions)), list(map(len, conditions)))
    trials = np.zeros((len(conditions), len(labels)))
    counts = [
        np.where((empty or {}).get(name, False), 0, own)
        for name, own in zip(loader.names, loader.trial_counts())
    ]
    np.add.at(trials, (person_of, label_of), np.concatenate(counts))
    keys = ["trials" if one == NO_CONDITION else f"trials: {one}" for one in labels]
    people = zip(loader.names, loader.files(), trials.tolist())
    return [
        {
            "participant": name,
            "files": tuple(PurePath(file).name for file in files),
            "group": None if groups is None else str(groups[position]),
            **dict(zip(keys, own)),
        }
        for position, (name, files, own) in enumerate(people)
    ]
