"""Which options go together. Every way into the package asks here.

A combination that cannot be computed is refused. An option that the chosen path does
not read is warned of, and the call goes on.
"""

from collections.abc import Collection, Mapping
from typing import Any

import mne
import numpy as np

from .._utils._checks import check_option, warn
from ..adapters._base import Loader
from ..adapters._layout import MIN_TIMES
from ..clusters._neighbours import Neighbours
from ..designs._dataset import Dataset
from ..designs._joint import JointDataset
from ..designs._predictors import INTERCEPT
from ..designs._question import Question
from ..designs._window import WindowDesign
from ..edges._locate import N_CROSSING_DRAWS
from ..engines._nuts import sampler_name
from ._settings import Settings

_CLUSTER_OPTIONS = (
    "odds",
    "tail",
    "alpha",
    "rope",
    "n_permutations",
    "earliest",
    "baseline",
)
_LEAST_F_THRESHOLD = 3.84  # no F with one df in the numerator has p < 0.05 below this
_SAMPLER_TWINS = {"n_draws": "draws", "rng": "random_seed"}


def warn_unused(option: str, reason: str, remedy: str = "Leave it out.") -> None:
    """Say that an option changes nothing, and why."""
    warn(f"{option} has no effect {reason}. {remedy}")


def check_settings(settings: Settings) -> None:
    """Refuse options that contradict each other, whatever the data."""
    if settings.varying_smooth and settings.model != "summary":
        raise ValueError(
            f"varying_smooth=True is for model='summary', got {settings.model!r}. The "
            "default model, like 'neurogam', already lets participants' curves vary."
        )
    if settings.baseline is not None and not isinstance(settings.rope, str):
        warn_unused(
            "baseline",
            "unless rope is 'baseline' or 'baseline_max'",
            "It does not correct the data.",
        )
    if settings.ar1 and (
        settings.model in ("mixed", "neurogam") or settings.family != "gaussian"
    ):
        raise ValueError(
            "ar1=True is for the Gaussian 'summary' and 'group' models, got "
            f"model={settings.model!r} and family={settings.family!r}. The default "
            "model already allows for autocorrelation."
        )
    if settings.sampler_kwargs is not None and settings.engine != "nuts":
        raise ValueError(
            f"sampler_kwargs needs engine='nuts'; got {settings.sampler_kwargs!r} with "
            f"engine={settings.engine!r}."
        )
    if settings.changed("n_draws"):
        _check_sampler_twin("n_draws", settings.sampler_kwargs)


def _check_sampler_twin(option: str, sampler_kwargs: Mapping | None) -> None:
    if _SAMPLER_TWINS[option] in (sampler_kwargs or {}):
        warn_unused(option, f"beside sampler_kwargs[{_SAMPLER_TWINS[option]!r}]")


def _check_levels(question: Question) -> None:
    for name in ("omnibus", "pairwise"):
        check_option(name, getattr(question, name), (False, True))
    if question.factors is not None and question.formula is None:
        raise ValueError(
            "factors= has no meaning without formula=. Pass one that uses them, or "
            "name tags in contrast=."
        )
    listed = any(
        isinstance(names, list | tuple | np.ndarray)
        for names in (question.contrast, question.group_contrast)
    )
    if question.pairwise and (
        question.omnibus or question.formula is not None or not listed
    ):
        raise ValueError(
            "pairwise=True compares the levels that contrast= or group_contrast= "
            "lists, as in contrast=('a', 'b', 'c'), and takes neither formula= nor "
            "omnibus=. For a table's factor, name its column: columns={'condition': "
            "...}."
        )


def _check_joint(dataset: Dataset, settings: Settings) -> None:
    """Refuse what only a difference of two levels has."""
    if not isinstance(dataset, JointDataset):
        return
    for name in ("tail", "rope", "chance", "model", "family", "engine"):
        if settings.changed(name) and getattr(settings, name):
            raise ValueError(
                f"{name}={getattr(settings, name)!r} is for one contrast, and "
                f"{dataset.label!r} asks whether several levels differ at all. Leave "
                "it out, or compare two levels at a time, as pairwise=True does."
            )


def check_one_contrast(dataset: Dataset | None, purpose: str) -> None:
    """Refuse a test of several levels where a signed curve is needed."""
    if isinstance(dataset, JointDataset):
        raise ValueError(
            f"{purpose} needs one signed effect, and {dataset.label!r} tests several "
            "levels at once. Fit a contrast of two, as pairwise=True does."
        )


