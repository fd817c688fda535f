"""The paired differences between regions' onsets, for a report and the command."""

from itertools import combinations

import numpy as np
import pandas as pd

from .._notes import texts
from .._utils._numbers import probability_text
from ..fit._record import OnsetRecord
from ..questions._component import Component
from ..questions._edge_difference import edges_of
from ..questions._pairing import identify
from ..timing._joint import pair_weights
from ._tables import time_text

_MOST_REGIONS = 6  # more have too many pairs to read
ABOUT_REGIONS = (
    "Differences between the regions' onsets, paired within participants. The 95% "
    "intervals hold for all pairs together."
)


def region_differences(
    records: dict[str, OnsetRecord],
) -> tuple[pd.DataFrame, list[str]] | None:
    """Compare every two regions that have a cluster, if there are a few; with notes."""
    found = {
        name: record
        for name, record in records.items()
        if record.used.region == name and record.retained and len(record.dims) == 1
    }
    if not 2 <= len(found) <= _MOST_REGIONS:
        return None
    records_found, names = list(found.values()), list(found)
    edges = edges_of(
        records_found,
        "onset",
        [Component()] * len(found),
        identify(records_found, True)[0],
        list(map(repr, names)),
        np.random.default_rng(0),
    )
    pairs, rows = edges.joint.contrasts(pair_weights(len(found))), []
    for number, (first, second) in enumerate(combinations(names, 2)):
        *times, later = pairs.row(number)
        cells = [
            time_text(t, found[first]) if np.isfinite(t) else "open" for t in times
        ]
        rows.append(
            {
                "regions": f"{first} - {second}",
                "difference (ms)": "{} [{}, {}]".format(*cells),
                "P(first is later)": probability_text(later),
            }
        )
    return pd.DataFrame(rows), texts(edges.notes)
