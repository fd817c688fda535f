"""Which options and arguments of a fit go together, whatever the model.

A combination that cannot be computed is refused. An option that the chosen path does
not read is warned of, and the call goes on.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._utils._checks import check_option, warn_unused
from ..design._predictors import INTERCEPT
from ..design._specification import DesignSpec
from ..io._base import Loader
from ..model._nuts import check_sampler_twin
from ._models import model_of
from ._options import Settings


def check_settings(settings: Settings) -> None:
    """Refuse options that contradict each other, whatever the data."""
    model_of(settings)
    if settings.baseline is not None and not isinstance(settings.rope, str):
        warn_unused(
            "baseline",
            "unless rope is 'baseline' or 'baseline_max'",
            "It does not correct the data.",
        )
    if settings.lowpass and not (
        settings.estimates_edges and settings.onset_of != "mean"
    ):
        warn_unused(
            f"lowpass={settings.lowpass:g}",
            "where edges are those of the recorded mean, as with onset_of='mean', a "
            "rope, alpha=None or a published model",
        )
    if settings.sampler_kwargs is not None and settings.engine != "nuts":
        raise ValueError(
            f"sampler_kwargs needs engine='nuts'; got {settings.sampler_kwargs!r} with "
            f"engine={settings.engine!r}."
        )
    if settings.changed("n_draws"):
        check_sampler_twin("n_draws", settings.sampler_kwargs)


def _check_levels(spec: DesignSpec) -> None:
    for name in ("omnibus", "pairwise"):
        check_option(name, getattr(spec, name), (False, True))
    if spec.factors is not None and spec.formula is None and spec.by is None:
        raise ValueError(
            "factors= has no meaning without formula=. Pass one that uses them, or "
            "name tags in contrast=."
        )
    listed = any(
        isinstance(names, list | tuple | np.ndarray)
        for names in (spec.contrast, spec.group_contrast)
    )
    if spec.pairwise and spec.omnibus:
        raise ValueError(
            "pairwise=True and omnibus=True ask different questions. Pass one of them, "
            "and fit again for the other."
        )
    if spec.pairwise and not listed and spec.formula is None:
        raise ValueError(
            "pairwise=True needs levels to compare. List them, as in contrast=('a', "
            "'b', 'c'), or name a factor in formula=."
        )


def check_design_spec(spec: DesignSpec, loader: Loader) -> None:
    """Refuse arguments of ``fit`` that contradict each other or these data."""
    for name in loader.unused_options:
        warn_unused(name, "on a DataFrame, which has been read already")
    for name in ("groups", "covariates", "items"):
        if loader.unit == "trial" and getattr(spec, name) is not None:
            raise ValueError(
                f"{name}= needs several participants, and X is one participant's "
                "trials. Pass a list with one entry per participant."
            )
    _check_levels(spec)
    if spec.by is not None:  # it may use up the rest, so each cell is checked later
        return
    if spec.formula is not None:
        if spec.groups is not None or spec.group_contrast is not None:
            raise ValueError(
                "groups= cannot be combined with formula=. Put the labels in "
                "covariates={'group': ...} and 'group' in the formula."
            )
    elif spec.term is not None or (
        spec.covariates is not None and not isinstance(spec.groups, str)
    ):
        raise ValueError(
            "covariates= and term= have no meaning without formula=. Pass it, or name "
            "a column of the covariates in groups=."
        )
    elif spec.groups is None and spec.group_contrast is not None:
        raise ValueError("group_contrast= has no meaning without groups=. Pass both.")


def check_terms(settings: Settings, spec: DesignSpec, terms: Collection[str]) -> None:
    """Check the options that a formula's terms may have no use for."""
    if spec.omnibus and settings.tail:
        raise ValueError(
            f"omnibus=True tests without a direction, so tail={settings.tail} has no "
            "meaning. Leave one of them out."
        )
    if settings.chance and spec.formula is not None and INTERCEPT not in terms:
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
            "when adjacency= is given, since that decides the neighbours",
            "Pass only one of them.",
        )


def check_regions(loader: Loader, adjacency: Any) -> None:
    """Refuse what would choose, keep or link channels beside ``regions``."""
    given = {
        "picks": loader.picks is not None,
        "combine=None": loader.combine is None,
        "adjacency": adjacency is not None,
    }
    for name in filter(given.__getitem__, given):
        raise ValueError(
            f"regions= averages each region's channels, so {name} has no meaning "
            "beside it. Leave one of them out."
        )
    if not loader.has_channels:
        raise ValueError(
            "regions= needs named channels or source estimates. Name an array's "
            "channels with info= or coords=."
        )