def check_question(question: Question, loader: Loader) -> None:
    """Refuse arguments of ``fit`` that do not make one question of these data."""
    for name in loader.unused_options:
        warn_unused(name, "on a DataFrame, which has been read already")
    for name in ("groups", "covariates", "items"):
        if loader.unit == "trial" and getattr(question, name) is not None:
            raise ValueError(
                f"{name}= needs several participants, and X is one participant's "
                "trials. Pass a list with one entry per participant."
            )
    _check_levels(question)
    if question.formula is not None:
        if question.groups is not None or question.group_contrast is not None:
            raise ValueError(
                "groups= cannot be combined with formula=. Put the labels in "
                "covariates={'group': ...} and 'group' in the formula."
            )
    elif question.term is not None or (
        question.covariates is not None and not isinstance(question.groups, str)
    ):
        raise ValueError(
            "covariates= and term= have no meaning without formula=. Pass it, or name "
            "a column of the covariates in groups=."
        )
    elif question.groups is None and question.group_contrast is not None:
        raise ValueError("group_contrast= has no meaning without groups=. Pass both.")


def check_terms(settings: Settings, question: Question, terms: Collection[str]) -> None:
    """Check the options that a formula's terms may have no use for."""
    if question.omnibus and settings.tail:
        raise ValueError(
            f"omnibus=True tests without a direction, so tail={settings.tail} has no "
            "meaning. Leave one of them out."
        )
    if settings.chance and question.formula is not None and INTERCEPT not in terms:
        warn_unused(
            f"chance={settings.chance:g}",
            "on a formula's slopes and differences, which are tested against 0",
            f"Leave it out, or pass term={INTERCEPT!r} to test the mean against it.",
        )


def check_adjacency(adjacency: Any, loader: Loader) -> None:
    """Allow one source of neighbours, and only for data that have some."""
    if adjacency is not None and len(loader.layout.shape) == 1:
        raise ValueError(
            "adjacency= needs channels or vertices, and these data are one time "
            "course. Leave it out, or keep the channels with combine=None."
        )
    for name in loader.neighbour_options[adjacency is None :]:
        warn_unused(
            f"The adapter's {name}",
            "beside adjacency=, which alone decides the neighbours",
            "Pass only one of them.",
        )


def _check_family(dataset: Dataset, family: str) -> None:
    if family == "gaussian":
        return
    weights = [] if dataset.cells is None else sorted(dataset.cells.weights.values())
    if weights not in ([1], [-1, 1]):
        raise ValueError(
            f"family={family!r} fits one condition, or the difference of two "
            f"conditions or groups; this is {dataset.label!r}. Use family='gaussian', "
            "which is valid for proportions too."
        )
    if len(weights) == 1 and not 0 < dataset.chance < 1:
        raise ValueError(
            f"family={family!r} needs chance= between 0 and 1, got {dataset.chance:g}. "
            "Use 0.5 for AUC or two choices, or 1 / n_classes."
        )


def _check_published_design(dataset: Dataset, name: str) -> None:
    cells = dataset.cells
    if cells is None or list(cells.weights.values()) not in ([1], [1, -1], [-1, 1]):
        raise ValueError(
            f"model={name!r} fits one condition or the difference of two, and this is "
            f"{dataset.label!r}. Use model='mixed' for other designs."
        )
    if dataset.items is not None or (name != "group" and not dataset.is_plain_mean):
        raise ValueError(
            f"model={name!r} has no varying effects of items, and only 'group' "
            "compares groups. Use model='mixed'."
        )


def _n_conditions(dataset: Dataset) -> int:
    return 0 if dataset.cells is None else len(dataset.cells.weights)


def _check_axes(dataset: Dataset, settings: Settings, neighbours: Neighbours) -> None:
    dims, n_times = dataset.layout.dims, len(dataset.layout.times)
    ordered = [graph is None for graph in neighbours.by_axis]
    if ordered[0] and n_times < MIN_TIMES:
        raise ValueError(
            f"The window has {n_times} samples, and at least {MIN_TIMES} are "
            "needed. Widen it, or test its mean amplitude with BayesianWindow."
        )
    if neighbours.is_time_course:
        return
    if settings.model == "mixed":
        if settings.engine == "nuts":
            raise ValueError(
                f"The default model over the axes {dims} has no PyMC form. Use "
                "engine='direct', one time course (picks=...), or model='group' for "
                "two ordered axes."
            )
    elif not (
        ordered == [True, True]
        and settings.model == "group"
        and not settings.ar1
        and (settings.family == "gaussian" or _n_conditions(dataset) == 1)
    ):
        raise ValueError(
            f"model={settings.model!r} cannot take the axes {dims}. Beyond one time "
            "course only 'group' was published, for two ordered axes, without ar1, "
            "and for one condition unless Gaussian. Use model='mixed'."
        )
    for name in ("basis", "k"):
        if not any(ordered) and settings.changed(name):
            warn_unused(name, "where the adjacency leaves no ordered axis to smooth")


