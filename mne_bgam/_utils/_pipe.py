"""``.pipe`` for MNE's containers, with pandas' meaning."""

from collections.abc import Callable
from typing import Any

import mne


def pipe(
    self: Any, func: Callable | tuple[Callable, str], /, *args: Any, **kwargs: Any
) -> Any:
    """Call a function with this object as its first argument.

    Parameters
    ----------
    func : callable | tuple
        The function, or ``(function, keyword)`` to pass the object by that keyword.
    *args, **kwargs : object
        Its other arguments.

    Returns
    -------
    result : object
        What the function returns.
    """
    if not isinstance(func, tuple):
        return func(self, *args, **kwargs)
    function, keyword = func
    if keyword in kwargs:
        raise ValueError(f"{keyword} is both the pipe target and a keyword argument")
    return function(*args, **kwargs, **{keyword: self})


def add_pipe() -> None:
    """Give ``pipe`` to the classes that lack one."""
    for container in (
        mne.BaseEpochs,
        mne.Evoked,
        mne.time_frequency.BaseTFR,
        mne.SourceEstimate,
        mne.VolSourceEstimate,
        mne.MixedSourceEstimate,
        mne.VectorSourceEstimate,
        mne.VolVectorSourceEstimate,
        mne.MixedVectorSourceEstimate,
    ):
        if not hasattr(container, "pipe"):
            container.pipe = pipe
