"""Finding a study's files, and reading saved results."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ._notes import remarks_among, texts, warn_of, warnings_among
from ._utils._checks import listing
from .fit.saving._records import read_records
from .io.people._folders import recordings_table
from .result import OnsetResult, result_of
from .results import OnsetResults

__all__ = ["find_recordings", "read_onset", "read_onsets"]


def find_recordings(
    source: str | Path | Iterable[str | Path], pattern: str | None = None
) -> pd.DataFrame:
    """List a study's files, and whose each is. No file is opened.

    Look at the table, correct or filter it if need be, and pass it as ``X``.

    Parameters
    ----------
    source : path-like | list of path-like
        A folder, which is searched with its subfolders, or some files. Of a folder, one
        kind of file is taken: averages if there are any, else epochs, else the others.
    pattern : str | None
        How the files are named, as in ``"S{participant}_{visit}.erp"``. It may start
        with folders, and ``*`` stands for any text within a name. Without a
        ``{participant}``, it only chooses files, as ``"*_decoding.mat"`` does.

    Returns
    -------
    table : pandas.DataFrame
        ``participant``, ``file``, and a column for each other field of the pattern and
        each BIDS entity. ``table.attrs["notes"]`` says what was passed over.
    """
    table, notes = recordings_table(source, pattern)
    warn_of(notes)
    table.attrs["notes"] = texts(warnings_among(notes) + remarks_among(notes))
    return table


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
