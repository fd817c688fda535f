"""A window result in the file format of all results."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..fit.saving._records import read_entry, write_entry
from ._localiser import Localiser
from ._posterior import WindowPosterior


def write_window(
    parts: dict[str, Any],
    posterior: WindowPosterior,
    localiser: Localiser,
    fname: str | Path,
    overwrite: bool,
) -> None:
    """Save a result's public fields, its posterior and its localiser."""
    trials = {name: column.to_numpy() for name, column in parts["trials"].items()}
    fields = parts | vars(posterior) | vars(localiser) | {"trials": trials}
    write_entry("window", fields, fname, overwrite)


def read_window_parts(
    fname: str | Path,
) -> tuple[dict[str, Any], WindowPosterior, Localiser]:
    """Give back what ``write_window`` was given."""
    parts = read_entry("window", fname)

    def taken(cls: Any) -> Any:
        return cls(**{name: parts.pop(name) for name in cls.__dataclass_fields__})

    posterior, localiser = taken(WindowPosterior), taken(Localiser)
    parts |= {"trials": pd.DataFrame(parts["trials"]), "chance": posterior.chance}
    return parts, posterior, localiser