def check_model(dataset: Dataset, settings: Settings, neighbours: Neighbours) -> None:
    """Refuse a model that cannot take this design or these axes."""
    _check_joint(dataset, settings)
    _check_family(dataset, settings.family)
    _check_axes(dataset, settings, neighbours)
    if settings.model == "mixed":
        return
    _check_published_design(dataset, settings.model)
    has_slope = settings.basis != "gp" or _n_conditions(dataset) > 1
    priors = settings.priors if isinstance(settings.priors, Mapping) else {}
    if "slope_sd" in priors and not has_slope:
        warn_unused("priors['slope_sd']", "on one condition with basis='gp'")


def check_draws(
    dataset: Dataset, settings: Settings, neighbours: Neighbours, exported: bool
) -> None:
    """Warn of ``n_draws`` where nothing, or not what a user would think, is drawn.

    ``exported`` says whether the caller gets a result with ``to_inference_data``.
    """
    logit_difference = settings.family != "gaussian" and _n_conditions(dataset) == 2
    sampled = settings.engine == "nuts" or (
        settings.model != "mixed" and logit_difference
    )
    if sampled or not settings.changed("n_draws"):
        return
    option = f"n_draws={settings.n_draws}"
    pointwise = settings.model == "mixed" and not neighbours.is_time_course
    if pointwise or isinstance(dataset, JointDataset) or not exported:
        warn_unused(option, "here, since the posterior is computed without draws")
    elif settings.rope:
        warn_unused(
            option,
            f"on the intervals of a rope, which take {N_CROSSING_DRAWS} draws",
            "It sets only the size of to_inference_data().",
        )


def check_drop_in(settings: Settings, given: Mapping[str, Any]) -> None:
    """Check the options of a drop-in against the arguments that it has from MNE."""
    check_settings(settings)
    if settings.family == "binomial" or settings.model in ("summary", "neurogam"):
        raise ValueError(
            "family='binomial', model='summary' and 'neurogam' need counts or single "
            "trials, which MNE's arguments cannot carry. Use mne_bgam.estimate_onset."
        )
    if settings.earliest is not None:
        raise ValueError(
            "earliest is in seconds, and MNE's arguments carry no times. Mask the "
            "early samples with exclude=, or use mne_bgam.estimate_onset."
        )
    if settings.baseline is not None:
        raise ValueError(
            "baseline is in seconds, and MNE's arguments carry no times. Give rope as "
            "a number."
        )
    for name in ("odds", "alpha", "rope"):
        if given["threshold"] is not None and name in given["options"]:
            warn_unused(
                name,
                f"beside threshold={given['threshold']!r}, which alone forms the "
                "clusters",
                "Pass only one of them.",
            )


def check_meaning_of_f(n_groups: int, chosen: Any, given: Mapping[str, Any]) -> None:
    """Warn where MNE would take an F and we take a t. ``chosen`` is any statistic."""
    tail, threshold = given["tail"], given["threshold"]
    is_f = chosen is mne.stats.f_oneway or (chosen is None and n_groups > 2)
    if is_f and tail < 0:
        raise ValueError(
            "An F is never negative, so tail=-1 would find nothing. Use tail=1."
        )
    if n_groups != 2 or chosen is not None or given["stat_fun"] is not None:
        return
    signs = ["tail=1"] * (tail == 1)
    if threshold is not None and threshold >= _LEAST_F_THRESHOLD:
        signs.append(f"threshold={threshold:g}")
    if signs:
        warn(
            f"{' with '.join(signs)} looks meant for MNE's F test. For two groups the "
            "statistic here is a signed t, X[0] minus X[1]. For an F, pass "
            "stat_fun=mne.stats.f_oneway, or tail=0 and the root of any threshold. If "
            "a t is meant, pass stat_fun=mne.stats.ttest_ind_no_p."
        )


def check_chosen_test(n_groups: int, given: Mapping[str, Any]) -> None:
    """Warn of the model's options in a call that fits none."""
    for name, value in given["options"].items():
        if name != "chance":
            warn_unused(
                name,
                "where stat_fun, TFCE, an F threshold or a first axis shorter than "
                f"{MIN_TIMES} chooses the test, since no model is fitted",
            )
        elif value and n_groups > 1:
            raise ValueError(
                f"chance={value:g} is for one mean, or for the default model. Leave it "
                "out."
            )
    if isinstance(given["threshold"], dict) and given["t_power"] != 1:
        warn_unused("t_power", "on TFCE", "Give h_power in threshold.")


