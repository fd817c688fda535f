"""Writing files so that a failure loses nothing."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path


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


def write_through(
    fname: str | Path, save: Callable[[Path], object], overwrite: bool
) -> None:
    """Save beside the target and rename, so that no half-written file is seen."""
    target = check_target(fname, overwrite)
    # The ending stays, since it may choose the format.
    partial = target.with_name(f".{uuid.uuid4().hex}.partial{Path(fname).suffix}")
    try:
        save(partial)
        with open(partial, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(
    fname: str | Path, content: Callable[[], bytes | memoryview], overwrite: bool
) -> None:
    """Write bytes in that way."""
    write_through(fname, lambda path: path.write_bytes(content()), overwrite)


def write_text(fname: str | Path, text: str, overwrite: bool) -> None:
    """Write UTF-8 text in that way.

    Excel needs a byte-order mark to read anything but ASCII.
    """
    encoding = "utf-8" if text.isascii() else "utf-8-sig"
    write_atomically(fname, lambda: text.encode(encoding), overwrite)
