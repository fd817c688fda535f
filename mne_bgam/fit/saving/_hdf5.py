"""Entries in one HDF5 file, with no pickle. This container is the same in all formats.

The root has the attributes ``format`` and ``version``, the JSON text ``tree``, and the
numbered ``arrays`` that it refers to.
"""

import json
import math
from io import BytesIO
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ._schema import FORMAT, VERSION, Entry

_LEAST_PACKED_BYTES = 4096  # below this, a chunk's index would outweigh the array
_MOST_PACKED_BYTES = 2**18  # of floating-point numbers
_CHUNK_BYTES = 2**18
_DAMAGE = (KeyError, OSError, OverflowError, RuntimeError, TypeError, ValueError)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Describe a value as JSON, setting numeric arrays aside."""
    if isinstance(value, Entry):
        return {value.kind: _encode(value.fields, arrays)["dict"]}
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
    return value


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
    return parts if kind == "dict" else Entry(kind, parts)


def _store(group: Any, name: str, array: np.ndarray) -> None:
    """Store an array with a checksum, which needs chunks."""
    if not (array.ndim and array.size):
        group.create_dataset(name, data=array)
        return
    # Measurements hardly shrink, and packing them takes most of the time.
    is_noisy = array.dtype.kind == "f" and array.nbytes > _MOST_PACKED_BYTES
    packed = array.nbytes > _LEAST_PACKED_BYTES and not is_noisy
    # A chunk of whole rows is written without being gathered.
    chunk = list(array.shape)
    for axis in range(array.ndim):
        row_bytes = array.itemsize * math.prod(chunk[axis + 1 :])
        chunk[axis] = min(chunk[axis], max(_CHUNK_BYTES // row_bytes, 1))
    group.create_dataset(
        name,
        data=array,
        chunks=tuple(chunk),
        fletcher32=True,
        compression="gzip" if packed else None,
    )


def as_hdf5(result: Entry) -> memoryview:
    """Build the file in memory: HDF5 does not recover from a full disk."""
    import h5py

    arrays: list[np.ndarray] = []
    tree = json.dumps(_encode(result, arrays)).encode()
    buffer = BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION)
        _store(file, "tree", np.frombuffer(tree, np.uint8))
        group = file.create_group("arrays")
        for number, array in enumerate(arrays):
            _store(group, str(number), array)
    return buffer.getbuffer()


def read_hdf5(fname: str | Path) -> tuple[Entry, int]:
    """Read a file's entries, and the version of the format that they are in."""
    import h5py

    with open(Path(fname).expanduser(), "rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                ours = str(file.attrs.get("format")) == FORMAT
                version = int(file.attrs.get("version", 0)) if ours else 0
                if 1 <= version <= VERSION:
                    tree = json.loads(file["tree"][...].tobytes())
                    return _decode(tree, file["arrays"]), version
        except _DAMAGE as error:
            raise ValueError(
                f"{fname} is truncated, damaged or not an HDF5 file ({error}). Copy it "
                "again, or save the result anew."
            ) from None
    if version < 1:
        raise ValueError(
            f"{fname} is not an mne_bgam result. Read one from result.save()."
        )
    raise ValueError(
        f"{fname} has format version {version}, from a newer mne_bgam; this one reads "
        f"versions up to {VERSION}. Upgrade mne-bgam."
    )
