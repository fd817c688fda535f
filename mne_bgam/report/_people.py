"""Who has an effect, as tables with their description."""

from typing import Any

import numpy as np
import pandas as pd

from .._notes import on_fits, on_people, texts
from .._utils._numbers import digits_of, milliseconds, probability_text
from .._utils._types import Array
from ..questions._individuals import EVIDENCE, IndividualsRecord
from ..questions._prevalence import Prevalence
from ._described import described

_SIGNS = {1: "positive ", -1: "negative ", None: ""}


class OfIndividuals:
    """What holds participants' own effects, which a paragraph or a report can take."""

    _record: IndividualsRecord


def individuals_of(given: OfIndividuals) -> IndividualsRecord:
    """Give the rest of the package what that hides from users."""
    return given._record  # noqa: SLF001


def individuals_table(record: IndividualsRecord) -> pd.DataFrame:
    """Give a row for each participant."""
    table = pd.DataFrame(record.onsets, columns=["onset", "onset_low", "onset_high"])
    table.insert(0, "participant", record.participants)
    return table.assign(
        prob_effect=record.prob_effect,
        bayes_factor=record.bayes_factor,
        amplitude=record.amplitude,
    )


def _time_text(row: Array, record: IndividualsRecord) -> str:
    digits = digits_of(record.layout.times)
    if np.isnan(row[0]):
        return "none"
    return "{} [{}, {}]".format(*(milliseconds(time, digits) for time in row))


def _factor_text(factor: float) -> str:
    if 0.001 <= factor < 1000:
        return f"{factor:.3g}"
    return "> 1000" if factor > 1 else "< 0.001"


def described_individuals(record: IndividualsRecord) -> pd.DataFrame:
    """Give that table with its description."""
    table, n = individuals_table(record), len(record.participants)
    readable = [
        {
            "participant": row["participant"],
            "onset (ms)": _time_text(onset, record),
            "P(effect)": probability_text(row["prob_effect"]),
            "Bayes factor": _factor_text(row["bayes_factor"]),
            "amplitude": record.layout.amplitude(row["amplitude"]),
        }
        for row, onset in zip(table.to_dict("records"), record.onsets)
    ]
    wave = f"{_SIGNS[record.sign]}wave that peaks at {1e3 * record.peak_time:.0f} ms"
    noise = "their trials" if record.has_trials else "the residuals beside the wave"
    likely, timed = np.sum(record.prob_effect > 0.5), table["onset"].count()
    methods = (
        f"In a multilevel mixture model, each participant either lacked the {wave}, or "
        "had it at their own size, latency and duration. The noise was estimated from "
        f"{noise}. The posterior probability of the wave exceeded 0.5 in {likely} of "
        f"{n} participants. We estimated onsets for the {timed} of them whose own data "
        f"gave a Bayes factor of at least {EVIDENCE:g}."
    )
    title = f"The {wave}: likely in {likely} of {n}, timed in {timed}"
    if timed > 1:
        typical, spread = (
            _time_text(r, record) for r in (record.typical, record.spread)
        )
        title += f"; typical onset {typical} ms, spread {spread} ms"
        methods += (
            f" Among those with the wave, the typical onset was {typical} ms, and its "
            "SD "
            f"between participants {spread} ms (95% credible intervals in brackets)."
        )
    return described(table, title, methods, readable, record.notes)


class PrevalenceSeries(pd.Series):  # type: ignore[type-arg]
    """A Series that prints with its caveat. Whatever is derived from it is plain."""

    @property
    def _constructor(self) -> type[pd.Series]:  # type: ignore[type-arg]
        return pd.Series

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in self.attrs.get("notes", ())]
        return "\n".join([super().__repr__(), *notes])


def prevalence_series(found: Prevalence) -> PrevalenceSeries:
    """Give the numbers, and in ``attrs`` what they are of."""
    series = PrevalenceSeries(
        [*found.estimate, found.significant, found.n],
        ["estimate", "low", "high", "significant", "n"],
        name="prevalence",
    )
    window = "from {} to {} ms".format(*map(milliseconds, found.window))
    series.attrs = {
        "counted": f"a {_SIGNS[found.sign]}cluster in the window {window}",
        "alpha": found.alpha,
        "notes": texts([*found.notes, on_people.lower_bound()]),
    }
    return series


def described_prevalence(series: Any) -> pd.DataFrame:
    """Give that Series as a table with its description."""
    share = "{:.0%} [{:.0%}, {:.0%}]".format(*series.iloc[:3])
    count = "{:.0f} of {:.0f}".format(*series.iloc[3:])
    counted, alpha = series.attrs["counted"], series.attrs["alpha"]
    return described(
        pd.DataFrame([series.to_dict()], [series.name]),
        f"Prevalence of {counted}",
        f"In {count} participants, their own trials gave {counted}. Allowing for false "
        f"positives at a rate of {alpha:g} (Ince et al., 2021), {share} of the "
        "population would show the effect in such a test (posterior mode and 95% "
        "highest-density interval). This is a lower bound on the share who have it.",
        [{"significant": count, "prevalence": share}],
        list(map(on_fits.given, series.attrs["notes"])),
    )
