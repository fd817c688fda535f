"""What a file's name says: its BIDS entities, and whether it continues another."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._formats import stem

_ENTITY = re.compile(r"([a-zA-Z]+)-(.+)")
# mne-bids-pipeline joins further facts by plus signs, in place of a suffix.
_PIPELINE_SUFFIXES = (
    re.compile(r"_(?P<measure>power|itc)\+(?P<cond>[^_]+)\+tfr\."),
    re.compile(
        r"_(?P<cond>[^_]+?)\+(?P<inverse>MNE|dSPM|[se]LORETA)\+(morph2\w+\+)?hemi"
    ),
)


def is_path(value: Any) -> bool:
    """Tell whether a value names a file. MNE-BIDS' ``BIDSPath`` does too."""
    return isinstance(value, str | os.PathLike)


def entities(path: Path) -> dict[str, str]:
    """Read the ``key-value`` pairs of a name, and of its sub- and ses- folders."""
    folders = [
        part for part in path.parent.parts[-3:] if part.startswith(("sub-", "ses-"))
    ]
    pieces = "_".join([*folders, stem(path.name)]).split("_")
    pairs = {
        found[1]: found[2] for piece in pieces if (found := _ENTITY.fullmatch(piece))
    }
    for suffix in _PIPELINE_SUFFIXES:
        if "sub" in pairs and (found := suffix.search(path.name)):
            pairs |= found.groupdict()
    return pairs


def below_common_folder(paths: Sequence[Path]) -> tuple[str, list[str]]:
    """Give the folder that holds all files, and their paths within it."""
    try:
        root = os.path.commonpath([path.parent for path in paths])
    except ValueError:  # they are on different drives
        return "", [path.as_posix() for path in paths]
    return root, [path.relative_to(root).as_posix() for path in paths]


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
