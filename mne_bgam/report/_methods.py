"""The methods paragraph of one result, or of several."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from .._utils._checks import in_words
from .._utils._numbers import milliseconds
from ..design._question import titled
from ..fit._record import OnsetRecord
from ._certainty import SIGN_WORDS, certainty, near_misses, poles, whose_edges
from ._tables import cluster_table, edge_text, spread_text, time_text
from ._tested import what_was_tested
from ._words import effect_of_cells, people_text, ruled_out, span, subject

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
_TWO_STAGES = (
    "a two-stage Bayesian additive model: each {unit}'s data were reduced to a curve, "
    "and the effect across these was given a spline posterior that allows for their "
    "covariance over time"
)
_OF_TRIALS = (
    "a Bayesian additive model: the effect across single trials was given a spline "
    "posterior that allows for their covariance over time"
)
PROJECTION = (
    "The cluster's time course is each {0}'s data under a matched filter for its "
    "pattern, which was estimated without that {0}, and is scaled to its strongest "
    "place."
)
_JOINT_TEST = (
    "Three levels or more were tested jointly, by an ANOVA-type statistic that assumes "
    "neither sphericity nor equal variances; their effect is the root mean square of "
    "the levels' departures from equality."
)


def _pools_locally(record: OnsetRecord) -> bool:
    return len(record.dims) > 1 and record.used.is_default_model


def _what_was_analysed(named: Mapping[str, OnsetRecord]) -> str:
    """List the labels, as a result did that was saved before it kept its question."""
    records, record = list(named.values()), list(named.values())[-1]
    used, (*others, last) = record.used, named
    place = subject(record).removeprefix(record.label)
    what = ", ".join([*others, last + place])
    labels = ", ".join(
        dict.fromkeys(effect_of_cells(one) or "the mean" for one in records)
    )
    if used.is_one_of_participants and others:
        what = f"{labels}{place} for each of {len(records)} participants separately,"
    elif used.by and others:
        cells = dict.fromkeys("/".join(one.used.cell) for one in records)
        labels += f" for each {' and '.join(used.by)} ({', '.join(cells)})"
        what = labels + place
    if used.region is not None and others:
        regions = {one.used.region: one.layout.averaged for one in records}
        what = f"{labels} in the regions " + ", ".join(
            f"{name} ({', '.join(places)})" if places != (name,) else str(name)
            for name, places in regions.items()
        )
    return what


def _model_sentences(named: Mapping[str, OnsetRecord]) -> str:
    records, record = list(named.values()), list(named.values())[-1]
    used, times = record.used, record.times
    details = [
        f"{used.family.capitalize()} family",
        f"{_BASES[used.basis]} basis",
    ]
    details.append(f"k = {span([one.used.k for one in records])}")
    details += ["identity link"] * (used.link == "identity")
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
    model = _MODELS[used.model]
    if used.is_default_model and used.method_version > 2:
        model = _TWO_STAGES  # an older result keeps the words that it was saved with
    if used.is_default_model and used.method_version > 3:
        model = _OF_TRIALS if used.unit == "trial" else model
        model = model.replace(":", " that builds on Nalborczyk and Bürkner (2025):")
    software = ", ".join(f"{name} {number}" for name, number in used.versions.items())
    window = f"from {time_text(times[0], record)} to {time_text(times[-1], record)} ms"
    model = f"{model.format(unit=used.unit)} ({', '.join(details)})"
    opening = (
        f"{what_was_tested(records, window)} We used {model}."
        if used.method_version > 3
        else f"We analysed {_what_was_analysed(named)} in {people_text(records)} "
        f"{window} with {model}."
    )
    return f"{opening} The posterior was {solver} ({software})."


def _data_sentences(record: OnsetRecord) -> str:
    """Give the groups' sizes, and say who and what was missing."""
    used, dataset, sentences = record.used, record.dataset, []
    if used.method_version < 3 or dataset is None:
        return ""
    if used.unit == "participant":
        if (used.n_given or 0) > record.n_observations:
            sentences.append(
                f"Of the {used.n_given} participants in the data, "
                f"{record.n_observations} entered this analysis."
            )
        sizes = Counter(person["group"] for person in record.roster or ())
        if len(sizes) > 1:
            join = in_words if used.method_version > 3 else ", ".join
            each = join(f"{name} (n = {n})" for name, n in sizes.items())
            sentences.append(f"The groups were {each}.")
    if missing := np.isnan(dataset.values).mean():
        sentences.append(
            f"Values were missing in {100 * missing:.2g}% of the {used.unit}s' "
            f"samples, and each sample used the {used.unit}s that had data there."
        )
    return " ".join(sentences)


