"""The one check of IDs and labels that people have typed, whatever route they take."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note, on_values
from ._identity import plain_id


def _plain_label(label: str) -> str:
    return " ".join(label.casefold().split())


def _clash(
    labels: Iterable[str], plain: Callable[[str], str]
) -> tuple[str, str] | None:
    spellings: dict[str, str] = {}
    for label in labels:
        if (other := spellings.setdefault(plain(label), label)) != label:
            return other, label
    return None


def checked_labels(column: pd.Series, name: Any, are_ids: bool = False) -> pd.Series:
    """Give a column that sorts rows as text, and refuse blanks and slips of spelling.

    Either would make one more participant, condition or channel.
    """
    labels = column.astype(str)
    distinct = labels.dropna().unique()
    blank = column.isna() | labels.isin([one for one in distinct if not one.strip()])
    if blank.any():
        raise ValueError(
            f"Column {name!r} is empty in row {column.index[np.argmax(blank)]}. Fill "
            "it in on every row, or remove the row."
        )
    if both := _clash(distinct, plain_id if are_ids else _plain_label):
        raise ValueError(
            f"Column {name!r} has both {both[0]!r} and {both[1]!r}. Spell them alike "
            "if they are the same, and rename one if not."
        )
    return labels


def about_levels(values: Iterable[Any], name: Any) -> list[Note]:
    """Note levels that differ only in case or spaces, as genotypes rightly may."""
    texts = dict.fromkeys(value for value in values if isinstance(value, str))
    both = _clash(texts, _plain_label)
    return (
        []
        if both is None
        else [on_values.levels_spelt_apart(str(name), *map(str, both))]
    )
