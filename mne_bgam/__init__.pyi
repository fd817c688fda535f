from . import adapters as adapters
from . import comparison as comparison
from . import datasets, diagnostics, stats, study
from . import estimator as estimator
from . import individuals as individuals
from . import io as io
from . import result as result
from . import results as results
from . import window as window
from ._estimate import estimate_onset
from ._files import find_recordings, read_onset, read_onsets
from ._timing_comparison import TimingComparison, compare_timing
from ._version import __version__
from .adapters import (
    EpochsAdapter,
    EvokedAdapter,
    ScoresAdapter,
    SourceAdapter,
    TableAdapter,
    TFRAdapter,
)
from .comparison import (
    OnsetDifference,
    compare_measures,
    compare_onsets,
    regress_latency,
)
from .estimator import BayesianOnset
from .individuals import IndividualOnsets
from .result import OnsetResult
from .results import OnsetResults
from .window import BayesianWindow, WindowResult, estimate_window, read_window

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
    "TimingComparison",
    "WindowResult",
    "__version__",
    "compare_measures",
    "compare_onsets",
    "compare_timing",
    "datasets",
    "diagnostics",
    "estimate_onset",
    "estimate_window",
    "find_recordings",
    "read_onset",
    "read_onsets",
    "read_window",
    "regress_latency",
    "stats",
    "study",
]
