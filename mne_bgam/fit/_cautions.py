"""Signs that a result would not mean what it seems to."""

import numpy as np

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


def before_fitting(dataset: Dataset, settings: Settings) -> list[str]:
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
        found.append(
            f"{count} of {effect.usable.size} samples do not vary across "
            f"{dataset.unit}s, or lack data in a group. No cluster includes them."
        )
    floor = smallest_p_value(dataset, settings.n_permutations, settings.tail)
    if settings.alpha is not None and floor > settings.alpha:
        few = floor > 1 / settings.n_permutations
        remedy = (
            f"Add {dataset.unit}s, or use a one-sided tail if the direction was "
            "predicted."
            if few
            else "Raise n_permutations."
        )
        found.append(
            f"With {len(dataset.names)} {dataset.unit}s and {round(1 / floor)} "
            f"distinct randomisations, no p-value can be below {floor:.3g}, so no "
            f"cluster can reach alpha={settings.alpha:g} however strong the effect. "
            + remedy
        )
    if (
        isinstance(settings.rope, str)
        and settings.baseline is None
        and not baseline_is_flat(dataset)
    ):
        found.append(
            f"rope={settings.rope!r} takes its margin from before 0 s, and that "
            "baseline holds an effect or a drift, which inflates it. Give the rope as "
            "a number."
        )
    if dataset.is_signed and settings.alpha is not None and not can_permute(dataset):
        found += about_skew(dataset)
    return found + _about_chance(dataset, settings)


def about_chance_of_difference(chance: float, label: str) -> str:
    """Warn that ``chance`` is taken as the null value of a difference."""
    return (
        f"chance={chance:g} is the null value of the difference {label} itself. To ask "
        "whether they differ, leave chance out."
    )


def _about_chance(dataset: Dataset, settings: Settings) -> list[str]:
    effect = dataset.effect
    if settings.chance and dataset.chance and dataset.is_difference:
        return [about_chance_of_difference(settings.chance, dataset.label)]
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
            return [
                f"The values stay near {level:.2g} throughout, and are tested against "
                "0. If they are scores, pass chance= (0.5 for AUC, 0.25 for four "
                "classes); if 0 is meant, pass chance=0."
            ]
    elif dataset.chance > 0 and (
        np.mean(t < -_CLEAR_T) > _ALMOST_EVERYWHERE or level > 20 * dataset.chance > 0.2
    ):
        return [
            f"The values stay near {level:.2g}, far from chance={dataset.chance:g}. "
            "Check chance: it is 1 / n_classes for accuracy, in the units of the "
            "scores."
        ]
    return []


def about_filters(dataset: Dataset, clusters: list[Cluster]) -> list[str]:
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
        found.append(
            f"The data were low-passed at {lowpass:g} Hz. A zero-phase filter makes "
            f"an onset earlier by about {1e3 * smear:.0f} ms, and a strong effect's by "
            "more, so the unfiltered effect may start after the onset's interval ends. "
            "Use a higher cut-off to time the unfiltered effect."
        )
    if highpass > _HARMLESS_HIGHPASS:
        found.append(
            f"The data were high-passed at {highpass:g} Hz. A zero-phase "
            "filter then smears an effect into an earlier one of the opposite sign. "
            "Use 0.1 Hz or a causal filter for onsets."
        )
    return found
