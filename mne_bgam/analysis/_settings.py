"""The estimator's options, each checked by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from .._utils._checks import check_count, check_option, check_probability, is_number
from ..clusters._draws import MOST_RANDOMISATIONS
from ..models._families import FAMILIES


@dataclass(frozen=True)
class Settings:
    """See :class:`~mne_bgam.BayesianOnset` for what each option means."""

    odds: float = 20
    tail: int = 0
    alpha: float | None = 0.05
    chance: float | None = None
    rope: float | str | None = None
    model: str = "mixed"
    family: str = "gaussian"
    basis: str = "tp"
    k: Any = "auto"
    engine: str = "direct"
    varying_smooth: bool = False
    ar1: bool = False
    priors: Mapping[str, float] | None = None
    n_draws: int = 4000
    n_permutations: int = 1024
    sampler_kwargs: Mapping[str, Any] | None = None
    n_jobs: int | None = None
    earliest: float | None = None
    baseline: tuple[float | None, float | None] | None = None

    def __post_init__(self) -> None:
        if not is_number(self.odds) or self.odds <= 1:
            raise ValueError(
                f"odds must be a number above 1, got {self.odds!r}. It is the ratio "
                "p / (1 - p): 20 asks for a probability of 0.952."
            )
        check_option("tail", self.tail, (0, 1, -1))
        if self.alpha is not None:
            check_probability("alpha", self.alpha)
        if self.chance is not None and not is_number(self.chance):
            raise ValueError(f"chance must be a number or None, got {self.chance!r}.")
        if self.earliest is not None and not is_number(self.earliest):
            raise ValueError(
                f"earliest must be in seconds or None, got {self.earliest!r}."
            )
        if is_number(self.rope):
            valid_rope = float(self.rope or 0) >= 0
        else:
            valid_rope = self.rope is None or str(self.rope) in (
                "baseline",
                "baseline_max",
            )
        if not valid_rope:
            raise ValueError(
                "rope must be None, 'baseline', 'baseline_max' or a margin of 0 or "
                f"more in the data's units, got {self.rope!r}."
            )
        if self.baseline is not None and not (
            isinstance(self.baseline, list | tuple | np.ndarray)
            and len(self.baseline) == 2
            and all(end is None or is_number(end) for end in self.baseline)
        ):
            raise ValueError(
                f"baseline must be (start, end) in seconds, got {self.baseline!r}."
            )
        check_option("model", self.model, ("mixed", "summary", "group", "neurogam"))
        check_option("family", self.family, FAMILIES)
        check_option("basis", self.basis, ("tp", "cr", "gp"))
        check_option("engine", self.engine, ("direct", "nuts"))
        for name, least in (("n_draws", 4), ("n_permutations", 1)):
            object.__setattr__(
                self, name, check_count(name, getattr(self, name), least)
            )
        if self.n_permutations > MOST_RANDOMISATIONS:
            raise ValueError(
                f"n_permutations may be {MOST_RANDOMISATIONS:,} at most, got "
                f"{self.n_permutations:,}. With 100,000, a p-value near 0.05 is "
                "already sure to 0.001."
            )
        if self.n_jobs is not None and not (is_number(self.n_jobs) and self.n_jobs):
            raise ValueError(
                f"n_jobs must be None or a non-zero int, got {self.n_jobs!r}."
            )
        check_option("varying_smooth", self.varying_smooth, (False, True))
        check_option("ar1", self.ar1, (False, True))
        if not isinstance(self.sampler_kwargs, Mapping | None):
            raise ValueError(
                f"sampler_kwargs must be a dict or None, got {self.sampler_kwargs!r}."
            )

    @classmethod
    def of(cls, estimator: object) -> Self:
        """Read the options of an estimator."""
        return cls(**{f.name: getattr(estimator, f.name) for f in fields(cls)})

    @property
    def estimates_edges(self) -> bool:
        """Whether edges move to their posterior medians. Other rules define them."""
        return self.model == "mixed" and self.alpha is not None and not self.rope

    def changed(self, name: str) -> bool:
        """Tell whether an option differs from its default."""
        return not np.array_equal(getattr(self, name), getattr(Settings, name))
