"""What a file's name says: its BIDS entities, and whether it continues another."""

import os
import re
from pathlib import Path
from typing import Any

from ._formats import stem

_ENTITY = re.compile(r"([a-zA-Z]+)-(.+)")


def is_path(value: Any) -> bool:
    """Tell whether a value names a file. MNE-BIDS' ``BIDSPath`` does too."""
    return isinstance(value, str | os.PathLike)


def entities(path: Path) -> dict[str, str]:
    """Read the ``key-value`` pairs of a name, and of its sub- and ses- folders."""
    folders = [
        part for part in path.parent.parts[-3:] if part.startswith(("sub-", "ses-"))
    ]
    pieces = "_".join([*folders, stem(path.name)]).split("_")
    return {
        found[1]: found[2] for piece in pieces if (found := _ENTITY.fullmatch(piece))
    }


def first_part(path: Path) -> Path:
    """Name the file whose reader also reads this one, or else this one.

    Large Epochs are split over files, and a surface estimate has one per hemisphere.
    """
    name = re.sub(
        r"(?<=_split-)\d+(?=_epo\.fif)", lambda m: "1".zfill(len(m[0])), path.name
    )
    name = re.sub(r"(?<=[-_]epo)-\d+(?=\.fif)", "", name)
    return path.with_name(re.sub(r"-rh\.stc$", "-lh.stc", name))


def natural_order(name: str) -> list[Any]:
    """Give a key that sorts ``s2`` before ``s10``."""
    return [int(s) if s.isdecimal() else s for s in re.split(r"(\d+)", name)]
