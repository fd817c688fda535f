"""The decoding scores that mne-bids-pipeline writes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._utils._types import Array
from ._matlab import Reading, variables


@dataclass(frozen=True, eq=False)
class Scores:
    """One participant's scores, averaged over the folds."""

    data: Array  # (n_times,), or (n_train_times, n_test_times)
    times: Array
    comment: str  # the two classes, as in "face+car"
    metric: str


def chance_of(metric: str) -> float | None:
    """Give the score of guessing, if it does not depend on the sizes of two classes."""
    plain = metric.replace("_", "").casefold()
    return 0.5 if plain in ("rocauc", "balancedaccuracy") else None


def read_decoding(path: Path, reading: Reading) -> list[Scores]:
    """Read a time course or a generalisation matrix, whose first axis is the folds."""
    stored = variables(path)
    if not {"scores", "times"} <= stored.keys():
        raise ValueError("it has no scores over time, as a TimeByTime file has")
    times, scores = np.ravel(stored["times"]), np.asarray(stored["scores"], dtype=float)
    axes = (len(times),) * (2 if scores.ndim == 3 else 1)
    named = re.search(r"proc-(.+)\+TimeByTime\+([^_]+)", path.name)
    classes, metric = named.groups() if named else ("", "")
    return [Scores(scores.reshape(-1, *axes).mean(axis=0), times, classes, metric)]
