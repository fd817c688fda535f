"""In words: which samples are significant, what may be hidden, and near misses."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..clusters._cluster import Cluster
from ..fit._record import OnsetRecord
from ..questions._hidden import clusters_beside
from ..questions._poles import pole_pairs
from ._tables import cluster_table, time_text

_NEAR_MISS_P = 0.3  # a candidate with a larger p-value is what noise usually gives
_MOST_NEAR_MISSES = 3
SIGN_WORDS = {1: "positive cluster", -1: "negative cluster", 0: "cluster"}


def _span(record: OnsetRecord, first: float, last: float) -> str:
    ends = time_text(first, record), time_text(last, record)
    return (
        "at {} ms".format(*ends) if first == last else "from {} to {} ms".format(*ends)
    )


def _presence(record: OnsetRecord, first: float, last: float) -> str:
    assert record.sample_p_values is not None
    between = record.sample_p_values[(record.times >= first) & (record.times <= last)]
    if between.reshape(len(between), -1).min(axis=1).max() <= _alpha(record):
        return f"single samples are significant {_span(record, first, last)}"
    ends = time_text(first, record), time_text(last, record)
    return "some single samples from {} to {} ms are significant".format(*ends)


def _alpha(record: OnsetRecord) -> float:
    return record.used.alpha or 0.05


def _about_cluster(
    record: OnsetRecord, row: Mapping[str, Any], is_first: bool, is_last: bool
) -> str:
    parts, earliest = [], record.used.earliest
    if np.isfinite(row["present_from"]):
        parts.append(_presence(record, row["present_from"], row["present_to"]))
    elif record.sample_p_values is not None:
        parts.append("no single sample is significant")
    low, high = (time_text(row[end], record) for end in ("onset_low", "offset_high"))
    before, after = f"before {low} ms", f"after {high} ms"
    if not is_first:
        before = f"between the previous cluster and {low} ms"
    elif earliest is not None:
        before = _span(record, max(earliest, record.times[0]), row["onset_low"])
    if not is_last:
        after = f"between {high} ms and the next cluster"
    unseen, gaps = [], []
    for size, when in ((row["hidden_before"], before), (row["hidden_after"], after)):
        if np.isinf(size):
            gaps.append(f"missing data may hide anything {when}")
        elif np.isfinite(size):
            above = " from chance" * bool(record.chance)
            unseen.append(f"up to {record.layout.amplitude(size)}{above} {when}")
    if unseen:
        parts.append(f"an unseen effect could be {', and '.join(unseen)}")
    return "; ".join(parts + gaps)


def certainty(record: OnsetRecord) -> list[str]:
    """Give a line for each retained cluster."""
    rows = cluster_table(record).to_dict("records")
    lines = []
    for number, row in enumerate(rows, 1):
        ends = [number == 1, number == len(rows)]
        if record.used.method_version > 3:  # a field's clusters may overlap in time
            beside = clusters_beside(record, record.retained[number - 1])
            ends = [not len(times) for times in beside]
        if text := _about_cluster(record, row, *ends):
            text = f"Cluster {number}: {text}" if rows[1:] else text
            lines.append(f"{text[0].upper()}{text[1:]}.")
    return lines


def poles(record: OnsetRecord) -> list[str]:
    """Name the clusters that are the positive and negative ends of one scalp map."""
    if record.used.method_version < 4:
        return []
    return [
        f"Clusters {first + 1} and {second + 1} are the two poles of one topography, "
        "and probably one effect."
        for first, second in pole_pairs(record)
    ]


def _single_samples(record: OnsetRecord, cluster: Cluster) -> str:
    first, last = record.presence(cluster)
    if np.isnan(first):
        return ""
    if first == last:
        return (
            f", though a test of single samples finds one {_span(record, first, last)}"
        )
    return f", though single samples {_span(record, first, last)} were"


def near_misses(record: OnsetRecord) -> list[str]:
    """Name the strongest candidates that were not kept, with their p-values."""
    missed = [c for c in record.clusters if not c.retained and c.p_value < _NEAR_MISS_P]
    strongest = sorted(missed, key=lambda c: c.p_value)[:_MOST_NEAR_MISSES]
    return [
        f"A {SIGN_WORDS[0 if record.is_omnibus else cluster.sign]} "
        f"{_span(record, *record.span(cluster))} was not significant "
        f"(p = {cluster.p_value:.3g}){_single_samples(record, cluster)}."
        for cluster in missed
        if cluster in strongest
    ]


def whose_edges(record: OnsetRecord) -> list[str]:
    """Say in a line what the edges are the times of. A rule's edges need no line."""
    used = record.used
    if used.method_version < 4 or not record.edges_are_medians:
        return []
    whose = "a typical participant's" if used.typical else "those of the mean effect"
    blur = f", before the low-pass filter of {used.cutoff:g} Hz" if used.cutoff else ""
    if "frequency" in (used.pattern or record.dims):
        blur += ", as blurred by the time-frequency transform"
    blur = blur or ", with no allowance for a filter"
    spread = "; the spread is the SD of the onset between participants" * used.typical
    return [f"Onsets and offsets are {whose}{blur}{spread}."]
