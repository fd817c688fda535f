"""Notes on a design, its test and its times."""

from typing import Any

from ._note import remark, warning


@remark
def conditions_from_column(column: Any) -> str:
    return f"The conditions are those of {column!r}."


@warning
def covariate_wins(name: str) -> str:
    return (
        f"The data and covariates disagree on {name!r}, and that of covariates "
        "is used. Rename one of them."
    )


@warning
def data_win(name: str) -> str:
    return (
        f"{name!r} is both in the data, where it varies within participants, "
        "and in covariates. That of the data is used. Rename the covariate to "
        "use it too."
    )


@warning
def too_few_randomisations(
    count: int, unit: str, floor: float, alpha: float, n_permutations: int
) -> str:
    remedy = (
        f"Add {unit}s, or use a one-sided tail if the direction was predicted."
        if floor > 1 / n_permutations
        else "Raise n_permutations."
    )
    return (
        f"With {count} {unit}s and {round(1 / floor)} distinct randomisations, no "
        f"p-value can be below {floor:.3g}, so no cluster can reach alpha={alpha:g} "
        f"however strong the effect. {remedy}"
    )


@remark
def peak_needs_randomisations(time: float, count: int, p_value: float) -> str:
    return (
        f"The peak near {1e3 * time:.0f} ms is higher than any in {count} "
        "randomisations, which are too few for a peak alone to keep a cluster "
        f"(p = {p_value:.3g}). Raise n_permutations."
    )


@warning
def rope_from_uneven_baseline(rope: str) -> str:
    return (
        f"rope={rope!r} takes its margin from before 0 s, and that "
        "baseline holds an effect or a drift, which inflates it. Give the rope as "
        "a number."
    )


@warning
def chance_of_difference(chance: float, label: str) -> str:
    return (
        f"chance={chance:g} is the null value of the difference {label} itself. To ask "
        "whether they differ, leave chance out."
    )


@warning
def scores_against_zero(level: float) -> str:
    return (
        f"The values stay near {level:.2g} throughout, and are tested against "
        "0. If they are scores, pass chance= (0.5 for AUC, 0.25 for four "
        "classes); if 0 is meant, pass chance=0."
    )


@warning
def magnitudes_against_zero() -> str:
    return (
        "The values are never negative, and are tested against 0. A magnitude, such as "
        "of sources, power or coherence, is above 0 even in noise. Contrast two "
        "conditions with equally many trials, or subtract each one's baseline; if 0 is "
        "meant, pass chance=0."
    )


@warning
def far_from_chance(level: float, chance: float) -> str:
    return (
        f"The values stay near {level:.2g}, far from chance={chance:g}. "
        "Check chance: it is 1 / n_classes for accuracy, in the units of the "
        "scores."
    )


@warning
def lowpass(cutoff: float, smear: float) -> str:
    return (
        f"The data were low-passed at {cutoff:g} Hz. A zero-phase filter makes "
        f"an onset earlier by about {1e3 * smear:.0f} ms, and a strong effect's by "
        "more, so the unfiltered effect may start after the onset's interval ends. "
        "The default model allows for the filter, unless it is given onset_of, rope or "
        "alpha=None."
    )


@warning
def highpass(cutoff: float) -> str:
    return (
        f"The data were high-passed at {cutoff:g} Hz. A zero-phase "
        "filter then smears an effect into an earlier one of the opposite sign. "
        "Use 0.1 Hz or a causal filter for onsets."
    )


@remark
def no_logit() -> str:
    return (
        "This effect is neither one proportion nor a difference of two, so it was "
        "smoothed on the scale of the proportions, without a logit."
    )


@remark
def starts_before_zero(first: float) -> str:
    return (
        f"A cluster starts before 0, at {1e3 * first:.0f} ms. If no effect can "
        "precede the event, look for drift, overlap between trials or a zero-phase "
        "filter, and pass earliest=0."
    )


@remark
def starts_after_baseline(first: float) -> str:
    return (
        f"A cluster starts at {1e3 * first:.0f} ms, between the baseline and 0. That "
        "is "
        "to be expected before a response. Before a stimulus, look for drift, overlap "
        "between trials or a zero-phase filter."
    )


@remark
def uneven_baseline(chance: float, end: float = 0.0) -> str:
    return (
        f"The baseline is not flat: before {end:g} s the effect drifts or differs from "
        f"{chance:g}. An onset assumes no effect until then, so it may be "
        "too early."
    )


@remark
def starts_at_earliest(earliest: float) -> str:
    return (
        f"The effect is already there at earliest={earliest:g}, so its onset "
        "comes from that option and not from the data."
    )


@remark
def unnamed_lowpass(cutoff: float) -> str:
    return (
        f"The data seem to have been low-passed near {cutoff:.0f} Hz, and do not say "
        "so. A filter makes onsets earlier and offsets later. To allow for it, pass "
        "its cut-off as lowpass=."
    )


@warning
def lowpass_too_high(cutoff: float, sfreq: float) -> str:
    return (
        f"lowpass={cutoff:g} has no effect on data sampled at {sfreq:g} Hz, which are "
        "too coarse to show such a filter. Leave it out, or check the unit of the "
        "times."
    )


@remark
def ringing(numbers: list[int], cutoff: float) -> str:
    return (
        f"The {cutoff:g} Hz low-pass filter makes a large wave ring, which may be all "
        f"that cluster {' and '.join(map(str, numbers))} shows. Fit data with a higher "
        "cut-off to see whether it stays."
    )


# These hold for one curve only, and not for another that is taken from the same fit.
ABOUT_TIMES = (
    starts_before_zero,
    starts_after_baseline,
    uneven_baseline,
    starts_at_earliest,
)


@remark
def given(text: str) -> str:
    """Keep a note that a user added, or whose code an older file does not have."""
    return text
