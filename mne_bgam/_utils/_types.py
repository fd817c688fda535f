"""Type aliases shared by the package."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Tabular(Protocol):
    """MNE's containers and our adapters, which can all be tabulated."""

    def to_data_frame(self) -> pd.DataFrame:
        """Give the data as a table."""


Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None
Verbose: TypeAlias = bool | str | int | None
Data: TypeAlias = (
    Tabular | pd.DataFrame | os.PathLike | ArrayLike | Sequence[Any] | Mapping[Any, Any]
)
Picks: TypeAlias = (
    str | int | slice | Sequence[str | int] | Mapping[Any, float] | Array | None
)
Places: TypeAlias = (
    str | float | Sequence[Any] | Mapping[Any, Any] | slice | Array | None
)
Contrast: TypeAlias = str | Sequence[Any] | Mapping[Any, float] | None
Groups: TypeAlias = str | Sequence[Any] | Mapping[Any, Any] | pd.Series | Array | None
Adjacency: TypeAlias = sparse.sparray | sparse.spmatrix | Array | bool | None
Panels: TypeAlias = "Axes | Sequence[Axes] | Array | None"
Regions: TypeAlias = Mapping[str, Any] | Sequence[Any] | None
# Of shape (2, n_pairs): each shared participant's row in the first and in the second.
Pairs: TypeAlias = Array
