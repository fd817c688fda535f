"""The conditions or groups behind an effect, whose own curves a figure shows."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._utils._types import Array
from ._least_squares import Regression

# Values of all observations. Larger fields keep no curves of a contrast's conditions,
# which would triple their memory.
MOST_FOR_LEVELS = 2**22


@dataclass(frozen=True, eq=False)
class Levels:
    """Every pairing of a level within the observations with one between them."""

    within: list[str]
    values: Array  # (n, len(within), *shape)
    between: dict[str, Array] = field(default_factory=lambda: {"": np.ones(1)})

    def take(self, rows: Array) -> "Levels":
        """Keep some observations."""
        return replace(self, values=self.values[rows])

    def estimates(self, design: Array, missing: Array) -> dict[str, tuple[Array, ...]]:
        """Give each level's mean, SE and df, from the values behind the effect.

        Each entry of ``between`` is the row of the design that stands for that level.
        """
        found: dict[str, Any] = {}
        for group, row in self.between.items():
            for number, name in enumerate(self.within):
                fit = Regression(
                    design, np.where(missing, np.nan, self.values[:, number])
                )
                found[", ".join(filter(None, (name, group)))] = (
                    fit.estimate(row[None])[0],
                    np.linalg.norm(fit.influence(row[None])[0], axis=0),
                    fit.least_df(row[None], np.ones(len(design))),
                )
        return found if len(found) > 1 else {}
