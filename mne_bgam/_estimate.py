"""A fit in one call. It needs no scikit-learn, which loads slowly."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, overload

import mne

from ._utils._checks import as_generator
from ._utils._mne_versions import log_level
from ._utils._types import Data, Regions, Seed, Verbose
from .design._cells import is_by_participant
from .fit._each_participant import fit_participants
from .fit._keywords import FitArguments, OnsetKeywords
from .fit._options import OPTIONS, Settings
from .fit._prepare import prepare
from .fit._record import fit_each
from .model._interface import Fit
from .report._words import headline
from .result import OnsetResult, result_of
from .results import OnsetResults


def fit_all(
    settings: Settings, rng: Seed, verbose: Verbose, X: Any, **arguments: Any
) -> tuple[OnsetResults, dict[str, Fit]]:
    """Give the result of each term, pair, region or cell, and its solved model."""
    results, fits = OnsetResults(), {}
    with log_level(verbose):
        generator = as_generator(rng)
        if is_by_participant(arguments.get("by")):
            each = fit_participants(settings, generator, X, **arguments)
            return OnsetResults({name: result_of(r) for name, r in each.items()}), {}
        prepared = prepare(settings, X, **arguments)
        for name, record, fit in fit_each(prepared, settings, generator):
            results[name], fits[name] = result_of(record), fit
            mne.utils.logger.info(headline(record))
    return results, fits


@overload
def estimate_onset(
    X: Data,
    *,
    formula: None = None,
    term: None = None,
    pairwise: Literal[False] = False,
    regions: None = None,
    by: None = None,
    **kwargs: Unpack[OnsetKeywords],
) -> OnsetResult: ...
@overload
def estimate_onset(
    X: Data,
    *,
    by: str | Sequence[str],
    formula: str | None = None,
    term: str | None = None,
    pairwise: bool = False,
    regions: Regions = None,
    **kwargs: Unpack[OnsetKeywords],
) -> OnsetResults: ...
@overload
def estimate_onset(
    X: Data, *, formula: str, term: str, **kwargs: Unpack[OnsetKeywords]
) -> OnsetResult: ...
@overload
def estimate_onset(
    X: Data, *, formula: str, term: None = None, **kwargs: Unpack[OnsetKeywords]
) -> OnsetResults: ...
@overload
def estimate_onset(
    X: Data,
    *,
    regions: Mapping[str, Any] | Sequence[Any],
    **kwargs: Unpack[OnsetKeywords],
) -> OnsetResults: ...
@overload
def estimate_onset(
    X: Data, *, pairwise: Literal[True], **kwargs: Unpack[OnsetKeywords]
) -> OnsetResults: ...
@overload
def estimate_onset(
    X: Data,
    *,
    formula: str | None = None,
    term: str | None = None,
    pairwise: bool = False,
    regions: Regions = None,
    by: str | Sequence[str] | None = None,
    **kwargs: Unpack[OnsetKeywords],
) -> OnsetResult | OnsetResults: ...
def estimate_onset(X: Data, **kwargs: Any) -> OnsetResult | OnsetResults:
    """Estimate when an effect starts and ends, in one call.

    Parameters
    ----------
    X : object
        The data, as in :meth:`BayesianOnset.fit`.
    **kwargs : dict
        Options of :class:`BayesianOnset` and of its :meth:`~BayesianOnset.fit`.

    Returns
    -------
    result : OnsetResult | OnsetResults
        A dict by term for ``formula`` without ``term``, by pair for ``pairwise``,
        by region for ``regions``, and by level for ``by``.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> epochs, contrast = study.to_epochs(), ("effect", "control")
    >>> result = mne_bgam.estimate_onset(epochs, contrast=contrast, rng=0)
    >>> round(result.onset, 2), round(result.offset, 2)
    (0.16, 0.34)
    """
    if "threshold" in kwargs:
        raise TypeError(
            "threshold is a t value in MNE, and is not an option here. Pass odds=, or "
            "use the functions of mne_bgam.stats."
        )
    settings = Settings(
        **{name: kwargs.pop(name) for name in OPTIONS if name in kwargs}
    )
    rng, verbose = kwargs.pop("rng", None), kwargs.pop("verbose", None)
    for name in kwargs.keys() - FitArguments.__annotations__.keys():
        raise TypeError(
            f"estimate_onset() got an unexpected keyword argument {name!r}."
        )
    results = fit_all(settings, rng, verbose, X, **kwargs)[0]
    by_term = kwargs.get("formula") is not None and kwargs.get("term") is None
    is_split = any(kwargs.get(name) is not None for name in ("regions", "by"))
    several = by_term or is_split or kwargs.get("pairwise")
    return results if several else next(iter(results.values()))
