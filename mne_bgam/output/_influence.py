"""What a result becomes without each participant, as a table and for a report."""

from collections.abc import Callable
from html import escape

import numpy as np
import pandas as pd

from ..analysis._record import OnsetRecord
from ..analysis._refit import leave_one_out, obstacle_to_influence
from ._tables import amplitude, html_table, time_text

_MOST_REFITTED = 2**27  # values in all refits together, which take about half a minute
ALONE = (
    "These p-values are those of the one effect alone, without the correction for the "
    "others of its family."
)


def influence_table(record: OnsetRecord, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each participant who is left out."""
    return pd.DataFrame(
        leave_one_out(record, rng),
        pd.Index(record.observations, name="participant"),
        ["onset", "peak", "p_value"],
    )


def influence_as_html(record: OnsetRecord) -> str | None:
    """Give the table in the displayed units, or None if the result allows none."""
    if obstacle_to_influence(record):
        return None
    if record.n_observations**2 * record.stat_obs.size > _MOST_REFITTED:
        return "<p>These data would take long to refit. Call result.influence().</p>"
    table = influence_table(record, np.random.default_rng(0))
    formats: dict[str, Callable[[float], str]] = {
        "onset": lambda value: f"{time_text(value, record)} ms",
        "peak": lambda value: amplitude(value, record.layout),
        "p_value": "{:.3g}".format,
    }
    cells = {
        name.replace("_", "-"): ["" if np.isnan(x) else text(x) for x in table[name]]
        for name, text in formats.items()
    }
    shown = pd.DataFrame({"without": table.index, **cells})
    lead = "The first cluster, when the analysis is run again without one participant."
    if record.used.family_of:
        lead += f" {ALONE}"
    return f"<p>{escape(lead)}</p>" + html_table(shown)
