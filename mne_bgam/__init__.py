"""When an M/EEG effect starts and ends, and how sure that is."""

from . import datasets, diagnostics, stats, study
from ._version import __version__
from .adapters import (
    EpochsAdapter,
    EvokedAdapter,
    ScoresAdapter,
    SourceAdapter,
    TableAdapter,
    TFRAdapter,
)
from .adapters._pipe import add_pipe as _add_pipe
from .comparison import OnsetDifference, compare_measures, compare_onsets
from .estimator import BayesianOnset, estimate_onset
from .individuals import IndividualOnsets
from .io import read_onset, read_onsets
from .result import OnsetResult
from .results import OnsetResults
from .window import BayesianWindow, WindowResult, estimate_window

__all__ = [
    "BayesianOnset",
    "BayesianWindow",
    "EpochsAdapter",
    "EvokedAdapter",
    "IndividualOnsets",
    "OnsetDifference",
    "OnsetResult",
    "OnsetResults",
    "ScoresAdapter",
    "SourceAdapter",
    "TFRAdapter",
    "TableAdapter",
    "WindowResult",
    "__version__",
    "compare_measures",
    "compare_onsets",
    "datasets",
    "diagnostics",
    "estimate_onset",
    "estimate_window",
    "read_onset",
    "read_onsets",
    "stats",
    "study",
]

_add_pipe()
