"""Finding the model that the settings name, and checking that it suits the data."""

from .._utils._checks import warn_unused
from ..design._dataset import Dataset
from ..io._layout import MIN_TIMES
from ..io.places._neighbours import Neighbours
from ..model._default import DEFAULT_MODEL
from ..model._interface import Model
from ..model._link import check_family
from ..timing._passage import N_CROSSING_DRAWS
from ._options import OPTIONS, Settings

_NEED_A_SIGN = ("tail", "rope", "chance", "model", "engine")


def model_of(settings: Settings) -> Model:
    """Give the model, and refuse an option that only other models read."""
    if settings.is_default_model and not (settings.varying_smooth or settings.ar1):
        return DEFAULT_MODEL
    from ..published._fit import PUBLISHED_MODELS  # a default fit does not load them

    models = {"mixed": DEFAULT_MODEL, **PUBLISHED_MODELS}
    model = models[settings.model]
    for option in filter(settings.changed, OPTIONS):
        readers = [name for name, one in models.items() if option in one.own_options]
        if readers and option not in model.own_options:
            raise ValueError(
                f"{option}=True is for model={' or '.join(map(repr, readers))}, got "
                f"{settings.model!r}. The default model already allows for "
                "autocorrelation, and lets participants' curves vary."
            )
    return model


def check_model(dataset: Dataset, settings: Settings, neighbours: Neighbours) -> None:
    """Refuse a model that cannot take this design or these axes."""
    for name in () if dataset.is_signed else _NEED_A_SIGN:
        if settings.changed(name) and getattr(settings, name):
            raise ValueError(
                f"{name}={getattr(settings, name)!r} is for one contrast, and "
                f"{dataset.label!r} asks whether several levels differ at all. Leave "
                "it out, or compare two levels at a time, as pairwise=True does."
            )
    check_family(dataset, settings.family, settings.is_default_model)
    if neighbours.by_axis[0] is None and neighbours.shape[0] < MIN_TIMES:
        raise ValueError(
            f"The window has {neighbours.shape[0]} samples, and at least {MIN_TIMES} "
            "are needed. Widen it, or test its mean amplitude with BayesianWindow."
        )
    model_of(settings).check(dataset, settings, neighbours)


def check_draws(
    dataset: Dataset, settings: Settings, neighbours: Neighbours, exported: bool
) -> None:
    """Warn if ``n_draws`` is ignored, or sets less than a user would expect.

    ``exported`` says whether the caller gets a result with ``to_inference_data``.
    """
    logit_difference = settings.family != "gaussian" and dataset.n_conditions == 2
    sampled = settings.engine == "nuts" or (
        settings.model != "mixed" and logit_difference
    )
    if sampled or not settings.changed("n_draws"):
        return
    option = f"n_draws={settings.n_draws}"
    pointwise = settings.model == "mixed" and not neighbours.is_time_course
    if pointwise or not dataset.is_signed or not exported:
        warn_unused(option, "here, since the posterior is computed without draws")
    elif settings.rope:
        warn_unused(
            option,
            f"on the intervals of a rope, which take {N_CROSSING_DRAWS} draws",
            "It sets only the size of to_inference_data().",
        )
