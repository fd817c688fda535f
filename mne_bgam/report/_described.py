"""Tables in SI units that carry their own description, and print for people.

``attrs["methods"]`` has sentences for a paper, and ``attrs["readable"]`` the table as
text, so that a paragraph, a report or the command can take any of them alike.
"""

import zlib
from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from .._notes import Note, texts
from ._tables import html_table


def _lines(table: pd.DataFrame) -> list[int]:
    """Give a checksum of the heading, and then of each row."""
    rows = [(table.index.name, *table), *table.itertuples(name=None)]
    return [zlib.crc32(repr(row).encode()) for row in rows]


class DescribedTable(pd.DataFrame):
    """A DataFrame that prints in milliseconds and the displayed unit.

    Whatever is derived from it is a plain DataFrame. Once it is changed in place, its
    description no longer fits, and it prints as a plain one too.
    """

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    def _is_as_described(self) -> bool:
        return self.attrs.get("checksums") == _lines(self)

    def __repr__(self) -> str:
        if not self._is_as_described():
            return super().__repr__()
        notes = [f"Note: {note}" for note in self.attrs["notes"]]
        return "\n".join([described_as_text(self), *notes])

    def _repr_html_(self) -> str | None:
        if not self._is_as_described():
            return pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        return f"<p>{escape(self.attrs['title'])}</p>{described_as_html(self)}"


def _sentences(opening: str, methods: str, phrases: Sequence[str]) -> str:
    listed = f" {'; '.join(phrases)}." if phrases else ""
    return f"{opening} {methods}{listed}".strip()


def described(
    table: pd.DataFrame,
    title: str,
    methods: str,
    readable: list[dict[str, str]],
    notes: list[Note],
    opening: str = "",
    phrases: Sequence[str] = (),
) -> pd.DataFrame:
    """Attach a table's description.

    ``opening`` comes before ``methods``, and is what other tables may have to say too.
    ``phrases`` has one for each row, and they complete the last sentence of
    ``methods``.
    """
    result = DescribedTable(table)
    result.attrs = {
        **table.attrs,
        "title": title,
        "methods": _sentences(opening, methods, phrases),
        "opening": opening,
        "readable": readable,
        "notes": texts(notes),
        "checksums": _lines(table),
        "phrases": list(phrases),
        "lead": methods,
    }
    return result


def description(table: Any) -> dict[str, Any]:
    """Describe a table of ours, or the rows that a user has kept of it."""
    if isinstance(table, pd.Series):
        raise TypeError(
            "tables must list tables, and got one row or column. Keep a row as a "
            f"table, as in table.loc[[{table.name!r}]]."
        )
    if "methods" not in getattr(table, "attrs", ()):
        raise TypeError(
            "tables must list tables as measure(), compare_timing() and their like "
            f"return them; got a {type(table).__name__} without their description."
        )
    parts, (heading, *rows) = table.attrs, _lines(table)
    whole_heading, *whole = parts["checksums"]
    if [heading, *rows] == parts["checksums"]:
        return parts
    is_part = heading == whole_heading and rows and set(rows) <= set(whole)
    if not (is_part and (parts["phrases"] or parts["opening"])):
        raise ValueError(
            f"The table {parts['title']!r} was changed, so its description no longer "
            "fits. Pass it as it was returned, or add your own version to the report "
            "with report.add_html(table.to_html(), title)."
        )
    kept = [whole.index(row) for row in rows]
    phrases = [parts["phrases"][row] for row in kept if parts["phrases"]]
    # Without phrases, the last sentences sum up all rows, and are not true of these.
    lead = parts["lead"] * bool(phrases or sorted(rows) == sorted(whole))
    return parts | {
        "title": f"{parts['title']}: {len(kept)} of {len(whole)} rows",
        "methods": _sentences(parts["opening"], lead, phrases),
        "readable": [parts["readable"][row] for row in kept],
    }


def described_as_text(table: pd.DataFrame) -> str:
    """Give the title and the rows, in the displayed units."""
    parts = description(table)
    return f"{parts['title']}\n{pd.DataFrame(parts['readable']).to_string(index=False)}"


def described_as_html(table: pd.DataFrame, with_notes: bool = True) -> str:
    """Give the rows in the displayed units, and the notes."""
    parts = description(table)
    notes = "".join(f"<p>Note: {escape(note)}</p>" for note in parts["notes"])
    return html_table(pd.DataFrame(parts["readable"])) + notes * with_notes
