"""When an M/EEG effect starts and ends, and how sure that is."""

from . import stats
from ._pipe import add_pipe as _add_pipe
from ._version import __version__
from .adapters import (
    EpochsAdapter,
    EvokedAdapter,
    ScoresAdapter,
    SourceAdapter,
    TableAdapter,
    TFRAdapter,
)
from .comparison import OnsetDifference, compare_onsets
from .estimator import BayesianOnset, estimate_onset
from .individuals import IndividualOnsets
from .io import read_onset
from .result import OnsetResult

_add_pipe()
