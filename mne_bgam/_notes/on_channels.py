"""Notes on the choice and the mean of channels or vertices."""

from collections.abc import Mapping
from typing import Any

from .._utils._checks import listing
from ._note import remark, warning


@remark
def own_channels() -> str:
    return "The participants have different channels, and each one's own were averaged."


@remark
def processing_differs(what: str, odd: Mapping[str, str], usual: str) -> str:
    return (
        f"The participants' {what} differ: {next(iter(odd.values()))} in "
        f"{listing(odd, 5)}, and {usual} in most. Process everyone alike."
    )


@warning
def mean_of_type(picks: Any, count: int) -> str:
    return (
        f"picks={picks!r} averages all {count} such channels, over which most "
        "effects cancel. Name the channels of a region, or pass combine=None to "
        "keep them apart. If their mean is meant, pass combine='mean'."
    )


@warning
def mean_of_gradiometers(count: int) -> str:
    return (
        f"The signed mean of {count} planar gradiometers depends on how they are "
        "turned, and can cancel an effect. Pass combine=None, or take each pair's "
        "RMS first."
    )


@warning
def bad_or_missing(gaps: list[str]) -> str:
    return f"Left out as bad or missing: {'; '.join(gaps)}."


@remark
def auxiliary_channels(others: list[str]) -> str:
    return f"Left out for their ch_type: {listing(others, 5)}."


@warning
def mixed_types(types: list[str]) -> str:
    return (
        f"The chosen channels mix the types {listing(types)}, whose units or "
        f"meanings differ. Analyse one, as in picks={types[0]!r}."
    )


@warning
def left_out_of_mean(places: str) -> str:
    return f"Left out of the mean for lack of data: {places}."


@warning
def gaps_in_mean(places: str, fills_gaps: bool) -> str:
    return (
        f"Some values are missing at {places}. The mean "
        "has a gap there too"
        + ", unless other trials or runs of the same condition can fill it" * fills_gaps
        + "."
    )


@remark
def unknown_neighbours(axis: str) -> str:
    return (
        f"It is not known which values of {axis!r} are neighbours, so no "
        "cluster spans several. Pass adjacency= to link them."
    )


@remark
def standard_neighbours(axis: str) -> str:
    return (
        f"The values of {axis!r} are electrodes of the 10-05 system, whose "
        "standard positions decide the neighbours."
    )


@remark
def signed_vertices() -> str:
    return (
        "Vertices were averaged with their signs. Currents on opposite walls of a "
        "sulcus then cancel; to flip them, use mne.extract_label_time_course."
    )


@remark
def ordered_axis(count: int) -> str:
    return (
        f"The last axis, of {count} places, was treated as ordered, so that "
        "each place neighbours the next. If they are channels, pass info= or "
        "adjacency=."
    )


@warning
def gaps_in_sum(places: str) -> str:
    return (
        f"Some or all values are missing at {places}. The weighted sum is missing "
        "there too, since it needs every channel. To keep those data, interpolate the "
        "channel."
    )


@warning
def several_subjects(subjects: list[str]) -> str:
    return (
        f"The source estimates are of the subjects {listing(subjects, 3)}, in whom one "
        "vertex number is not one place. Morph all to one subject with "
        "mne.compute_source_morph."
    )
