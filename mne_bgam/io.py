"""Reading saved results."""

from pathlib import Path

from .output._saving import read_record
from .result import OnsetResult, result_of

__all__ = ["read_onset"]


def read_onset(fname: str | Path) -> OnsetResult:
    """Read a result that :meth:`OnsetResult.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : OnsetResult
        The whole result, ready to tabulate and plot.
    """
    return result_of(read_record(fname))
