"""Between a record in memory and the entries of the file format, field by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._notes import Note, texts
from ..._utils._files import write_atomically
from ...clusters._cluster import Cluster, Edge
from ...design._dataset import Dataset
from ...design._items import ItemErrors
from ...io._layout import Axis, Layout
from ...io._picks import NamedPlaces
from ...io._same_people import Identity
from ...io.places._neighbours import Links
from ...model._link import Link
from ...model._posterior import (
    DrawsPosterior,
    MixturePosterior,
    PointwisePosterior,
    SpreadPosterior,
)
from .._record import OnsetRecord
from ._hdf5 import as_hdf5, read_hdf5
from ._migrations import identities_from_names, migrate, note_from_text
from ._schema import SCHEMA, Entry, SchemaError, checked_fields

CLASSES: dict[str, type] = {
    "result": OnsetRecord,
    "layout": Layout,
    "axis": Axis,
    "identity": Identity,
    "places": NamedPlaces,
    "cluster": Cluster,
    "edge": Edge,
    "links": Links,
    "dataset": Dataset,
    "joint_dataset": Dataset,
    "item_errors": ItemErrors,
    "link": Link,
    "mixture": MixturePosterior,
    "draws": DrawsPosterior,
    "pointwise": PointwisePosterior,
    "spread": SpreadPosterior,
}
_KINDS = {cls: kind for kind, cls in CLASSES.items()}
_READERS = {"result": "read_onset", "results": "read_onsets", "window": "read_window"}


def _inside(convert: Any, value: Any) -> Any:
    """Convert the items of a list, tuple or dict, and leave anything else."""
    if isinstance(value, dict) and not isinstance(value, mne.Info):
        return {key: convert(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(convert, value))
    return value.item() if isinstance(value, np.generic) else value


def _to_entries(value: Any) -> Any:
    kind = _KINDS.get(type(value))
    if kind is None:
        return _inside(_to_entries, value)
    names = (name for name in SCHEMA[kind] if name != "note_kinds")
    fields = {name: _to_entries(getattr(value, name)) for name in names}
    if "notes" in fields:
        fields["notes"] = texts(value.notes)
        fields["note_kinds"] = [[note.code, note.severity] for note in value.notes]
    if isinstance(value, Dataset):
        kind = "dataset" if value.is_signed else "joint_dataset"
        fields["values"] = value.values if value.is_signed else value.parts
    return Entry(kind, checked_fields(Entry(kind, fields)))


def _with_notes(fields: dict[str, Any]) -> dict[str, Any]:
    """Join the texts of an entry's notes to their codes and severities."""
    if "notes" in fields:
        said, kinds = fields["notes"], fields.pop("note_kinds")
        fields["notes"] = (
            list(map(note_from_text, said))
            if kinds is None
            else [
                Note(code, severity, text)
                for (code, severity), text in zip(kinds, said)
            ]
        )
    return fields


def _from_entries(value: Any) -> Any:
    if not isinstance(value, Entry):
        return _inside(_from_entries, value)
    stored = checked_fields(value)
    fields = {k: _from_entries(v) for k, v in stored.items() if k != "dataset"}
    if value.kind == "result":
        fields["dataset"] = _dataset(stored["dataset"], fields["layout"])
        if fields["identities"] is None:
            fields["identities"] = identities_from_names(fields)
    return CLASSES[value.kind](**_with_notes(fields))


def _dataset(entry: Entry | None, layout: Layout) -> Dataset | None:
    """Give a data set the result's layout, which the file holds once."""
    if entry is None:
        return None
    fields = _from_entries(checked_fields(entry))
    return Dataset(layout=layout, **_with_notes(fields))


def write_record(record: OnsetRecord, fname: str | Path, overwrite: bool) -> None:
    """Save a record in the current format."""
    write_atomically(fname, lambda: as_hdf5(_to_entries(record)), overwrite)


def write_entry(
    kind: str, fields: dict[str, Any], fname: str | Path, overwrite: bool
) -> None:
    """Save fields as the entry of some kind."""
    entry = Entry(kind, _to_entries(fields))
    write_atomically(
        fname, lambda: as_hdf5(Entry(kind, checked_fields(entry))), overwrite
    )


def write_records(
    records: dict[str, OnsetRecord], fname: str | Path, overwrite: bool
) -> None:
    """Save several records by name."""
    write_entry("results", {"members": records}, fname, overwrite)


@contextmanager
def _root_of(fname: str | Path, *kinds: str) -> Iterator[tuple[Entry, int]]:
    """Give a file's root and its format, and name any fault that is found in it."""
    root, version = read_hdf5(fname)
    try:
        if not (isinstance(root, Entry) and root.kind in _READERS):
            raise SchemaError("it holds no result")
        if root.kind not in kinds:
            raise ValueError(
                f"{fname} holds another kind of result. Open it with "
                f"mne_bgam.{_READERS[root.kind]}."
            )
        yield root, version
    except (KeyError, SchemaError) as error:
        cause = f"it lacks the field {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{fname} does not follow format {version}: {cause}. Another program may "
            "have changed it. Use the original, or save the result anew."
        ) from None


def read_entry(kind: str, fname: str | Path) -> dict[str, Any]:
    """Read the fields that ``write_entry`` saved."""
    with _root_of(fname, kind) as (root, _):
        return _from_entries(checked_fields(root))


def read_records(fname: str | Path) -> dict[str, OnsetRecord]:
    """Read the records of a file of any released format; a lone one by its label."""
    with _root_of(fname, "result", "results") as (root, version):
        if root.kind == "results":
            members = checked_fields(root)["members"]
        else:
            members = {root.fields.get("label") or "mean": root}
        for result in members.values():
            migrate(result, version)
        return _from_entries(members)
