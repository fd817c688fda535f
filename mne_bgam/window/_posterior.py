"""What a window analysis found, and the decisions that follow from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils._types import Array


@dataclass(frozen=True, eq=False)
class WindowPosterior:
    """The draws of a window analysis, with the margins that they are judged by."""

    chance: float
    ropes: Array
    hdi_prob: float
    parameters: dict[str, Array]  # draws, with chain and draw as the first axes
    sample_stats: dict[str, Array]

    @property
    def draws(self) -> Array:
        """Posterior draws of the effect."""
        return self.parameters["effect"].ravel()

    @property
    def mean(self) -> float:
        """Posterior mean of the effect."""
        return float(self.draws.mean())

    @property
    def hdi(self) -> tuple[float, float]:
        """The shortest interval that holds ``hdi_prob`` of the posterior."""
        ordered = np.sort(self.draws)
        span = int(self.hdi_prob * len(ordered))
        start = np.argmin(ordered[span:] - ordered[: len(ordered) - span])
        return float(ordered[start]), float(ordered[start + span])

    @property
    def hdi_holds_chance(self) -> bool:
        """Whether it does. A narrow ROPE is then rejected with no sign of an effect."""
        low, high = self.hdi
        return low <= self.chance <= high

    def decisions(self) -> pd.DataFrame:
        """Decide on the null hypothesis for each ROPE (Kruschke, 2018)."""
        ropes, (low, high) = self.ropes, np.array(self.hdi) - self.chance
        share = np.mean(np.abs(self.draws - self.chance) <= ropes[:, None], axis=1)

        def decide(reject: Array, accept: Array) -> Array:
            return np.select([reject, accept], ["reject", "accept"], "undecided")

        return pd.DataFrame(
            {
                "rope": ropes,
                "in_rope": share,
                "decision": decide(share < 1 - self.hdi_prob, share > self.hdi_prob),
                "hdi_decision": decide(
                    max(low, -high) > ropes, max(-low, high) <= ropes
                ),
            }
        )

    @property
    def largest_rejected_rope(self) -> float:
        """The widest of the ROPEs whose ``decision`` is to reject; NaN with none."""
        table = self.decisions()
        return float(table["rope"][table["decision"] == "reject"].max())
