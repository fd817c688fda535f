"""What differs between the versions of MNE that we support."""

import inspect
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import mne

from ._types import Verbose


def log_level(verbose: Verbose) -> AbstractContextManager[Any]:
    """Set MNE's level for a block. MNE 1.11 would take None for its default level."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def randomness(rng: Any) -> dict[str, Any]:
    """Pass a seed or generator to MNE's cluster tests, by the name they know."""
    known = inspect.signature(mne.stats.permutation_cluster_1samp_test).parameters
    return {"rng" if "rng" in known else "seed": rng}
