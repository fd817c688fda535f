"""Reading saved results."""

from pathlib import Path

from ._utils._checks import listing
from .output._saving import read_records
from .result import OnsetResult, result_of
from .results import OnsetResults

__all__ = ["read_onset", "read_onsets"]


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
    results = read_onsets(fname)
    if len(results) != 1:
        raise ValueError(
            f"{fname} holds results for {listing(results)}. Open it with read_onsets."
        )
    return next(iter(results.values()))


def read_onsets(fname: str | Path) -> OnsetResults:
    """Read the results that :meth:`OnsetResults.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    results : OnsetResults
        By term or pair.
    """
    return OnsetResults({name: result_of(r) for name, r in read_records(fname).items()})
