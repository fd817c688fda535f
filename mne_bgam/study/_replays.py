"""A real study as the source of new ones, whose truth is known."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from .._utils._arrays import mean_of_known, runs
from .._utils._checks import check_count, is_number
from .._utils._types import Array, Data, Seed
from ..clusters._familywise import ClusterTest
from ..design._dataset import Cells, Dataset
from ..estimator import BayesianOnset
from ..fit._models import check_draws
from ..fit._options import Settings
from ..fit._pipeline import analyse
from ..fit._prepare import prepare
from ..fit._record import OnsetRecord, build_record
from ..io._base import numbered
from ..io.places._neighbours import Neighbours
from ..questions._component import Component
from ..questions._delays import Delays, curve_of
from ._jobs import entropy_of
from ._methods import check_study_method

_SMOOTHING = 0.008  # seconds; takes the noise off a grand mean, and leaves an N170


@dataclass(frozen=True, eq=False)
class RealStudy:
    """A real study with the way to analyse it, and how to replay it."""

    dataset: Dataset
    settings: Settings
    test: ClusterTest
    entropy: int
    n_participants: int = 0
    start: float = 0.0
    scale: float = 1.0

    def fit(self, dataset: Dataset, rng: np.random.Generator) -> OnsetRecord:
        """Analyse a data set like the study's."""
        found = analyse(dataset, self.settings, self.test, rng)
        return build_record(dataset, self.settings, self.test, found, [])

    @cached_property
    def grand_mean(self) -> Array:
        """The study's smoothed effect, measured from the null."""
        real = self.dataset
        width = _SMOOTHING / np.diff(real.layout.times[:2])[0]
        mean = np.nan_to_num(mean_of_known(real.values) - real.chance)
        return ndimage.gaussian_filter1d(mean, width, axis=0)

    @cached_property
    def residuals(self) -> Array:
        """Each participant's departure from the unsmoothed mean."""
        return self.dataset.values - mean_of_known(self.dataset.values)

    def with_truth(
        self, truth: Array, rows: Array, rng: np.random.Generator
    ) -> Dataset:
        """Add a true effect to some participants' residuals, with random signs."""
        signs = rng.choice([-1, 1], (len(rows), *[1] * truth.ndim))
        return self.with_effects(truth + signs * self.residuals[rows])

    def with_effects(self, effects: Array) -> Dataset:
        """Give a data set like the study's, from each participant's effect."""
        real, count = self.dataset, len(effects)
        values, cells = real.chance + effects, None
        if self.settings.family != "gaussian":
            values = values.clip(0, 1)
            cells = Cells({"": 1.0}, values[:, None])
        return replace(
            real,
            values=values,
            design=np.ones((count, 1)),
            names=numbered(count),
            cells=cells,
            trial_noise=None,
            levels=None,
        )

    def resampled(self, rng: np.random.Generator) -> Array:
        """Draw participants with replacement."""
        return rng.integers(len(self.residuals), size=self.n_participants)

    def replayed(self, scale: float, rng: np.random.Generator) -> tuple[Dataset, Array]:
        """Give a new data set and its true effect, measured from the null."""
        truth = scale * self.grand_mean
        truth[self.dataset.layout.times < self.start] = 0
        new = self.with_truth(truth, self.resampled(rng), rng)
        return new, truth if new.is_signed else np.linalg.norm(truth, axis=-1)

    @cached_property
    def main_component(self) -> Component:
        """The largest wave, in a window twice as wide as it is at half its height."""
        dataset = self.dataset
        times = dataset.layout.times
        mean = ndimage.gaussian_filter1d(
            dataset.effect.mean, _SMOOTHING / (times[1] - times[0])
        )
        peak = int(np.argmax(np.abs(mean) * (times >= self.start)))
        high = mean / mean[peak] > 0.5
        first, last = next(run for run in runs(high) if run[0] <= peak <= run[1])
        margin = (last - first) // 2 + 2
        ends = np.clip([first - margin, last + margin], 0, len(times) - 1)
        return Component(
            float(times[ends[0]]), float(times[ends[1]]), int(np.sign(mean[peak]))
        )


def _check_calibration(
    name: str, dataset: Dataset, settings: Settings, neighbours: Neighbours
) -> None:
    """Refuse what one of the tests of calibration cannot take."""
    check_draws(dataset, settings, neighbours, exported=False)
    if name != "replay" and not neighbours.is_time_course:
        raise ValueError(
            f"{name} compares the edges of one time course, and the data have the axes "
            f"{dataset.layout.dims}. Choose channels with picks=."
        )
    if name == "halves":
        return
    if not dataset.is_plain_mean or dataset.items is not None:
        raise ValueError(
            f"{name} needs a one-sample or paired design without items, and this "
            f"is {dataset.label!r}. Pass one group at a time, or use halves."
        )
    one_score = settings.family == "gaussian" or dataset.n_conditions == 1
    if settings.model != "mixed" or not one_score:
        raise ValueError(
            f"{name} makes effect curves without trials or conditions, which "
            f"model={settings.model!r} with family={settings.family!r} cannot take. "
            "Use the defaults, or halves."
        )


def real_study(
    test_name: str, X: Data, estimator: BayesianOnset | None, rng: Seed, arguments: Any
) -> RealStudy:
    """Read the data, and refuse a design that the named test cannot take."""
    estimator = estimator or BayesianOnset()
    check_study_method("estimator", estimator.rng, estimator.verbose)
    settings = Settings.of(estimator)
    prepared = prepare(settings, X, **arguments)
    dataset = prepared.only_dataset()
    _check_calibration(test_name, dataset, settings, prepared.test.neighbours)
    return RealStudy(dataset, settings, prepared.test, entropy_of(rng))


def for_replay(
    study: RealStudy, n_participants: int, start: float, scale: float
) -> RealStudy:
    """Check and set how the study is replayed."""
    last = study.dataset.layout.times[-1]
    if not (is_number(start) and start < last):
        raise ValueError(
            f"start must be a time in seconds before {last:g}, got {start!r}."
        )
    if not (is_number(scale) and scale > 0):
        raise ValueError(f"scale must be a positive factor, got {scale!r}.")
    count = check_count("n_participants", n_participants, 3)
    return replace(study, n_participants=count, start=start, scale=scale)


def delay_between(
    first: Dataset, second: Dataset, window: tuple[float, float], paired: bool = False
) -> tuple[float, ...]:
    """Give the ``delay`` row of ``compare_measures`` for two simulated time courses."""
    count = len(first.names)
    people = np.arange(count), np.arange(len(second.names)) + count * (not paired)
    curves = list(map(curve_of, (first, second), people))
    return Delays.of(curves, window).pairs.row(0)


def delayed(curve: Array, times: Array, delay: float) -> Array:
    """Move a curve later by any number of seconds, keeping its shape."""
    moved = ndimage.shift(curve, delay / (times[1] - times[0]), mode="nearest")
    # A cubic spline rings, and what was zero must stay so.
    return moved * (np.interp(times - delay, times, 1.0 * (curve != 0)) > 0)


def delayed_rows(curves: Array, times: Array, delay: float) -> Array:
    """Move (n, n_times) curves later, with their noise and their gaps."""
    steps, missing = (0, delay / (times[1] - times[0])), np.isnan(curves)
    moved = ndimage.shift(np.nan_to_num(curves), steps, mode="reflect")
    gaps = ndimage.shift(1.0 * missing, steps, order=1, mode="reflect")
    return np.where(gaps > 1e-9, np.nan, moved)
