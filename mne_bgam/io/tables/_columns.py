"""Finding out which column of a table holds what, and parsing its numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._utils._checks import check_option, listing
from ..._utils._types import Array
from .._identity import is_id_column
from .._times import looks_like_milliseconds

ROLES = (
    *("participant", "condition", "trial", "fold", "channel"),
    *("time", "value", "sd", "total", "nave"),
)
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", ".", "-")
_UNIT = r"(ms|msec|milliseconds|s|sec|seconds)"
_TIME_HEADER = re.compile(rf"time[\s_.(\[]*{_UNIT}[)\]]?")
_WIDE_HEADER = re.compile(
    rf"(?:t|time)?_?([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)[\s_]*{_UNIT}?"
)
_SPOILT_TIME = re.compile(r"\d[.,]\d|\s-?\d+$|^#|^(nan|na|n/a|-?inf|-?infinity)$")


def _plain(name: Any) -> str:
    text = unicodedata.normalize("NFKC", str(name)).strip().casefold()
    return text.replace("\N{MINUS SIGN}", "-")


def _declared_unit(text: str | None) -> str | None:
    return None if text is None else "ms" if text.startswith("m") else "s"


def as_floats(column: pd.Series, name: Any) -> Array:
    """Parse a column that may have decimal commas and marks for missing values."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = pd.Series([_plain(cell) for cell in distinct], dtype=object)
    text[text.isin(MISSING)] = "nan"
    commas = text.str.contains(",", regex=False)
    if commas.any():
        example = text[commas].iloc[0]
        grouped = text[commas].str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+").all()
        if grouped or text.str.contains(".", regex=False).any():
            raise ValueError(
                f"In column {name!r}, the comma of {example!r} could mark decimals or "
                "thousands. Save the numbers with a decimal point and no grouping."
            )
        text = text.str.replace(",", ".", regex=False)
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
    wrong = (np.isnan(numbers) & (text != "nan").to_numpy())[codes]
    if wrong.any():
        row = int(np.argmax(wrong))
        raise ValueError(
            f"Column {name!r} must hold numbers, but row {column.index[row]} has "
            f"{column.iloc[row]!r}. Correct it, or write NA for a missing value."
        )
    return numbers[codes]


def stacked_floats(table: pd.DataFrame) -> Array:
    """Parse many columns, and give one after the other."""
    cells = table.to_numpy().T
    if cells.dtype != object:
        return np.concatenate(
            [as_floats(column, name) for name, column in table.items()]
        )
    flat = pd.Series(cells.ravel(), dtype=object)
    numbers = pd.to_numeric(flat, errors="coerce").to_numpy(
        float, copy=True, na_value=np.nan
    )
    unread = np.isnan(numbers)
    unread[unread] = ~flat[unread].map(_plain).isin(MISSING)
    numbers = numbers.reshape(cells.shape)
    # Only columns with more than plain numbers need the slow and careful way.
    for place in np.flatnonzero(unread.reshape(cells.shape).any(axis=1)):
        numbers[place] = as_floats(table.iloc[:, place], table.columns[place])
    return numbers.ravel()


def find_roles(names: list[Any], columns: Mapping[str, Any] | None) -> dict[str, Any]:
    """Map each role to the column that has it, ignoring letter case."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Several columns are called {listing(repeated)}; rename them."
        )

    by_plain = {_plain(name): name for name in reversed(names)}

    def find(wanted: Any) -> Any:
        return wanted if wanted in names else by_plain.get(_plain(wanted))

    roles = {}
    for role, wanted in (columns or {}).items():
        check_option("Each key of columns", role, ROLES)
        roles[role] = find(wanted)
        if roles[role] is None:
            raise ValueError(
                f"columns gives {wanted!r} for {role!r}, but the table has no such "
                f"column. It has {listing(names, 20)}."
            )
    for role in ROLES:
        found = find(role)
        if role == "participant" and found is None:
            found = next((name for name in names if is_id_column(name)), None)
        if role == "time" and found is None:
            found = next((n for n in names if _TIME_HEADER.fullmatch(_plain(n))), None)
        if found is not None and found not in roles.values():
            roles.setdefault(role, found)
    return roles


def is_wide(table: pd.DataFrame) -> bool:
    """Tell whether a table has a column for each time."""
    return sum(bool(_WIDE_HEADER.fullmatch(_plain(name))) for name in table) >= 3


def has_time_course(table: pd.DataFrame, has_rows_for_it: bool) -> bool:
    """Tell whether a table holds data over time, and not only facts about files."""
    is_timed = any(_plain(name).startswith("time") for name in table)
    return is_wide(table) or (is_timed and has_rows_for_it)


def lengthen(table: pd.DataFrame) -> pd.DataFrame:
    """Stack a table with one column per time; return any other as it is."""
    matches = {name: _WIDE_HEADER.fullmatch(_plain(name)) for name in table.columns}
    timed = {name: match for name, match in matches.items() if match}
    if len(timed) < 3:
        return table
    places = np.flatnonzero([match is not None for match in matches.values()])
    for place, name in enumerate(table.columns):
        beside = place in (places[0] - 1, places[-1] + 1) and _SPOILT_TIME.search(
            _plain(name)
        )
        if name not in timed and (beside or places[0] < place < places[-1]):
            raise ValueError(
                f"Column {name!r} stands among the time columns, but its header is not "
                "a time. Correct it, or move it to the front."
            )
    units = {_declared_unit(match[2]) for match in timed.values()}
    if len(units) > 1:
        raise ValueError(f"The time columns mix units: {listing(timed)}. Use one.")
    unit = units.pop()
    times = [float(match[1].replace(",", ".")) for match in timed.values()]
    long = (
        table.drop(columns=list(timed))
        .infer_objects()
        .iloc[np.tile(range(len(table)), len(timed))]
    )
    return long.assign(
        **{f"time_{unit}" if unit else "time": np.repeat(times, len(table))},
        value=stacked_floats(table[list(timed)]),
    )


def seconds_per_unit(header: Any, times: Array, time_unit: str | None) -> float:
    """Take the time unit from the option or the header; never guess milliseconds."""
    check_option("time_unit", time_unit, (None, "s", "ms"))
    match = re.search(rf"(?:^time|[\s_.(\[]){_UNIT}[)\]]?$", _plain(header))
    unit = time_unit or _declared_unit(match[1] if match else None)
    if unit is None and looks_like_milliseconds(times):
        raise ValueError(
            f"Column {header!r} runs from {times[0]:g} to {times[-1]:g}, which may be "
            "milliseconds. Say which: time_unit='ms' or 's' "
            "(--time-unit on the command line)."
        )
    return 1e-3 if unit == "ms" else 1.0


def typed(column: pd.Series) -> pd.Series:
    """Read a file's text as numbers where all of it is numbers."""
    try:
        return pd.Series(as_floats(column, ""), index=column.index)
    except ValueError:
        return column.mask(column.str.casefold().isin(set(MISSING) - {"none"}))
