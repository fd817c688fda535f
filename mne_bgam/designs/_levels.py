"""The conditions or groups behind an effect, whose own curves a figure shows."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._utils._types import Array
from ._effect import Effect
from ._least_squares import LeastSquares, Regression


@dataclass(frozen=True, eq=False)
class Levels:
    """Every pairing of a level within the observations with one between them."""

    within: list[str]
    values: Array  # (n, len(within), *shape)
    between: dict[str, Array] = field(default_factory=lambda: {"": np.ones(1)})

    def take(self, rows: Array) -> "Levels":
        """Keep some observations."""
        return replace(self, values=self.values[rows])

    def effects(self, design: Array, missing: Array) -> dict[str, Effect]:
        """Estimate each level's mean from the values that the effect is made of.

        Each entry of ``between`` is the row of the design that stands for that level.
        """
        found = {}
        for group, row in self.between.items():
            for number, name in enumerate(self.within):
                fit = Regression(
                    design, np.where(missing, np.nan, self.values[:, number])
                )
                found[", ".join(filter(None, (name, group)))] = Effect.single(
                    fit.estimate(row[None])[0],
                    fit.influence(row[None])[0],
                    LeastSquares(design).degrees_of_freedom(row[None]),
                )
        return found if len(found) > 1 else {}
