"""Signs that a result would not mean what it seems to."""

import numpy as np

from .._notes import (
    Note,
    on_fits,
    on_values,
)
from ..clusters._cluster import Cluster
from ..clusters._randomise import can_permute, smallest_p_value
from ..design._dataset import Dataset
from ..design._least_squares import MIN_OBSERVATIONS
from ._options import Settings
from ._outliers import about_skew
from ._timing_notes import baseline_is_flat

_HARMLESS_HIGHPASS = 0.5  # Hz; higher edges add an early lobe of the opposite sign
# In Hz. Coverage was measured with this cut-off, so any lower one gets a warning.
_VALIDATED_LOWPASS = 30.0
_UNFILTERED = 0.45  # of the sampling rate; a low-pass edge above it only stops aliasing
# Data that differ from chance by this t almost everywhere suggest a wrong chance level.
_CLEAR_T = 3
_ALMOST_EVERYWHERE = 0.95


def _n_flat_samples(dataset: Dataset) -> int:
    """Count the unusable samples that the note on missing values does not cover."""
    values = dataset.parts[:, ~dataset.effect.usable]
    present = np.sum(~np.isnan(values).any(axis=-1), axis=0)
    return int(np.sum(present >= MIN_OBSERVATIONS))


def before_fitting(dataset: Dataset, settings: Settings) -> list[Note]:
    """Refuse data that do not vary, and list what is doubtful about the rest."""
    effect, found = dataset.effect, []
    if not effect.usable.any():
        most = np.sum(~np.isnan(dataset.values), axis=0).max()
        if most < MIN_OBSERVATIONS:
            raise ValueError(
                f"No sample has data from more than {most} of the {dataset.unit}s, and "
                f"{MIN_OBSERVATIONS} are needed. If each has different channels, "
                "average them with combine='mean', or name regions of them."
            )
        raise ValueError(
            f"The data are constant across {dataset.unit}s at every sample, so no "
            "effect can be told from noise. Check that different recordings were "
            "passed."
        )
    if count := _n_flat_samples(dataset):
        found.append(on_values.flat_samples(count, effect.usable.size, dataset.unit))
    floor = smallest_p_value(dataset, settings.n_permutations, settings.tail)
    if settings.alpha is not None and floor > settings.alpha:
        found.append(
            on_fits.too_few_randomisations(
                len(dataset.names),
                dataset.unit,
                floor,
                settings.alpha,
                settings.n_permutations,
            )
        )
    if (
        isinstance(settings.rope, str)
        and settings.baseline is None
        and not baseline_is_flat(dataset)
    ):
        found.append(on_fits.rope_from_uneven_baseline(settings.rope))
    if dataset.is_signed and settings.alpha is not None and not can_permute(dataset):
        found += about_skew(dataset)
    return found + _about_chance(dataset, settings)


def _about_chance(dataset: Dataset, settings: Settings) -> list[Note]:
    effect = dataset.effect
    if settings.chance and dataset.chance and dataset.is_difference:
        label = dataset.label or ", ".join(dataset.layout.averaged)
        return [on_fits.chance_of_difference(settings.chance, label)]
    if not (dataset.is_plain_mean and dataset.is_signed):
        return []
    level = dataset.chance + dataset.scale * float(np.median(effect.mean))
    t = effect.t[effect.usable]
    if settings.chance is None and dataset.chance == 0:
        # Proportions, or percentages.
        highest = 1 if level < 5 else 100
        like_scores = (
            0 <= np.nanmin(dataset.values) <= np.nanmax(dataset.values) <= highest
        )
        if like_scores and np.mean(t > _CLEAR_T) > _ALMOST_EVERYWHERE:
            return [on_fits.scores_against_zero(level)]
    elif dataset.chance > 0 and (
        np.mean(t < -_CLEAR_T) > _ALMOST_EVERYWHERE or level > 20 * dataset.chance > 0.2
    ):
        return [on_fits.far_from_chance(level, dataset.chance)]
    return []


def about_filters(dataset: Dataset, clusters: list[Cluster]) -> list[Note]:
    """Compare the smear of a zero-phase filter with the onset intervals."""
    info, times = dataset.layout.info, dataset.layout.times
    edges = [c.onset for c in clusters if c.onset is not None and not c.onset.censored]
    if info is None or not edges or "frequency" in dataset.layout.dims:
        return []
    highpass, lowpass = dataset.layout.passband or (info["highpass"], info["lowpass"])
    found = []
    # The main lobe of a low-pass filter reaches half a period to each side. The filter
    # can only make an onset earlier, so the shift is compared with the later half of
    # the interval.
    smear = 0.5 / lowpass if lowpass else 0.0
    room = min(times[edge.high] - times[edge.sample] for edge in edges)
    is_filtered = 0 < lowpass < _UNFILTERED * info["sfreq"]
    if is_filtered and (smear > room or lowpass < _VALIDATED_LOWPASS):
        found.append(on_fits.lowpass(lowpass, smear))
    if highpass > _HARMLESS_HIGHPASS:
        found.append(on_fits.highpass(highpass))
    return found
