"""Saving and reading results: one HDF5 file, with no pickle.

The root has the attributes ``format`` and ``version``, the JSON text ``tree``, and the
numbered ``arrays`` that it refers to. doc/architecture.md describes the format.
"""

import json
import os
import uuid
from collections.abc import Callable
from dataclasses import fields
from io import BytesIO
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .adapters._layout import Axis, Layout
from .clusters._cluster import Cluster, Edge
from .engines._posterior import DrawsPosterior, MixturePosterior, PointwisePosterior
from .models._link import Link
from .models._sample import Sample
from .result import OnsetResult

__all__ = ["read_onset"]

_FORMAT = "mne_bgam.OnsetResult"
_VERSION = 1
# The names of these records and of their fields are the format. To change one, raise
# the version and migrate old files.
_RECORDS: dict[str, Any] = {
    "result": OnsetResult,
    "layout": Layout,
    "axis": Axis,
    "cluster": Cluster,
    "edge": Edge,
    "link": Link,
    "sample": Sample,
    "mixture": MixturePosterior,
    "draws": DrawsPosterior,
    "pointwise": PointwisePosterior,
}
_KINDS = {cls: kind for kind, cls in _RECORDS.items()}


def write_atomically(
    fname: str | Path, content: Callable[[], bytes], overwrite: bool
) -> None:
    """Write beside the target and rename, so that no half-written file is seen."""
    target = check_target(fname, overwrite)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(content())
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def check_target(fname: str | Path, overwrite: bool) -> Path:
    """Refuse a destination that is taken or has no folder."""
    target = Path(fname).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{fname} is a folder. Give a file name.")
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{fname} exists. Use overwrite=True (--overwrite) to replace it."
        )
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {target.parent} does not exist. Create it."
        )
    return target


def write_text(fname: str | Path, text: str, overwrite: bool) -> None:
    """Write UTF-8 text atomically."""
    write_atomically(fname, text.encode, overwrite)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Describe a value as JSON, setting numeric arrays aside."""
    if type(value) in _KINDS:
        parts = {
            f.name.lstrip("_"): _encode(getattr(value, f.name), arrays)
            for f in fields(value)
        }
        return {_KINDS[type(value)]: parts}
    if isinstance(value, mne.Info):
        return {"info": value.to_json_dict()}
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OUS":
            return {"labels": [str(label) for label in value]}
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        kind = "list" if isinstance(value, list) else "tuple"
        return {kind: [_encode(item, arrays) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(node: Any, arrays: Any) -> Any:
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "array":
        return arrays[str(content)][...]
    if kind == "labels":
        return np.array(content)
    if kind == "info":
        return mne.Info.from_json_dict(content)
    if kind in ("list", "tuple"):
        items = [_decode(item, arrays) for item in content]
        return items if kind == "list" else tuple(items)
    parts = {key: _decode(item, arrays) for key, item in content.items()}
    if kind == "dict":
        return parts
    return _RECORDS[kind](*(parts[f.name.lstrip("_")] for f in fields(_RECORDS[kind])))


def _as_hdf5(result: OnsetResult) -> bytes:
    """Build the file in memory: HDF5 does not recover from a full disk."""
    import h5py

    arrays: list[np.ndarray] = []
    tree = json.dumps(_encode(result, arrays)).encode()
    buffer = BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format=_FORMAT, version=_VERSION)
        named = {f"arrays/{number}": array for number, array in enumerate(arrays)}
        for name, array in {"tree": np.frombuffer(tree, np.uint8), **named}.items():
            # Small arrays stay plain, since a chunk's index would outweigh them.
            packed = array.nbytes > 4096
            file.create_dataset(
                name,
                data=array,
                fletcher32=packed,
                compression="gzip" if packed else None,
            )
    return buffer.getvalue()


def write_onset(result: OnsetResult, fname: str | Path, overwrite: bool) -> None:
    """Save a result."""
    write_atomically(fname, lambda: _as_hdf5(result), overwrite)


def read_onset(fname: str | Path) -> OnsetResult:
    """Read a result that :meth:`OnsetResult.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : OnsetResult
        The whole result, ready to tabulate and plot.
    """
    import h5py

    with open(Path(fname).expanduser(), "rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                ours, version = (
                    str(file.attrs.get("format")) == _FORMAT,
                    file.attrs.get("version"),
                )
                if ours and version == _VERSION:
                    return _decode(
                        json.loads(file["tree"][...].tobytes()), file["arrays"]
                    )
        except (
            KeyError,
            OSError,
            OverflowError,
            RuntimeError,
            TypeError,
            ValueError,
        ) as error:
            raise ValueError(
                f"{fname} is truncated, damaged or not an HDF5 file ({error}). Copy it "
                "again, or save the result anew."
            ) from None
    if not ours:
        raise ValueError(
            f"{fname} is not an mne_bgam result. Read one from result.save()."
        )
    raise ValueError(
        f"{fname} has format version {version}, from a newer mne_bgam; this one reads "
        f"version {_VERSION}. Upgrade mne-bgam."
    )