def _formula_sentence(record: OnsetRecord) -> str:
    used = record.used
    if used.formula is None:
        return ""
    stages = "fitted by least squares at each sample"
    if used.unit == "participant":
        stages += (
            ", within participants where a predictor varies there, and then across them"
        )
    design = f"The design was the formula {used.formula}, {stages}."
    if used.method_version > 3:
        design = f"At each sample, the model {used.formula} was fitted by least squares"
        design += (
            ": first within participants, for predictors that vary within them, and "
            "then across participants."
            if used.unit == "participant"
            else "."
        )
    return (
        f"{design} Each term was estimated "
        "with the others in the model, numeric predictors at their means and factors "
        "averaged over their levels."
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
        members = "pairs of levels" if used.members == "pairs" else used.members
        is_two = len(family) == 2 and used.method_version > 3
        how += f", over {'both' if is_two else f'all {len(family)}'} {members} together"
    what = "They" if used.method_version < 3 else "Clusters"
    return (
        f"{what} were kept at a family-wise p of at most {used.alpha:g}, from {how}. "
    )


def _pattern_sentence(record: OnsetRecord) -> str:
    if record.used.pattern is None:
        return ""
    how = PROJECTION.format(record.used.unit)
    return f"That test was made over {record.used.pattern}. {how}"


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
    if record.used.method_version > 3:
        blurs = ["normally distributed lags of the participants"] * record.used.typical
        blurs += ["a zero-phase windowed-sinc filter"] * bool(record.used.cutoff)
        how = f", blurred by {' and by '.join(blurs)}" * bool(blurs)
        where = " Each cluster was timed on its own time course." * (
            len(record.dims) > 1
        )
        return (
            f"{whose_edges(record)[0]} They are the posterior medians of the times at "
            "which the wave leaves and rejoins the null value, under a change-point "
            f"model with a prior on the shape and length of a rise{how}.{where}"
        )
    if record.used.method_version > 2:
        if len(record.dims) > 1:
            where = " They refer to the places where the cluster starts or ends."
        return (
            "Onsets and offsets are the posterior medians of the times at which each "
            "cluster's own component starts and ends, except that an edge is never "
            "placed within a neighbouring wave of the other sign. They come from a "
            f"change-point model with a prior on the shape and length of a rise.{where}"
        )
    stop = ", or where the curve changes sign if that is nearer"
    doubts = " that allows for a fading tail and for a weak neighbouring component"
    return (
        f"Onsets and offsets are the posterior medians of {quantity}, under a "
        f"change-point model{(doubts + stop) * (len(record.dims) == 1)}."
    )


def _threshold_sentence(record: OnsetRecord) -> str:
    used, layout = record.used, record.layout
    side = {0: "above or below", 1: "above", -1: "below"}[used.tail]
    null = f"{record.chance * layout.scaling:.4g}"
    if record.rope:
        null += f" by more than {layout.amplitude(record.rope)}"
    return (
        "Candidate clusters were connected samples whose posterior odds of an effect "
        f"{side} {null} reached {used.odds:g}."
    )


def _rule_sentences(record: OnsetRecord) -> str:
    used, text = record.used, ""
    if (
        _pools_locally(record)
        and record.edges_are_medians
        and record.used.method_version > 1
    ):
        step = "To form them" if used.method_version > 3 else "For this step alone"
        text += f"{step}, the effect was pooled by local empirical Bayes. "
    if used.earliest is not None:
        text += (
            f"No effect was taken to start before {milliseconds(used.earliest)} ms. "
        )
    return (text + _test_sentence(record)).rstrip()


def _sample_sentence(record: OnsetRecord) -> str:
    if record.sample_p_values is None or not record.retained:
        return ""
    bounds = ", and effects outside clusters bounded by a simultaneous 95% band"
    return (
        "Single samples were tested by the step-down max-t method"
        f"{bounds * record.used.is_default_model}."
    )


def _grouped(
    records: Mapping[str, OnsetRecord], key: Callable[[OnsetRecord], str]
) -> dict[str, dict[str, OnsetRecord]]:
    groups: dict[str, dict[str, OnsetRecord]] = {}
    for name, record in records.items():
        groups.setdefault(key(record), {})[name] = record
    return groups


def _said_of(name: str, sentences: str) -> str:
    return f"For {name}, {sentences[0].lower()}{sentences[1:]}"


def _once_each(
    records: Mapping[str, OnsetRecord], sentence: Callable[[OnsetRecord], str]
) -> list[str]:
    """Write a sentence once if it holds for all, and else say for which it does."""
    groups = _grouped(records, sentence)
    if len(groups) == 1:
        return list(groups)
    if all(record.used.method_version < 4 for record in records.values()):
        return [
            f"For {' and '.join(own)}: {text}" for text, own in groups.items() if text
        ]
    names = {
        text: in_words(titled(n, one.question, "name") for n, one in own.items())
        for text, own in groups.items()
    }
    usual = max(groups, key=lambda text: len(groups[text]))
    if len(groups[usual]) > 2 and all(groups):
        del names[usual]
        names[usual] = "the others"
    return [_said_of(name, text) for text, name in names.items() if text]


def _fitted_alike(record: OnsetRecord) -> str:
    """Give what the model's sentences say, but for the name and the sizes."""
    settings = record.settings | {"k": 0, "question": {}, "cell": ()}
    bare = replace(record, label="effect", observations=[], settings=settings)
    if record.used.method_version > 3:
        bare = replace(bare, chance=0.0)
    if record.used.region is not None:
        bare = replace(bare, settings=settings | {"region": None})
        bare = replace(bare, layout=replace(bare.layout, averaged=(), weights=None))
    return _model_sentences({"": bare})


def method_sentences(records: Mapping[str, OnsetRecord]) -> str:
    """Write the settings and versions of some results, by their labels, as prose."""
    # A result without candidates was not tested, and so has nothing to add.
    tested = {name: one for name, one in records.items() if one.clusters}
    if not tested or all(one.used.method_version < 3 for one in records.values()):
        tested = dict([next(iter((tested or records).items()))])
    timed = {n: r for n, r in tested.items() if r.retained or r.used.method_version < 4}
    any_joint = any(record.is_joint for record in records.values())
    sentences = [
        *map(_model_sentences, _grouped(records, _fitted_alike).values()),
        *_once_each(records, _data_sentences),
        *_once_each(records, _formula_sentence),
        *_once_each(records, _threshold_sentence),
        _JOINT_TEST * any_joint,
        *_once_each(tested, _rule_sentences),
        *_once_each(records, _pattern_sentence),
        *_once_each(timed, _edge_sentence),
        *dict.fromkeys(map(_sample_sentence, tested.values())),
    ]
    if any(r.retained and r.used.method_version > 3 for r in records.values()):
        sentences.append("Brackets give 95% credible intervals.")
    return " ".join(filter(None, sentences))


def outcome_sentence(record: OnsetRecord, name: str | None = None) -> str:
    """Write the clusters, or what their absence rules out. Several need a ``name``."""
    found = [
        f"a {SIGN_WORDS[row['sign']]} from "
        f"{edge_text(row, 'onset', record)} to {edge_text(row, 'offset', record)} ms "
        f"(p = {row['p_value']:.3g}"
        + (f"; spread {spread_text(row, record)} ms)" if record.used.typical else ")")
        for row in cluster_table(record).to_dict("records")
    ]
    outcome = " ".join(["No cluster was kept.", *ruled_out(record)])
    if found:
        outcome = (
            f"With 95% credible intervals in brackets, we found {'; '.join(found)}."
        )
        if record.used.method_version > 3:
            outcome = f"We found {in_words(found)}."
    if record.used.method_version > 2:
        remarks = certainty(record) + poles(record) + near_misses(record)
        if record.used.method_version > 3:
            remarks = [
                re.sub(r"^Cluster (\d+):", r"In cluster \1,", r) for r in remarks
            ]
        outcome = " ".join([outcome, *remarks])
    if name is None:
        return outcome
    if record.used.method_version < 4:
        return f"For {name}: {outcome}"
    return _said_of(name, outcome)


def methods_paragraph(record: OnsetRecord) -> str:
    """Write the settings, versions and numbers as prose."""
    name, term = record.label, record.used.term
    if term and term not in name:
        name = f"the term {term} ({name})"
    return f"{method_sentences({name: record})} {outcome_sentence(record)}"
