"""Notes on comparisons of onsets and of delays."""

from collections.abc import Sequence

from .._utils._checks import listing
from ._note import remark, warning

_CHOOSE = "pass tmin, tmax or sign."


def _outer(edge: str) -> str:
    return "an earlier" if edge == "onset" else "a later"


@warning
def same_sequence(edge: str) -> str:
    return (
        f"The {'first' if edge == 'onset' else 'last'} cluster of each result was "
        "compared, since they have the same sequence of clusters. Judged by their "
        f"times, though, these may be different components. To choose one, {_CHOOSE}"
    )


@warning
def outer_component(name: str, edge: str, left: str, used: str, count: int) -> str:
    lead, others = "The", "more of the results have that one"
    if count == 2:
        lead, others = "Only the", "the other result has that one too"
    return (
        f"{lead} {name} result has {_outer(edge)} component, {left}. Its cluster "
        f"{used} was compared instead, since {others}. To choose a component, {_CHOOSE}"
    )


@warning
def opposite_signs(edge: str) -> str:
    return (
        f"The clusters have opposite signs, so their {edge}s may be those of different "
        f"components. To choose one, {_CHOOSE}"
    )


@warning
def levels_unmatched(edge: str, first: str, second: str) -> str:
    return (
        f"The levels of {first!r} and {second!r} could not be matched by name, so "
        f"their {edge}s may be those of different components. If they test the "
        "same levels, name and order those alike in both fits."
    )


@warning
def other_patterns(edge: str) -> str:
    return (
        f"The levels differ in other ways at the two {edge}s, so these may belong "
        "to different components. Choose one with tmin and tmax, or compare one "
        "pair of levels at a time."
    )


@warning
def outer_pattern(name: str, edge: str, time: float) -> str:
    return (
        f"Only the {name} result shows {_outer(edge)} component, in which the levels "
        f"differ in another way. Its next {edge}, at {1e3 * time:.0f} ms, was compared "
        "instead, since the other result has that component too."
    )


@warning
def other_ropes(ropes: Sequence[float], unit: str) -> str:
    each = ", ".join(f"{rope:.3g}" if rope else "none" for rope in ropes)
    return (
        f"The results have different ropes ({each}{f'; in {unit}' * bool(unit)}), so "
        "their edges are not the same quantity: a wave passes a narrow rope sooner. "
        "Fit all with one number for rope, or with none."
    )


@warning
def some_of_the_mean() -> str:
    return (
        "Not all results' edges are those of the recorded mean, so they are not the "
        "same quantity. Fit all with the same onset_of."
    )


@warning
def some_typical() -> str:
    return (
        "Not all results' edges are a typical participant's, and a mean starts "
        "earlier. Fit all with onset_of='mean' to compare like with like."
    )


@warning
def no_wave(names: Sequence[str], first_ms: float, last_ms: float) -> str:
    return (
        f"There is no wave from {first_ms:.0f} to {last_ms:.0f} ms in the "
        f"{listing(names)} result{'s' * (len(names) > 1)}, and noise has no timing, so "
        "the intervals are left open. Check the window."
    )


@warning
def gap_in_window(name: str) -> str:
    return (
        f"The {name!r} result has a gap in the window. Straight lines bridge it there "
        "and in the curves that it is compared with, which may make a delay too short. "
        "Choose a window beside the gap."
    )


@warning
def no_onset(names: Sequence[str]) -> str:
    return (
        f"The {listing(names)} result{'s have' if names[1:] else ' has'} no cluster "
        "with that window and sign, and so no onset. Those intervals are left open; "
        "the delays need no cluster."
    )


@warning
def shapes_differ(pairs: Sequence[str]) -> str:
    return (
        f"The two waves{f' of {listing(pairs, 4)}' * any(pairs)} clearly differ in "
        "shape within the window, so no single delay turns one into the other. Narrow "
        "the window to one component, or compare their rise and fall latencies."
    )


@warning
def window_decides(pairs: Sequence[str], stretches: Sequence[Sequence[float]]) -> str:
    each = " and ".join(
        f"{1e3 * delay:.0f} ms near {1e3 * time:.0f} ms" for time, delay in stretches
    )
    others = f" So it does for {listing(pairs[1:], 4)}." * (len(pairs) > 1)
    return (
        f"The window decides the delay{f' of {pairs[0]!r}' * any(pairs)}, since its "
        f"parts disagree: it is about {each}.{others} The waves differ in shape, so "
        "narrow the window to one flank or component. compare_timing(...).plot() shows "
        "the delay along the wave."
    )


@remark
def delay_beyond_reach(pairs: Sequence[str], longest: float) -> str:
    return (
        f"The delay{f' of {listing(pairs, 4)}' * any(pairs)} may be longer than the "
        f"{1e3 * longest:.0f} ms that this window can show, so its interval is open. "
        "Widen the window to hold both waves, and check that they have the same sign."
    )


@warning
def only_the_delay() -> str:
    return (
        "No result has a cluster in the window, and so no pattern on which to measure "
        "peaks and sizes. The delay needs none. For the other rows, name channels with "
        "picks=."
    )


@remark
def peaks_cut_off(names: Sequence[str]) -> str:
    return (
        f"The window may cut off the peak of {listing(names)}, which leaves its "
        "interval open."
    )


@remark
def absent_cells(names: Sequence[str]) -> str:
    return (
        f"There is no result, or no timing, for {listing(names)}. A term is tested "
        "only on the comparisons that the other cells allow, if there are any."
    )
