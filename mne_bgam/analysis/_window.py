"""The window analysis, from its design to a plain record."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils._arrays import mean_of_known
from .._utils._checks import is_number
from .._utils._types import Array
from ..adapters._base import Loader
from ..adapters._layout import Layout
from ..designs._contrast import membership
from ..designs._question import Question, group_contrasts, resolve
from ..designs._window import WindowDesign
from ..engines._nuts import find_problems, run_nuts, warn_of_problems

# With crossed items a chain now and then tunes badly, so a doubtful run is repeated.
_ATTEMPTS: list[Mapping[str, Any]] = [
    {"tune": 1000, "target_accept": 0.95},
    {"tune": 2000, "target_accept": 0.99},
]


@dataclass(frozen=True, eq=False)
class Localiser:
    """The grand average over all contrasted conditions."""

    layout: Layout
    course: Array
    topography: Array | None
    info: mne.Info | None


@dataclass(frozen=True, eq=False)
class WindowRecord:
    """All that a window analysis found. ``WindowResult`` documents the first fields."""

    label: str
    window: tuple[float, float]
    trials: pd.DataFrame
    chance: float
    priors: dict[str, Any]
    notes: list[str]
    ropes: Array
    hdi_prob: float
    parameters: dict[str, Array]  # draws, with chain and draw as the first axes
    sample_stats: dict[str, Array]
    localiser: Localiser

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

    def summary(self) -> dict[str, float]:
        """Give the effect's mean, SD, HDI, probability and largest rejected ROPE."""
        return {
            "mean": self.mean,
            "sd": float(self.draws.std()),
            "hdi_low": self.hdi[0],
            "hdi_high": self.hdi[1],
            "prob_positive": float(np.mean(self.draws > self.chance)),
            "largest_rejected_rope": self.largest_rejected_rope,
        }


def _grand_average(loader: Loader, selections: list[list[str]]) -> Array:
    """Average over participants and contrasted conditions, blind to the contrast."""
    means = [
        mean_of_known(person.data[rows])
        for person in loader.participants()
        if (rows := membership(person.conditions, selections).any(axis=1)).any()
    ]
    return mean_of_known(np.array(means))


def collapsed_localiser(
    loader: Loader, question: Question, window: tuple[slice, ...]
) -> Localiser:
    """Average over the whole epoch, and over the window at every channel."""
    selections = resolve(loader, group_contrasts(loader, question)[0])[1]
    layout, topography, info = loader.layout, None, None
    if layout.info is not None:
        whole = loader.picked(layout.info.get_channel_types()[0], None)
        if len(whole.layout.shape) == 2:
            info = whole.layout.info
            topography = mean_of_known(_grand_average(whole, selections)[window])
    return Localiser(layout, _grand_average(loader, selections), topography, info)


def window_ropes(rope: Any, design: WindowDesign, unit: str) -> Array:
    """Check the margins. By default they are 0.05 to 0.5 µV, or 0.01 to 0.1 SDs."""
    if rope is None:
        step = 1e-8 if unit == "µV" else design.trials["value"].std() / 500
        return step * np.arange(5, 51)
    margins = np.ravel(rope).tolist()
    if not margins or not all(is_number(m) and m > 0 for m in margins):
        raise ValueError(
            f"rope must be positive margins in the data's units, got {rope!r}."
        )
    if min(margins) > 100 * design.trials["value"].std():
        raise ValueError(
            f"rope={rope!r} is far beyond the data's SD of "
            f"{design.trials['value'].std():.2g}. Give it in the data's own units: "
            "for MNE objects, volts and not µV."
        )
    return np.unique(margins)


def sample_window(
    design: WindowDesign,
    priors: Mapping[str, Any],
    n_draws: int,
    sampler_kwargs: Mapping[str, Any],
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the draws and the sampler's statistics."""
    from ..engines._pymc_window import window_in_pymc

    model = window_in_pymc(design, priors)
    tuned_by_user = sampler_kwargs.keys() & _ATTEMPTS[0].keys()
    for tuning in _ATTEMPTS[:1] if tuned_by_user else _ATTEMPTS:
        options = {**tuning, **sampler_kwargs}
        draws, stats = run_nuts(model, n_draws, options, n_jobs, rng)
        reported = {v.name: draws[v.name] for v in model.deterministics}
        if not (problems := find_problems(reported, stats)):
            break
    warn_of_problems(problems)
    return reported, stats
