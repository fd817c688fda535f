"""Tables in SI units that carry their own description, and print for people.

``attrs["methods"]`` has sentences for a paper, and ``attrs["readable"]`` the table as
text, so that a paragraph, a report or the command can take any of them alike.
"""

import zlib
from html import escape
from typing import Any

import pandas as pd

from .._notes import Note, texts
from ._tables import html_table


def _checksum(table: pd.DataFrame) -> int:
    return zlib.crc32(table.to_csv().encode())


class DescribedTable(pd.DataFrame):
    """A DataFrame that prints in milliseconds and the displayed unit.

    Whatever is derived from it is a plain DataFrame. Once it is changed in place, its
    description no longer fits, and it prints as a plain one too.
    """

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    def _is_as_described(self) -> bool:
        return self.attrs.get("checksum") == _checksum(self)

    def __repr__(self) -> str:
        if not self._is_as_described():
            return super().__repr__()
        notes = [f"Note: {note}" for note in self.attrs["notes"]]
        return "\n".join([described_as_text(self), *notes])

    def _repr_html_(self) -> str | None:
        if not self._is_as_described():
            return pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        return f"<p>{escape(self.attrs['title'])}</p>{described_as_html(self)}"


def described(
    table: pd.DataFrame,
    title: str,
    methods: str,
    readable: list[dict[str, str]],
    notes: list[Note],
    opening: str = "",
) -> pd.DataFrame:
    """Attach a table's description.

    ``opening`` comes before ``methods``, and is what other tables may have to say too.
    """
    result = DescribedTable(table)
    result.attrs = {
        **table.attrs,
        "title": title,
        "methods": f"{opening} {methods}".lstrip(),
        "opening": opening,
        "readable": readable,
        "notes": texts(notes),
        "checksum": _checksum(table),
    }
    return result


def description(table: Any) -> dict[str, Any]:
    """Give the description of a table of ours, and refuse any other."""
    if "methods" not in getattr(table, "attrs", ()):
        raise TypeError(
            "tables must list tables as measure(), latencies() and their like "
            f"return them; got a {type(table).__name__} without their description."
        )
    return table.attrs


def described_as_text(table: pd.DataFrame) -> str:
    """Give the title and the rows, in the displayed units."""
    parts = description(table)
    return f"{parts['title']}\n{pd.DataFrame(parts['readable']).to_string(index=False)}"


def described_as_html(table: pd.DataFrame) -> str:
    """Give the rows in the displayed units, and the notes."""
    parts = description(table)
    notes = "".join(f"<p>Note: {escape(note)}</p>" for note in parts["notes"])
    return html_table(pd.DataFrame(parts["readable"])) + notes
