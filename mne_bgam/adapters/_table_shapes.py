"""Bringing tables of any shape, and several of them, into one long table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._utils._checks import listing
from ..readers._names import is_path
from ..readers._tables import read_table
from ._base import numbered
from ._identity import people_by_condition, people_in_list
from ._recording import as_list, refuse_repeated_files
from ._table_columns import (
    as_floats,
    find_roles,
    lengthen,
    seconds_per_unit,
    stacked_floats,
)

SOURCE = "source file"  # the column that says which table a row came from
_CHANNEL_NAME = re.compile(
    r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i|n|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi|afp)(z|\d+h?)"
    r"|(eeg|meg|ch|chan|channel|[a-hm])[ _-]?\d+|m[lrz][cfopt]\d+(-\d+)?|s\d+_d\d+ \w+",
    re.IGNORECASE,
)


def _stack_channels(
    frame: pd.DataFrame, roles: dict[str, Any], picks: Any
) -> pd.DataFrame:
    """Stack a table with a column for each channel; return any other as it is.

    A column is a channel's if it is named like one, or if ``picks`` names it.
    """
    picked = [] if picks is None else [picks] if np.isscalar(picks) else list(picks)
    free = [name for name in frame if name not in roles.values()]
    channels = [
        n for n in free if n in picked or _CHANNEL_NAME.fullmatch(str(n).strip())
    ]
    if not channels:
        return frame
    if "freq" in frame:
        raise ValueError(
            "The table has a 'freq' column, and tables have no frequency axis. Keep "
            "one frequency and drop that column, or pass the TFR objects."
        )
    others = frame.drop(columns=channels)
    if "trial" not in roles:
        others = others.rename(
            columns={n: "trial" for n in free if str(n).casefold() == "epoch"}
        )
    return others.iloc[np.tile(range(len(frame)), len(channels))].assign(
        channel=np.repeat(list(map(str, channels)), len(frame)),
        value=stacked_floats(frame[channels]),
    )


def long_table(
    table: Any, columns: Mapping[str, Any] | None, picks: Any, encoding: str | None
) -> pd.DataFrame:
    """Read one table, and give it a row for each value."""
    frame = read_table(table, encoding) if is_path(table) else table
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"X needs tables throughout, got a {type(table).__name__}.")
    if levels := [n for n in frame.index.names if n is not None and n not in frame]:
        frame = frame.reset_index(levels)
    frame = frame.dropna(how="all")
    roles = find_roles(list(frame.columns), columns)
    if "time" not in roles:
        return lengthen(frame)
    if "value" in roles or "channel" in roles:
        return frame
    return _stack_channels(frame, roles, picks)


def _with_standard_names(
    frame: pd.DataFrame, columns: Any, time_unit: str | None
) -> pd.DataFrame:
    """Rename columns to their roles, so that files may spell them differently."""
    roles = find_roles(list(frame.columns), columns)
    for role in ("time", "value"):
        if role not in roles:
            raise ValueError(
                f"It has no {role!r} column; it has {listing(frame.columns, 20)}. Say "
                f"which it is, as in columns={{{role!r}: 'name'}}."
            )
    numbers = {
        r: as_floats(frame[roles[r]], roles[r])
        for r in ("time", "value", "sd", "total", "nave")
        if r in roles
    }
    distinct = np.unique(numbers["time"][np.isfinite(numbers["time"])])
    numbers["time"] = numbers["time"] * seconds_per_unit(
        roles["time"], distinct, time_unit
    )
    kept = frame.drop(
        columns=[r for r, name in roles.items() if r != name and r in frame]
    )
    return kept.rename(columns={name: role for role, name in roles.items()}).assign(
        **numbers
    )


def _owners(lists: dict[str | None, list[Any]]) -> tuple[dict[Any, list[str]], bool]:
    """Name the person behind each table, and say if those are more than positions."""
    if all(is_path(table) for tables in lists.values() for table in tables):
        paths = {
            str(k): [Path(t).absolute() for t in tables] for k, tables in lists.items()
        }
        refuse_repeated_files([path for files in paths.values() for path in files])
        if None in lists:
            return {
                None: people_in_list(paths["None"], [set()] * len(lists[None]))
            }, True
        if found := people_by_condition(paths):
            return found, True
    sizes = {key: len(tables) for key, tables in lists.items()}
    return {key: numbered(size) for key, size in sizes.items()}, False


def joined_tables(
    given: Any, columns: Any, picks: Any, encoding: str | None, time_unit: str | None
) -> tuple[pd.DataFrame, bool]:
    """Join a list of tables, or a dict of them by condition, with times in seconds.

    Also say whether the participants have IDs, from their files or from a column.
    """
    lists: dict[str | None, list[Any]] = {None: as_list(given)}
    if isinstance(given, Mapping):
        lists = {str(key): as_list(tables) for key, tables in given.items()}
    owners, named = _owners(lists)
    frames, have_ids = [], set()
    for key, tables in lists.items():
        for number, (table, owner) in enumerate(zip(tables, owners[key])):
            if table is None:
                continue
            source = (
                str(table) if is_path(table) else f"table {number} {key or ''}".strip()
            )
            try:
                frame = _with_standard_names(
                    long_table(table, columns, picks, encoding), columns, time_unit
                )
            except ValueError as error:
                raise ValueError(f"{source}: {error}") from None
            have_ids.add("participant" in frame)
            if key is not None:
                if (
                    "condition" in frame
                    and (frame["condition"].astype(str) == key).any()
                ):
                    frame = frame[frame["condition"].astype(str) == key]
                frame = frame.assign(condition=key)
            if "participant" not in frame:
                frame = frame.assign(participant=owner)
            labels = f" of {Path(source).name}"
            frames.append(
                frame.assign(**{SOURCE: source}).set_axis(
                    frame.index.astype(str) + labels
                )
            )
    layouts = {frozenset(find_roles(list(frame.columns), None)) for frame in frames}
    if len(have_ids) > 1 or len(layouts) > 1:
        odd = set.union(*map(set, layouts)) - set.intersection(*map(set, layouts))
        raise ValueError(
            "Only some of the tables have a column for "
            f"{listing(sorted(odd) or ['participant'])}. Give all of them the same "
            "columns."
        )
    named |= have_ids == {True}
    if not named and len({len(tables) for tables in lists.values()}) > 1:
        raise ValueError(
            "Every condition needs one table per participant. Keep the same order, "
            "with None where a participant lacks one."
        )
    return pd.concat(frames), named