def check_max_step(max_step: int, neighbours: Neighbours) -> None:
    """Warn of a ``max_step`` that MNE, too, would pass over."""
    if max_step not in (1, neighbours.max_step):
        warn_unused(
            f"max_step={max_step}",
            "unless adjacency is given and leaves out the first axis",
        )


def check_study_method(name: str, rng: object, verbose: object) -> None:
    """Warn of an estimator's options that a study sets for all its methods."""
    for option, value in (("rng", rng), ("verbose", verbose)):
        if value is not None:
            warn_unused(
                f"The {option} of the estimator {name!r}",
                "in a study, which sets it for every method",
                f"Pass {option}= to the study's function.",
            )


def check_calibration(
    name: str, dataset: Dataset, settings: Settings, neighbours: Neighbours
) -> None:
    """Refuse what one of the tests of calibration cannot take."""
    check_draws(dataset, settings, neighbours, exported=False)
    if name != "replay" and not neighbours.is_time_course:
        raise ValueError(
            f"{name} compares the edges of one time course, and the data have the axes "
            f"{dataset.layout.dims}. Choose channels with picks=."
        )
    if name == "halves":
        return
    if not dataset.is_plain_mean or dataset.items is not None:
        raise ValueError(
            f"{name} needs a one-sample or paired design without items, and this "
            f"is {dataset.label!r}. Pass one group at a time, or use halves."
        )
    one_score = settings.family == "gaussian" or _n_conditions(dataset) == 1
    if settings.model != "mixed" or not one_score:
        raise ValueError(
            f"{name} makes effect curves without trials or conditions, which "
            f"model={settings.model!r} with family={settings.family!r} cannot take. "
            "Use the defaults, or halves."
        )


def check_plan(used: Mapping[str, Any], dims: tuple[str, ...]) -> None:
    """Refuse a pilot whose result does not hold the noise of a new study."""
    if len(dims) > 1:
        raise ValueError(
            f"plan takes one time course, and the pilot has the axes {dims}. Fit the "
            "channels that the study will test, with picks=."
        )
    if used["model"] != "mixed" or used["items"]:
        raise ValueError(
            "plan resamples participants' curves, which hold neither the trials of a "
            f"published model nor items; the pilot has model={used['model']!r} and "
            f"{'' if used['items'] else 'no '}items. Fit it with the defaults."
        )


def check_error_map(settings: Settings) -> None:
    """Warn of an estimator's options that an error map varies itself."""
    for name in ("k", "odds"):
        if settings.changed(name):
            warn_unused(
                f"The estimator's {name}",
                "in an error map, which varies it",
                f"Pass {name}= to error_map.",
            )


def check_scenario(recorded: bool, sfreq_given: bool, idle_filter: bool) -> None:
    """Warn of the parts of a simulation's recipe that its other parts rule out."""
    if recorded and sfreq_given:
        warn_unused("sfreq", "beside recording=, which has its own times")
    if idle_filter:
        warn_unused("filter_signal", "without lowpass=")


def check_model_comparison(name: str, settings: Settings) -> None:
    """Warn of an estimator's options that cross-validation does not read."""
    for option in ("engine", "n_draws", *_CLUSTER_OPTIONS):
        if settings.changed(option):
            warn_unused(
                f"The {option} of the estimator {name!r}",
                "on compare_models, which scores the direct engine's curve and forms "
                "no cluster",
            )


def check_window_model(
    design: WindowDesign,
    priors: Mapping[str, Any] | None,
    sampler_kwargs: Mapping[str, Any] | None,
    changed: Collection[str],
    is_direct: bool,
) -> None:
    """Warn of options that a window model lacks. ``changed`` are off their default."""
    if "intercept" in (priors or {}) and "intercept" not in design.fixed:
        warn_unused("priors['intercept']", "unless the contrast's weights sum to 0")
    if "sd" in (priors or {}) and not design.varying:
        warn_unused("priors['sd']", "where neither participants nor items vary")
    for option in _SAMPLER_TWINS:
        if option in changed:
            _check_sampler_twin(option, sampler_kwargs)
    options = sampler_kwargs or {}
    if "n_jobs" in changed and is_direct:
        warn_unused("n_jobs", "on the window model's direct engine")
    elif "n_jobs" in changed and (
        "cores" in options or sampler_name(options) != "nutpie"
    ):
        warn_unused("n_jobs", "without nutpie, or beside sampler_kwargs['cores']")
