"""The paired differences between regions' onsets, for a report and the command."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd

from .._utils._numbers import probability_text
from ..fit._record import OnsetRecord
from ..questions._component import Component
from ..questions._edge_difference import compare_edges
from ._tables import time_text

_MOST_REGIONS = 6  # more have too many pairs to read
ABOUT_REGIONS = (
    "Differences between the regions' onsets, paired within participants. The 95% "
    "intervals are not corrected for the number of pairs."
)


def region_differences(records: dict[str, OnsetRecord]) -> pd.DataFrame | None:
    """Compare every two regions that have a cluster, if there are a few."""
    found = {
        name: record
        for name, record in records.items()
        if record.used.region == name and record.retained and len(record.dims) == 1
    }
    if not 2 <= len(found) <= _MOST_REGIONS:
        return None
    rows = []
    for (name, first), (other, second) in combinations(found.items(), 2):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            rng = np.random.default_rng(0)
            one = compare_edges(first, second, "onset", Component(), True, rng)
        low, high = (
            time_text(e, first) if np.isfinite(e) else "open" for e in one.interval
        )
        difference = time_text(one.difference, first)
        rows.append(
            {
                "regions": f"{name} - {other}",
                "difference (ms)": f"{difference} [{low}, {high}]",
                "P(first is later)": probability_text(one.probability),
                "note": " ".join(str(w.message).split(". ")[0] + "." for w in said),
            }
        )
    table = pd.DataFrame(rows)
    return table if table["note"].any() else table.drop(columns="note")
