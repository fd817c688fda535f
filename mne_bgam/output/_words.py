"""A result in words: its repr, its HTML, and a methods paragraph."""

from html import escape
from typing import Any

import numpy as np

from ..analysis._record import OnsetRecord
from ..designs._dataset import Dataset
from ..evidence._bands import bounds_on_effect
from ._certainty import SIGN_WORDS, certainty, near_misses
from ._tables import (
    amplitude,
    cluster_table,
    edge_text,
    milliseconds,
    participants_table,
    plural,
    readable,
)

_BASES = {
    "tp": "thin plate spline",
    "cr": "cubic regression spline",
    "gp": "Gaussian process",
}
_MODELS = {
    "mixed": "a Bayesian generalised additive multilevel model that allows for "
    "autocorrelated noise and for differences between {unit}s",
    "summary": "the Bayesian generalised additive multilevel model of Nalborczyk and "
    "Bürkner, with varying intercepts and slopes",
    "group": "the Bayesian generalised additive model of Nalborczyk and Bürkner, "
    "without varying effects",
    "neurogam": "the Bayesian generalised additive multilevel model of the R package "
    "neurogam, with standard errors and varying smooths",
}


def subject(record: OnsetRecord | Dataset) -> str:
    """Say what was estimated, and where."""
    channels = record.layout.averaged
    name = record.label or "Signal against zero"
    if record.chance and not record.label:
        unit = "" if record.layout.unit == "score" else record.layout.unit
        level = f"{record.chance * record.layout.scaling:.3g} {unit}".strip()
        name = f"Score against chance of {level}"
    if len(channels) > 1:
        shown = (
            ", ".join(channels) if len(channels) <= 8 else f"{len(channels)} channels"
        )
        return f"{name}, mean of {shown}"
    return f"{name} at {channels[0]}" if channels else name


def axes_text(record: OnsetRecord) -> str:
    """Give the lengths and names of the axes."""
    return " × ".join(
        f"{n} {plural(name)}" for name, n in zip(record.dims, record.stat_obs.shape)
    )


def headline(record: OnsetRecord) -> str:
    """Sum a result up in a line."""
    count, axes = len(record.retained), axes_text(record)
    return (
        f"{subject(record)} | {record.n_observations} {record.used.unit}s, "
        f"{axes} | {count or 'no'} cluster{'' if count == 1 else 's'}"
        + (
            f", corrected for {len(family)} pairs"
            if (family := record.used.family_of)
            else ""
        )
    )


def _ruled_out(record: OnsetRecord) -> list[str]:
    """Say how large an effect may have been missed, if none was found."""
    # The published models' bands are too narrow for such a claim.
    if record.retained or not record.used.is_default_model:
        return []
    low, high = (amplitude(end, record.layout) for end in bounds_on_effect(record))
    if record.is_joint:
        return [
            f"A simultaneous 95% band rules out a spread above {high} at any sample."
        ]
    return [
        f"A simultaneous 95% band rules out an effect below {low} or above {high} at "
        "any sample."
    ]


def as_text(record: OnsetRecord) -> str:
    """Give the headline, the cluster table and the notes."""
    lines = [f"<OnsetResult | {headline(record)}>", *_ruled_out(record)]
    if record.retained:
        lines.append(readable(record).to_string(index=False))
    lines += certainty(record) + near_misses(record)
    return "\n".join(lines + [f"Note: {note}" for note in record.notes])


def as_html(record: OnsetRecord) -> str:
    """Give the same as HTML, in which users' labels stay text."""
    parts = [f"<p><strong>OnsetResult</strong>: {escape(headline(record))}</p>"]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in _ruled_out(record)]
    if record.retained:
        table = readable(record)
        parts.append(table.to_html(index=False, escape=True, border=0, classes="table"))
    parts += [f"<p>{escape(s)}</p>" for s in certainty(record) + near_misses(record)]
    return "\n".join(parts + [f"<p>Note: {escape(note)}</p>" for note in record.notes])


def participants_as_html(record: OnsetRecord) -> str:
    """List who went in, leaving out the columns that say nothing."""
    table = participants_table(record)
    if "files" in table:
        table["files"] = [", ".join(files) or None for files in table["files"]]
    shown = table.dropna(axis=1, how="all").astype(object).fillna("")
    return shown.to_html(index=False, escape=True, border=0, classes="table")


def _pools_locally(record: OnsetRecord) -> bool:
    return len(record.dims) > 1 and record.used.is_default_model


def span(values: list[Any]) -> str:
    """Write one value, or the range of several."""
    ends = dict.fromkeys([min(values), max(values)])
    return " to ".join(" × ".join(map(str, np.ravel(end))) for end in ends)


