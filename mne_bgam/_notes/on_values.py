"""Notes on values that are missing, repeated or unlikely."""

from collections.abc import Iterable

from .._utils._checks import listing
from .._utils._numbers import percent
from ._note import remark, warning


@remark
def late_baseline(end: float) -> str:
    return (
        f"The data were corrected to a baseline that runs until {1e3 * end:.0f} "
        "ms. An effect before then shifts the whole curve, and with it every edge."
    )


@warning
def stray_rows(owners: list[str], conditions: Iterable[str]) -> str:
    return (
        "Some time courses have hardly any samples: participant "
        f"{listing(owners)}, condition {listing(conditions)}. "
        "Check for a misspelt label."
    )


@warning
def twins(sets: list[list[str]]) -> str:
    return (
        f"Participants {listing(sets[0])} have identical data"
        + (f", as do {len(sets) - 1} more sets" if len(sets) > 1 else "")
        + ". If one recording was given twice, it counts as two people: remove it."
    )


@warning
def grand_average(name: str) -> str:
    return (
        f"Participant {name!r} is the average of the others. A grand average "
        "makes the group seem to agree, and so gives false clusters. Leave it out."
    )


@warning
def repeated_trials(name: str, other: str, count: int) -> str:
    return (
        f"Participant {name!r} has {count} trials twice. If two versions "
        "of a recording were given, keep one."
        if other == name
        else f"Participants {other!r} and {name!r} have {count} identical "
        "trials. If they are one recording, remove one of them."
    )


@warning
def phase() -> str:
    return (
        "The values run from -π to π, like phase. Angles cannot be averaged like "
        "amplitudes: pass power, or a measure of phase locking."
    )


@warning
def missing_code(code: float) -> str:
    return (
        f"The value {code:g} recurs far from all others, like a code for missing "
        "samples, and is analysed as a measurement. If it is such a code, "
        "replace it with NaN. If it is a measurement, leave it."
    )


@warning
def outlier(
    name: str, size: str, time: float, where: str, ratio: float, also: str
) -> str:
    return (
        f"Participant {name!r} lies {size} from the others at "
        f"{1e3 * time:.0f} ms{where}, {ratio:.0f} times as far as is usual"
        + (f", and {also} stand out too" if also else "")
        + ". Look for an artefact or a wrong unit. result.influence() shows what "
        "changes without each participant."
    )


@warning
def skew(unit: str, skewness: float, of_estimate: float) -> str:
    return (
        f"The {unit}s' values are skewed (skewness {skewness:.1f}), and the "
        "test assumes that they are symmetric. It may find clusters "
        f"{'below' if of_estimate > 0 else 'above'} zero where there is no effect. "
        "Contrast two "
        "conditions, whose difference is symmetric if they do not differ, or transform "
        "the values: for power, take the logarithm before subtracting the baseline."
    )


@remark
def gaps_in_trials(people: Iterable[str]) -> str:
    return (
        f"Participant {listing(people, 5)}: some trials or runs have missing "
        "values. Each sample uses those that have data."
    )


@warning
def without_data(unit: str, gone: Iterable[str], n_left: int) -> str:
    return f"Left out for lack of data: {unit} {listing(gone)}. {n_left} remain."


@warning
def missing_values(unit: str, share: float, fewest: int, most: int, needed: int) -> str:
    return (
        f"{percent(share)} of the {unit}s' values are missing. "
        f"Each sample uses those present: {fewest} to "
        f"{most} {unit}s."
        + f" No cluster includes a sample with fewer than {needed}."
        * bool(fewest < needed)
    )


@warning
def missing_predictor(name: str, count: int, total: int) -> str:
    return f"Left out for lack of {name!r}: {count} of {total} rows."


@warning
def extreme_scores(extreme: int) -> str:
    return f"{extreme} scores of exactly 0 or 1 were moved just inside that range."


@warning
def thin_window() -> str:
    return (
        "Every sample of the window rests on few participants or trials in some "
        "condition or group, so the interval may be far too narrow."
    )


@warning
def window_samples_left_out(count: int, total: int) -> str:
    return (
        f"{count} of the window's {total} samples were left out of "
        "every mean, since some condition or group has too few data there."
    )


@warning
def window_gaps(share: float) -> str:
    return (
        f"In the window, {percent(share)} of the values are missing. They were "
        "estimated from other trials or participants in the same condition."
    )


@warning
def empty_in_window(count: int, total: int, lacking: Iterable[str]) -> str:
    return (
        f"Left out for lack of data in the window: {count} of "
        f"{total} trials or averages, from participant {listing(lacking, 5)}."
    )


@warning
def flat_samples(count: int, total: int, unit: str) -> str:
    return (
        f"{count} of {total} samples do not vary across "
        f"{unit}s, or lack data in a group. No cluster includes them."
    )


@remark
def taken_for_groups(sizes: dict[str, int]) -> str:
    each = ", ".join(f"{name}: {size}" for name, size in sizes.items())
    return (
        f"The arrays differ in length ({each}), so all their rows were taken for "
        "different people. If people recur, give each one row in every array, with NaN "
        "where they have no data."
    )


@warning
def levels_spelt_apart(name: str, first: str, second: str) -> str:
    return (
        f"{name!r} has both {first!r} and {second!r}, which count as two levels. Spell "
        "them alike if they are the same."
    )


@remark
def groups_left_out(groups: list[str], people: list[str]) -> str:
    return (
        f"The contrast does not name the group {listing(dict.fromkeys(groups), 4)}, so "
        f"{listing(people, 6)} did not enter it."
    )


@remark
def empty_trials(counts: dict[str, int]) -> str:
    return (
        f"{sum(counts.values())} trials of participant {listing(counts, 5)} are "
        "missing throughout, and are not counted."
    )


@remark
def projectors_applied() -> str:
    return (
        "Projectors that were still inactive, such as an average reference, were "
        "applied "
        "to a copy, as MNE does when it reads a file. To do without them, call "
        ".del_proj() first."
    )


@warning
def coherence_of_unequal_counts(counts: dict[str, float]) -> str:
    each = " and ".join(f"{count:.0f} for {name}" for name, count in counts.items())
    return (
        "Inter-trial coherence is higher the fewer trials it is of, and the trial "
        "counts "
        f"differ: {each}. That alone gives clusters. Compute it from equally many "
        "trials, as after epochs.equalize_event_counts()."
    )


@warning
def trial_baselines() -> str:
    return (
        "Each trial's power was divided by its own baseline, which biases it even in "
        "noise, and so gives false clusters against 0. Average the trials before "
        "apply_baseline, use mode='mean', or contrast two conditions."
    )
