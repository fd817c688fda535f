"""Notes on measures, latencies, comparisons and plans."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from .._utils._checks import listing
from ._note import Note, remark, warning


@warning
def selected_amplitude(peak_t: float) -> str:
    return (
        "The amplitude is uncertain, and may be inflated: the cluster is weak (peak t "
        f"= {peak_t:.1f}), and was chosen on these data. For its size, use channels "
        "chosen beforehand."
    )


@warning
def own_patterns() -> str:
    return (
        "Each result is represented by its own strongest cluster, since one is an "
        "omnibus test or their places differ. Check that both clusters are the same "
        "component, or fit both with the same picks."
    )


@warning
def window_beyond_data(
    first: float, last: float, tmin: float | None, tmax: float | None
) -> str:
    return (
        f"The result runs only from {first:g} to {last:g} s, which cuts "
        f"off the window of tmin={tmin} and tmax={tmax}."
    )


@warning
def window_cut_by_gaps(first: float, last: float) -> str:
    return f"Missing data cut the window down to {first:g} to {last:g} s."


@warning
def interpolated(gaps: int) -> str:
    return (
        f"{gaps} samples in the window have no data that vary, and are filled in "
        "by linear interpolation."
    )


@warning
def no_peak(side: str) -> str:
    return (
        f"The curve is nowhere {side} in the window, so it has no such peak, and "
        "no rise, fall or area latency. Check sign and the window."
    )


@warning
def cut_off(first_ms: float, last_ms: float, cut: list[str]) -> str:
    return (
        f"The window from {first_ms:.0f} to {last_ms:.0f} ms cuts off "
        f"{' and '.join(cut)}, and area_latency divides only the part inside it. "
        "Widen the window to hold the whole component."
    )


@warning
def doubtful_peak(side: str) -> str:
    return (
        f"The peak is ambiguous: there may be no {side} one in the window, and its "
        "latencies may be those of noise."
    )


@warning
def rival_peak(peak_ms: float, rival_ms: float, probability: float) -> str:
    return (
        f"The peak at {peak_ms:.0f} ms is ambiguous: with probability "
        f"{probability:.2f} another is higher, such as that at {rival_ms:.0f} ms. "
        "Narrow the window, or report area_latency and mean_amplitude."
    )


@warning
def doubtful_sign(side: str, opposite: float) -> str:
    return (
        f"The peak's sign is ambiguous: the {side} one was measured, and with "
        f"probability {opposite:.2f} the other is larger. Pass sign=."
    )


def of_result(note: Note, which: str) -> Note:
    """Say which of several results a note is about."""
    return replace(note, text=f"{which} result: {note.text}")


@warning
def no_clear_wave(side: str, first_ms: float, last_ms: float) -> str:
    return (
        f"The mean curve has no clear {side} wave from {first_ms:.0f} to {last_ms:.0f} "
        "ms, so the latencies may be those of noise. Check sign and the window."
    )


@warning
def peak_at_end(peak_ms: float) -> str:
    return (
        f"The mean wave is highest at {peak_ms:.0f} ms, an end of the window. "
        "Differences between participants still hold, but their common latency is "
        "not that of a peak. Widen the window."
    )


@remark
def not_visible(unseen: Sequence[str], total: int, unit: str) -> str:
    return (
        f"The component is not clearly visible in {len(unseen)} of {total} "
        f"{unit}s: {listing(unseen, 5)}."
    )


@warning
def shape_changes(changing: Iterable[str]) -> str:
    return (
        f"The wave's shape changes with {listing(changing)}, so its latency depends on "
        "the part that is matched. Narrow the window to one component."
    )


@warning
def term_rests_on_noise(names: Iterable[str]) -> str:
    return (
        "A term rests on participants without a clear component "
        f"({listing(names, 5)}), so it may describe noise. Look at "
        "plot_latencies()."
    )


@warning
def pilot_without_cluster() -> str:
    return (
        "The pilot has no cluster there, so the plan is for its strongest "
        "deviation, which may be noise. Name the expected effect with tmin and "
        "tmax, and lower scale."
    )


@warning
def plan_outside_family() -> str:
    return (
        "This plan is for the one pair alone, without the pilot's correction for "
        "the others."
    )


@warning
def influence_outside_family() -> str:
    return (
        "These p-values are those of the one effect alone, without the correction for "
        "the others of its family."
    )


@warning
def no_ids() -> str:
    return (
        "The participants have no IDs and come from two inputs, so they were taken for "
        "two groups, and not paired by their position. Pass paired=True if they are "
        "the same people in the same order, and paired=False if they are two groups."
    )


@warning
def ids_on_one_side() -> str:
    return (
        "Only one result's participants have IDs, so they cannot be paired. Give both "
        "the same IDs, or pass paired=False if they are two groups."
    )


@warning
def same_ids_in_other_files(names: list[str]) -> str:
    return (
        f"Both results have {listing(names, 3)}, but from different files or groups, "
        "so these were taken for different people and not paired. Pass paired=True if "
        "they are the same people, and paired=False if they are two groups."
    )


@warning
def other_clusters() -> str:
    return (
        "The results' strongest clusters differ in sign or in place, so they may be "
        "different components. To choose one, pass tmin, tmax or sign."
    )


@warning
def plan_for_patterns() -> str:
    return (
        "This plan is for the clusters' own time courses, as if their pattern were "
        "known. In the whole field, onsets have less power, and delays within "
        "participants may have more. To plan for places that you will name beforehand, "
        "pass picks=."
    )


@warning
def plan_for_pattern() -> str:
    return (
        "This plan is for the cluster's own time course, as if its pattern were known. "
        "A test of the whole field has less power. To plan for places that you will "
        "name beforehand, pass picks=."
    )


@warning
def centred_on_all() -> str:
    return (
        "The predictors stay centred on everyone in the fit, also on those who lack "
        "these places. To centre them on the rest, pass picks= to the fit."
    )


@warning
def sum_of_other_trials() -> str:
    return (
        "Some trials have gaps, so the channels of this sum may be averages of "
        "different trials. To sum each trial's channels first, pass the weights to the "
        "fit."
    )


@warning
def other_places(picks: Any, first: Sequence[str], second: Sequence[str]) -> str:
    return (
        f"picks={picks!r} is {listing(first, 4)} in the first result, and "
        f"{listing(second, 4)} in the second. Name places that both have."
    )


@warning
def signs_differ(positive: Sequence[str], negative: Sequence[str]) -> str:
    return (
        f"A positive component was measured in {listing(positive, 4)}, and a negative "
        f"one in {listing(negative, 4)}. To measure the same in all, pass sign=."
    )


@warning
def too_few_to_leave_out(count: int, alpha: float) -> str:
    return (
        f"With {count} participants no cluster can reach alpha={alpha:g}, so its loss "
        "says nothing about the one who is left out. Compare the peaks instead."
    )
