"""A result in words: its repr, its HTML, and a methods paragraph."""

from functools import cache
from html import escape
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from ._tables import edge_text, milliseconds, plural, readable

if TYPE_CHECKING:
    from .result import OnsetResult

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
}


@cache
def versions(engine: str) -> dict[str, str]:
    """Give the versions of the packages that the numbers depend on."""
    names = ["mne", "numpy", "scipy"] + ["pymc"] * (engine == "nuts")
    return {name: version(name) for name in names}


def subject(result: "OnsetResult") -> str:
    """Say what was estimated, and where."""
    channels = result._layout.averaged
    name = result.label or "Mean"
    if len(channels) > 1:
        shown = (
            ", ".join(channels) if len(channels) <= 8 else f"{len(channels)} channels"
        )
        return f"{name}, mean of {shown}"
    return f"{name} at {channels[0]}" if channels else name


def headline(result: "OnsetResult") -> str:
    """Sum a result up in a line."""
    count = len(result._retained)
    axes = " × ".join(
        f"{n} {plural(name)}" for name, n in zip(result.dims, result.stat_obs.shape)
    )
    return (
        f"{subject(result)} | {result.n_observations} {result.settings['unit']}s, "
        f"{axes} | {count or 'no'} cluster{'' if count == 1 else 's'}"
    )


def as_text(result: "OnsetResult") -> str:
    """Give the headline, the cluster table and the notes."""
    lines = [f"<OnsetResult | {headline(result)}>"]
    if result._retained:
        lines.append(
            readable(result.to_data_frame(), result._layout).to_string(index=False)
        )
    return "\n".join(lines + [f"Note: {note}" for note in result.notes])


def as_html(result: "OnsetResult") -> str:
    """Give the same as HTML, in which users' labels stay text."""
    parts = [f"<p><strong>OnsetResult</strong>: {escape(headline(result))}</p>"]
    if result._retained:
        table = readable(result.to_data_frame(), result._layout)
        parts.append(table.to_html(index=False, escape=True, border=0, classes="table"))
    return "\n".join(parts + [f"<p>Note: {escape(note)}</p>" for note in result.notes])


def _model_sentences(result: "OnsetResult") -> str:
    used, times = result.settings, result.times
    details = [
        f"{used['family'].capitalize()} family",
        f"{_BASES[used['basis']]} basis",
    ]
    details.append(f"k = {' × '.join(map(str, np.ravel(used['k'])))}")
    for option, words in (
        ("varying_smooth", "a smooth per participant"),
        ("ar1", "AR(1) residuals"),
        ("items", "varying effects of items"),
        ("priors", f"prior scales {used['priors']}"),
    ):
        details += [words] * bool(used[option])
    solver = f"sampled with NUTS ({used['n_draws']} draws)"
    if used["engine"] == "direct":
        field = len(result.dims) > 1 and used["model"] == "mixed"
        solver = (
            "computed by local empirical Bayes" if field else "computed without MCMC"
        )
    software = ", ".join(
        f"{name} {number}" for name, number in used["versions"].items()
    )
    return (
        f"We analysed {subject(result)} in {result.n_observations} {used['unit']}s "
        f"from {milliseconds(times[0])} to {milliseconds(times[-1])} ms with "
        f"{_MODELS[used['model']].format(unit=used['unit'])} ({', '.join(details)}). "
        f"The posterior was {solver} ({software})."
    )


def _rule_sentences(result: "OnsetResult") -> str:
    used, layout = result.settings, result._layout
    side = {0: "above or below", 1: "above", -1: "below"}[used["tail"]]
    null = f"{result.chance * layout.scaling:.4g}"
    if result.rope:
        null += (
            f" by more than {result.rope * layout.scaling:.3g} {layout.unit}".rstrip()
        )
    text = (
        "Candidate clusters were connected samples whose posterior odds of an effect "
        f"{side} {null} reached {used['odds']:g}. "
    )
    if used["alpha"] is None:
        text += "All were kept, without control of the family-wise error rate. "
    else:
        how = "sign flips" if used["items"] else used["randomisation"]
        text += (
            f"They were kept at a family-wise p of at most {used['alpha']:g}, from "
            f"{len(result.H0) or used['n_permutations']} randomisations by {how}. "
        )
    moved = used["model"] == "mixed" and used["alpha"] is not None and not result.rope
    if moved and len(result.dims) == 1:
        return text + "Onsets and offsets were estimated with a change-point posterior."
    return text + "Onsets and offsets are each cluster's first and last samples."


def methods_paragraph(result: "OnsetResult") -> str:
    """Write the settings, versions and numbers as prose."""
    found = [
        f"a {'positive' if row['sign'] > 0 else 'negative'} cluster from "
        f"{edge_text(row, 'onset')} to {edge_text(row, 'offset')} ms "
        f"(p = {row['p_value']:.3g})"
        for row in result.to_data_frame().to_dict("records")
    ]
    outcome = "No cluster was kept."
    if found:
        outcome = (
            f"With 95% credible intervals in brackets, we found {'; '.join(found)}."
        )
    return " ".join([_model_sentences(result), _rule_sentences(result), outcome])


def add_to_report(result: "OnsetResult", report: Any, title: str | None) -> None:
    """Add a section to an ``mne.Report``."""
    import matplotlib.pyplot as plt

    # MNE writes titles into its page as they are.
    section = escape(title or subject(result))
    figure = result.plot(show=False)
    try:
        report.add_figure(figure, "Effect", section=section, tags=("onset",))
    finally:
        plt.close(figure)
    text = f"{as_html(result)}\n<p>{escape(methods_paragraph(result))}</p>"
    report.add_html(text, "Clusters", section=section, tags=("onset",))
