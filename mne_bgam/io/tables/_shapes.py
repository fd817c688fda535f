"""Bringing a table of any shape into a long one."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._labels import spelt_as
from .._picks import single_picks
from ..formats._names import is_path
from ..formats._tables import read_table
from ._columns import find_roles, is_wide, lengthen, stacked_floats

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
    free = [name for name in frame if name not in roles.values()]
    picked = [spelt_as(pick, free) for pick in single_picks(picks)]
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


def _with_channel_rows(
    frame: pd.DataFrame, columns: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Rename the first column of a wide table if "time" heads only the row of times.

    ERPLAB exports so, with a channel's name in each further row of that column.
    """
    name = find_roles(list(frame.columns), None).get("time")
    if name is None or not is_wide(frame):
        return frame, columns
    role = next(
        (r for r, own in columns.items() if spelt_as(own, [name]) == name), None
    )
    if (
        role is None
        and pd.to_numeric(
            frame[name].astype(str).str.replace(",", "."), errors="coerce"
        )
        .isna()
        .all()
    ):
        role = "channel"
    if role in (None, "time") or role in frame:
        return frame, columns
    return frame.rename(columns={name: role}), {
        r: n for r, n in columns.items() if r != role
    }


def _with_scores(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """Give the columns of mne-bids-pipeline's decoding tables their roles."""
    if not {"cond_1", "cond_2", "mean_crossval_score"} <= set(frame.columns):
        return frame
    if "value" not in columns and "value" not in frame:
        frame = frame.rename(columns={"mean_crossval_score": "value"})
    if "condition" in columns or "condition" in frame:
        return frame
    return frame.assign(
        condition=frame["cond_1"].astype(str) + "+" + frame["cond_2"].astype(str)
    )


def long_table(
    table: Any, columns: Mapping[str, Any] | None, picks: Any, encoding: str | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read one table, and give it a row for each value. Give its ``columns`` too."""
    frame = read_table(table, encoding) if is_path(table) else table
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"X needs tables throughout, got a {type(table).__name__}.")
    if levels := [n for n in frame.index.names if n is not None and n not in frame]:
        frame = frame.reset_index(levels)
    frame, columns = _with_channel_rows(frame.dropna(how="all"), dict(columns or {}))
    frame = _with_scores(frame, columns)
    roles = find_roles(list(frame.columns), columns)
    if "time" not in roles:
        return lengthen(frame), columns
    if "value" in roles or "channel" in roles:
        return frame, columns
    return _stack_channels(frame, roles, picks), columns
