"""What a result becomes without each participant, as a table and for a report."""

from html import escape

import numpy as np
import pandas as pd

from .._notes import on_questions
from ..clusters._randomise import smallest_p_value
from ..fit._record import OnsetRecord
from ..questions._refit import leave_one_out, obstacle_to_influence
from ._described import described, described_as_html
from ._tables import time_text

_MOST_REFITTED = 2**27  # values in all refits together, which take about half a minute


def influence_table(record: OnsetRecord, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each participant who is left out."""
    table = pd.DataFrame(
        leave_one_out(record, rng),
        pd.Index(record.observations, name="participant"),
        ["onset", "peak", "p_value"],
    )
    readable = [
        {
            "without": name,
            "onset": "none" if np.isnan(onset) else f"{time_text(onset, record)} ms",
            "peak": "" if np.isnan(peak) else record.layout.amplitude(peak),
            "p-value": "" if np.isnan(p_value) else f"{p_value:.3g}",
        }
        for name, onset, peak, p_value in table.itertuples()
    ]
    title = "The first cluster, when the analysis is run again without one participant"
    methods = (
        "The analysis was repeated without each participant in turn, and the first "
        f"cluster was kept in {table['onset'].count()} of these {len(table)} analyses."
    )
    notes = [on_questions.influence_outside_family()] * bool(record.used.family_of)
    dataset, used = record.observed_data("influence"), record.used
    floor = smallest_p_value(
        dataset.take(np.arange(1, len(table))), used.n_permutations, used.tail
    )
    if used.alpha is not None and floor > used.alpha:
        notes.append(on_questions.too_few_to_leave_out(len(table) - 1, used.alpha))
        methods += f" With one fewer, no cluster could reach alpha = {used.alpha:g}."
    return described(table, title, methods, readable, notes)


def influence_as_html(record: OnsetRecord) -> str | None:
    """Give the table in the displayed units, or None if the result allows none."""
    if obstacle_to_influence(record):
        return None
    if record.n_observations**2 * record.stat_obs.size > _MOST_REFITTED:
        return "<p>These data would take long to refit. Call result.influence().</p>"
    table = influence_table(record, np.random.default_rng(0))
    return f"<p>{escape(table.attrs['title'])}.</p>{described_as_html(table)}"