def _model_sentences(records: list[OnsetRecord]) -> str:
    record = records[-1]
    used, times = record.used, record.times
    what = ", ".join([*(one.label for one in records[:-1]), subject(record)])
    count = span([one.n_observations for one in records])
    details = [
        f"{used.family.capitalize()} family",
        f"{_BASES[used.basis]} basis",
    ]
    details.append(f"k = {span([one.used.k for one in records])}")
    details += ["a smooth per participant"] * used.varying_smooth
    details += ["AR(1) residuals"] * used.ar1
    details += ["varying effects of items"] * used.items
    details += [f"prior scales {used.priors}"] * bool(used.priors)
    solver = f"sampled with NUTS ({used.n_draws} draws)"
    if used.engine == "direct":
        local = _pools_locally(record) and record.used.method_version == 1
        solver = (
            "computed by local empirical Bayes" if local else "computed without MCMC"
        )
    software = ", ".join(f"{name} {number}" for name, number in used.versions.items())
    return (
        f"We analysed {what} in {count} {used.unit}s "
        f"from {milliseconds(times[0])} to {milliseconds(times[-1])} ms with "
        f"{_MODELS[used.model].format(unit=used.unit)} ({', '.join(details)}). "
        f"The posterior was {solver} ({software})."
    )


def _test_sentence(record: OnsetRecord) -> str:
    used = record.used
    if not len(record.H0):
        tested = ", so nothing was randomised" * (record.sample_p_values is None)
        return f"There was no candidate{tested}. "
    if used.alpha is None:
        return "All were kept, without control of the family-wise error rate. "
    counts = used.n_randomisations or {used.randomisation: len(record.H0)}
    how = " and ".join(f"{count} {name}" for name, count in counts.items())
    how += " of participants and items" * used.items
    how += ", taking the larger p" * (len(counts) > 1)
    if family := used.family_of:
        how += f", over all {len(family)} pairs of levels together"
    return f"They were kept at a family-wise p of at most {used.alpha:g}, from {how}. "


def _edge_sentence(record: OnsetRecord) -> str:
    if record.used.method_version == 1:
        if record.edges_are_medians:
            return "Onsets and offsets were estimated with a change-point posterior."
        return "Onsets and offsets are each cluster's first and last samples."
    event = "passes that margin" if record.rope else "differs from that value"
    event = "the levels differ" if record.is_joint else f"the effect {event}"
    where = " at the places where the cluster starts or ends" * (len(record.dims) > 1)
    quantity = f"the first and last times at which {event}{where}"
    if not record.edges_are_medians:
        return (
            "Onsets and offsets are where the odds cross the threshold. Medians and "
            f"intervals are those of {quantity}."
        )
    if record.used.method_version > 2:
        return (
            f"Onsets and offsets are the posterior medians of {quantity} within each "
            "cluster's own component, under a change-point model with a prior on the "
            "shape and length of its rise. An edge is never placed within a "
            "neighbouring wave of the other sign."
        )
    stop = ", or where the curve changes sign if that is nearer"
    doubts = " that allows for a fading tail and for a weak neighbouring component"
    return (
        f"Onsets and offsets are the posterior medians of {quantity}, under a "
        f"change-point model{(doubts + stop) * (len(record.dims) == 1)}."
    )


def _rule_sentences(record: OnsetRecord, any_joint: bool) -> str:
    used, layout = record.used, record.layout
    side = {0: "above or below", 1: "above", -1: "below"}[used.tail]
    null = f"{record.chance * layout.scaling:.4g}"
    if record.rope:
        null += (
            f" by more than {record.rope * layout.scaling:.3g} {layout.unit}".rstrip()
        )
    text = (
        "Candidate clusters were connected samples whose posterior odds of an effect "
        f"{side} {null} reached {used.odds:g}. "
    )
    if any_joint:
        text += (
            "Three levels or more were tested jointly, by an ANOVA-type statistic that "
            "assumes neither sphericity nor equal variances; their effect is the root "
            "mean square of the levels' departures from equality. "
        )
    if (
        _pools_locally(record)
        and record.edges_are_medians
        and record.used.method_version > 1
    ):
        text += "For this step alone, the effect was pooled by local empirical Bayes. "
    if used.earliest is not None:
        text += (
            f"No effect was taken to start before {milliseconds(used.earliest)} ms. "
        )
    text += _test_sentence(record) + _edge_sentence(record)
    if record.sample_p_values is not None and record.retained:
        text += " Single samples were tested by the step-down max-t method"
        bounds = ", and effects outside clusters bounded by a simultaneous 95% band"
        text += f"{bounds * used.is_default_model}."
    return text


def method_sentences(records: list[OnsetRecord]) -> str:
    """Write the settings and versions of one fit's results as prose."""
    tested = max(records, key=lambda record: bool(record.clusters))
    rule = _rule_sentences(tested, any(record.is_joint for record in records))
    return f"{_model_sentences(records)} {rule}"


def outcome_sentence(record: OnsetRecord) -> str:
    """Write the clusters, or what their absence rules out."""
    by_rule = not record.edges_are_medians
    found = [
        f"a {SIGN_WORDS[row['sign']]} from "
        f"{edge_text(row, 'onset', by_rule)} to {edge_text(row, 'offset', by_rule)} ms "
        f"(p = {row['p_value']:.3g})"
        for row in cluster_table(record).to_dict("records")
    ]
    outcome = " ".join(["No cluster was kept.", *_ruled_out(record)])
    if found:
        outcome = (
            f"With 95% credible intervals in brackets, we found {'; '.join(found)}."
        )
    if record.used.method_version > 2:
        outcome = " ".join([outcome, *certainty(record), *near_misses(record)])
    return outcome


def methods_paragraph(record: OnsetRecord) -> str:
    """Write the settings, versions and numbers as prose."""
    return f"{method_sentences([record])} {outcome_sentence(record)}"
