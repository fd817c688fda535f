"""A fit in one call. It needs no scikit-learn, which loads slowly."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, overload

import mne

from ._utils._checks import as_generator
from ._utils._docstrings import show_keywords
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

    Most analyses need only ``X``, ``contrast`` and ``picks``.

    Parameters
    ----------
    THE DATA
        What to analyse, and how to read it.
    X : Epochs | list | dict | array | DataFrame | path-like | adapter
        One participant's ``Epochs``, whose trials are the observations. Or, with
        participants as the observations: a list of ``Epochs``, ``Evoked``, lists
        of ``Evoked``, TFRs, source estimates or their files; a dict of such lists,
        or of arrays, by condition; an array of shape
        ``(n_observations, n_times[, n_freqs][, n_channels])``; a table, or one for
        each participant; a DataFrame with a row for each MNE object or file, as
        :func:`find_recordings` gives; a folder; or an adapter. NaN marks a missing
        value. ``X`` is never changed.
    times : array, shape (n_times,) | None
        An array's times, in seconds.
    tmin, tmax : float | None
        The window to analyse, in seconds.
    columns : dict | None
        A table's own names for its columns, as in ``{"value": "eeg"}``.
    time_unit : "s" | "ms" | None
        The unit of a table's times, if its header has none.
    encoding : str | None
        Of a table or covariates in a text file that is neither UTF-8 nor UTF-16.
    data_unit : str | dict | None
        The unit in FieldTrip's files, which store none: ``"µV"``, or one for each
        type, as in ``{"eeg": "V", "mag": "fT"}``. ``None`` judges by their size.
    totals : array | int | dict | None
        The number of tries behind an array of counts.

    THE PLACES
        Channels, frequencies or vertices.
    picks : str | list | slice | dict | None
        Channel names, indices, a type, or a label. Bad channels are left out. A
        dict gives their weighted sum, as in ``{"PO7": 1, "PO8": -1}``.
    combine : "auto" | "mean" | None
        Average the channels, or keep them as an axis. ``"auto"`` averages them
        when ``picks`` is given.
    regions : dict | list of mne.Label | None
        Each region's ``picks`` by its name, or labels for source estimates. Each
        region gets a result, and ``alpha`` holds for all of them together.
    info : mne.Info | None
        The channels of an array's last axis, with their positions.
    coords : dict | None
        Names and values of an array's axes after time, in order.
    adjacency : scipy.sparse array | None
        Neighbours on the last axis, on all axes after time, or on all axes. By
        default it comes from ``info`` or from the channels' names, and is a lattice
        on axes of numbers. ``False`` links no places.

    THE DESIGN
        What to compare.
    contrast : tuple | dict | str | None
        ``("a", "b")`` for a minus b, weights by name, or one condition. Three
        names or more ask whether they differ at all. Tags select as in
        ``epochs["face"]``; among averages and in tables, a condition's full name
        selects that condition alone.
    groups : sequence | dict | str | None
        Labels by ID, or in the order in which participants appear in ``X``, or the
        column of the data or of ``covariates`` that holds them. ``contrast`` then
        names groups, unless ``group_contrast`` does.
    group_contrast : tuple | dict | str | None
        The groups to compare, when ``contrast`` names conditions. Together they
        give the interaction.
    by : str | list of str | None
        Give a result for each level of ``"condition"``, ``"group"``, one of
        ``factors``, or a column of the metadata or ``covariates``. A list gives
        keys such as ``"child/1"``. ``alpha`` holds for all of them together.
        ``"participant"`` tests each one's own trials, and ``alpha`` then holds for
        each by itself.
    formula : str | None
        Predictors, as in ``"~ condition * age + rt"``: columns of the metadata,
        the table or ``covariates``. They are centred, and a factor's effect is
        each later level minus its first.
    covariates : DataFrame | dict | path-like | None
        Predictors with a row per participant, joined by an ID column or index.
    factors : dict | None
        Predictors for the formula, made from the conditions' tags or names:
        ``{"load": ["low", "high"]}``, or ``{"load": {"low": ["c1", "c2"], ...}}``.
    term : str | None
        Analyse only this term of the formula; ``"Intercept"`` is the mean.
    omnibus : bool
        Test each term of the formula as a whole, as an ANOVA does, and not each of
        its coefficients.
    pairwise : bool
        Compare every pair of the levels that ``contrast`` or ``group_contrast``
        lists, or of each factor in ``formula``. ``alpha`` holds for all pairs of
        one term together.
    items : str | None
        The column that identifies stimuli, whose effects then vary too.

    THE TEST
        Which clusters are kept.
    chance : float | None
        The null value of the effect. ``None`` means 0, or what an adapter carries.
    tail : 0 | 1 | -1
        Look for effects of both signs, positive ones only, or negative ones only.
    alpha : float | None
        Family-wise rate of false clusters. ``None`` is the published rule: it keeps
        every candidate, from one crossing of ``odds`` to the other.
    odds : float
        Posterior odds that a sample must reach to start a candidate cluster.
    rope : float | "baseline" | "baseline_max" | None
        A margin around ``chance`` that the effect must pass, in the data's units
        (volts, not µV). ``"baseline"`` is the SD of the group mean in the baseline, and
        ``"baseline_max"`` the largest deviation of the posterior median there. The
        margin shapes the candidates; their p-values still test ``chance`` itself.
    baseline : tuple of float | None
        The window, in seconds, from which a ``rope`` is taken. ``None`` is all before
        0. The data are not corrected to it.
    n_permutations : int
        Randomisations behind the family-wise p-values; ten million at most.

    THE TIMING
        Whose onsets and offsets are estimated.
    onset_of : "participant" | "mean"
        Time the wave of a typical participant, before the low-pass filter; or the
        group's mean as it was recorded, which starts with its earliest members. An
        effect that is no one's own wave, such as a difference of groups, has only a
        mean.
    lowpass : float | False | None
        The cut-off, in Hz, of the low-pass filter that the data have passed. It is
        taken to be like MNE's default. ``None`` reads it from ``info``, and ``False``
        allows for none.
    earliest : float | None
        A time, in seconds, before which you know that no effect starts. No cluster or
        interval then reaches before it, on any time axis. Earlier samples still
        inform the curve and the noise. ``None`` assumes nothing.

    THE MODEL
        How the curve is smoothed. The defaults suit most data.
    model : "mixed" | "summary" | "group" | "neurogam"
        The default allows for autocorrelated noise and for participants' own curves.
        It is our two-stage model. ``"summary"`` and ``"group"`` are the published
        models, which allow for neither. In ``"neurogam"``, the default of that R
        package, participants have their own curves but share one effect.
    family : "gaussian" | "beta" | "binomial"
        For amplitudes, for scores from 0 to 1, or for counts and 0/1 trials.
    basis : "tp" | "cr" | "gp"
        Thin plate spline, cubic regression spline, or Gaussian process.
    k : "auto" | int | tuple of int
        Basis dimension, one for each ordered axis. ``"auto"`` follows the data.
    varying_smooth : bool
        Give each participant a smooth of their own in ``model="summary"``.
    ar1 : bool
        Give the Gaussian published models AR(1) residuals.
    priors : dict | None
        Prior scales in the data's units, or logits for the logit families. The default
        model has ``"effect_sd"``. The published ones have ``"intercept_sd"``,
        ``"slope_sd"``, ``"smooth_sd"``, and ``"participant_sd"`` or ``"sigma"``.
    engine : "direct" | "nuts"
        Solve without MCMC, or sample the same model with PyMC.
    n_draws : int
        Posterior draws in all chains together.
    sampler_kwargs : dict | None
        Passed to ``pymc.sample`` when ``engine="nuts"``.

    THE RUN
        Seeds, threads and messages.
    rng : int | numpy.random.Generator | None
        Source of the randomisations and of NUTS' seed.
    n_jobs : int | None
        Threads for the fit of several axes, the randomisations and nutpie's chains, or
        processes for ``by="participant"``. No result depends on it.
    verbose : bool | str | int | None
        MNE's log level during the fit. At "info", a slow fit shows a progress bar.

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


show_keywords(
    estimate_onset,
    dict.fromkeys([*FitArguments.__annotations__, "rng", "verbose"])
    | {"combine": "auto", "omnibus": False, "pairwise": False}
    | {name: option.default for name, option in OPTIONS.items()},
)
