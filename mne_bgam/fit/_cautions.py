"""Signs that a result would not mean what it seems to."""

import numpy as np

from .._notes import (
    Note,
    on_fits,
    on_values,
)
from ..clusters._cluster import Cluster, Edge
from ..clusters._familywise import Outcome
from ..clusters._randomise import can_permute, smallest_p_value
from ..design._dataset import Dataset
from ..design._least_squares import MIN_OBSERVATIONS
from ..timing._blur import UNFILTERED, apparent_cutoff
from ..timing._edge_model import EdgeModel
from ._options import Settings
from ._outliers import about_skew
from ._timing_notes import baseline_is_flat

_HARMLESS_HIGHPASS = 0.5  # Hz; higher edges add an early lobe of the opposite sign
# In Hz. A lower cut-off moves the edge of a recorded mean by more than its usual error.
_HARMLESS_LOWPASS = 30.0
_NEGLIGIBLE_LOWPASS = 60.0  # Hz; a higher cut-off blurs a rise by less than 3 ms
# A sharp filter's largest side lobe has this share of the main one's height, and the
# ripple dies down within this many periods of the cut-off.
_SIDE_LOBE, _RIPPLE_PERIODS = 0.22, 2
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
        like_scores &= (
            dataset.layout.source is None and "frequency" not in dataset.layout.dims
        )
        if np.mean(t > _CLEAR_T) > _ALMOST_EVERYWHERE:
            if like_scores:
                return [on_fits.scores_against_zero(level)]
            return [on_fits.magnitudes_against_zero()] * bool(
                np.nanmin(dataset.values) >= 0
            )
    elif dataset.chance > 0 and (
        np.mean(t < -_CLEAR_T) > _ALMOST_EVERYWHERE or level > 20 * dataset.chance > 0.2
    ):
        return [on_fits.far_from_chance(level, dataset.chance)]
    return []


def _cutoff_of_residuals(dataset: Dataset, sfreq: float) -> float | None:
    """Look for a filter in the residuals of one place."""
    shares, usable = dataset.effect.shares[0], dataset.effect.usable
    place = np.argmax(usable.reshape(len(usable), -1).all(axis=0))
    rows = shares.reshape(*shares.shape[:2], -1)[..., place]
    return apparent_cutoff(rows[(rows != 0).all(axis=1)], sfreq)  # a gap has no cliff


def _about_lowpass(
    dataset: Dataset, edges: list[Edge], settings: Settings
) -> list[Note]:
    """Note a low-pass filter that the edges do not allow for."""
    times = dataset.layout.times
    model = EdgeModel.of(dataset, "participant", None)
    if settings.lowpass and settings.lowpass >= UNFILTERED * model.sfreq:
        return [on_fits.lowpass_too_high(settings.lowpass, model.sfreq)]
    if settings.lowpass is not None or "frequency" in dataset.layout.dims:
        return []
    if settings.estimates_edges and settings.onset_of != "mean":
        cutoff = None if model.cutoff else _cutoff_of_residuals(dataset, model.sfreq)
        matters = cutoff is not None and cutoff < _NEGLIGIBLE_LOWPASS
        return [on_fits.unnamed_lowpass(cutoff or 0)] * matters
    cutoff = dataset.layout.passband[1] if dataset.layout.passband else np.inf
    if dataset.layout.unit == "score" or cutoff >= UNFILTERED * model.sfreq:
        return []
    # The main lobe of a low-pass filter reaches half a period to each side. The filter
    # can only make an onset earlier, so the shift is compared with the later half of
    # the interval.
    smear, room = 0.5 / cutoff, min(times[e.high] - times[e.sample] for e in edges)
    is_harmful = smear > room or cutoff < _HARMLESS_LOWPASS
    return [on_fits.lowpass(cutoff, smear)] * bool(is_harmful)


def about_filters(
    dataset: Dataset, clusters: list[Cluster], settings: Settings
) -> list[Note]:
    """Note filters that move the edges."""
    layout = dataset.layout
    edges = [c.onset for c in clusters if c.onset is not None and not c.onset.censored]
    if not edges:
        return []
    found = _about_lowpass(dataset, edges, settings)
    highpass = layout.passband[0] if layout.passband else 0
    if highpass > _HARMLESS_HIGHPASS and "frequency" not in layout.dims:
        found.append(on_fits.highpass(highpass))
    return found


def about_resolution(
    dataset: Dataset, clusters: list[Cluster], outcome: Outcome, settings: Settings
) -> list[Note]:
    """Note a dropped cluster whose peak beats every randomisation that was drawn.

    A peak has a small share of the error rate, which few randomisations cannot resolve.
    """
    count = min(outcome.sizes.values(), default=0)
    if outcome.sample_p_values is None or count < settings.n_permutations:
        return []
    for cluster in clusters:
        p_values = outcome.sample_p_values[cluster.samples]
        if not cluster.retained and p_values.min() < 1.5 / count:
            peak = cluster.samples[np.argmax(dataset.effect.f.flat[cluster.samples])]
            time = dataset.layout.times[peak // dataset.effect.mean[0].size]
            return [on_fits.peak_needs_randomisations(time, count, cluster.p_value)]
    return []


def about_ringing(
    dataset: Dataset, clusters: list[Cluster], settings: Settings
) -> list[Note]:
    """Note clusters that are small and near enough to be a large wave's ripple."""
    kept = [cluster for cluster in clusters if cluster.retained]
    if len(kept) < 2:
        return []
    cutoff = EdgeModel.of(dataset, "participant", settings.lowpass).cutoff
    if cutoff is None:
        return []
    length, times = dataset.effect.length, dataset.layout.times
    heights = np.array([length.flat[cluster.samples].max() for cluster in kept])
    starts, ends = times[[c.samples[[0, -1]] // length[0].size for c in kept]].T
    apart = np.maximum(starts[:, None] - ends, starts - ends[:, None])
    is_near = (apart > 0) & (apart < _RIPPLE_PERIODS / cutoff)
    is_ripple = (is_near & (heights[:, None] < _SIDE_LOBE * heights)).any(axis=1)
    numbers = np.flatnonzero(is_ripple) + 1
    return [on_fits.ringing(numbers.tolist(), cutoff)] if len(numbers) else []
