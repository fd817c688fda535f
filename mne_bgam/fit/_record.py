"""The plain record that an analysis ends in. Tables, figures and files take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from .._notes import Note, on_fits
from .._utils._types import Array
from .._version import __version__
from ..clusters._cluster import Cluster, Edge
from ..clusters._familywise import ClusterTest
from ..design._dataset import Dataset
from ..design._question import Question
from ..io._layout import Layout
from ..io._same_people import Identity, identities_of
from ..io.places._neighbours import Links
from ..model._interface import Fit
from ..model._link import Link, link_kind
from ..model._posterior import PointwisePosterior, Posterior, SpreadPosterior
from ._models import check_draws
from ._options import OPTIONS, Settings
from ._pipeline import Analysis, analyse_family, edge_model, search_of
from ._prepare import Prepared
from ._timing_notes import about_timing

# Increase this when the default method changes, so that an older saved result still
# gets the methods paragraph that is true of it.
METHOD_VERSION = 4


@dataclass(kw_only=True, eq=False)
class UsedSettings(Settings):
    """``result.settings`` with types. The defaults stand for what older files lack."""

    k: Any  # never "auto": one number for a time course, and else a tuple
    unit: str
    randomisation: str
    n_randomisations: dict[str, int] = field(default_factory=dict)
    method_version: int = 1
    items: bool
    effective_df: float
    versions: dict[str, str]
    omnibus: bool = False
    family_of: Sequence[str] = ()  # the results that were corrected together
    formula: str | None = None
    term: str | None = None
    region: str | None = None
    pairwise: bool = False  # older files do not say
    by: Sequence[str] = ()
    cell: Sequence[str] = ()  # the level of each of those
    question: Question = field(default_factory=dict)  # older files lack it
    pattern: str | None = None  # the places of the cluster whose own curve this is
    link: str | None = None  # "identity" where proportions could be given no logit
    has_ids: bool | None = None  # False if participants are named by their position
    n_given: int | None = None  # participants, with those who were left out
    onset_of: str = "mean"  # as it was before there was a choice
    typical: bool = False  # whether the edges are a typical participant's
    cutoff: float | None = None  # of the low-pass filter that they allow for

    def __post_init__(self) -> None:
        """Check nothing, since the fit did."""

    @property
    def levels(self) -> dict[str, str]:
        """The result's level of everything in ``by``."""
        return dict(zip(self.by, self.cell))

    @property
    def is_one_of_participants(self) -> bool:
        """Whether the result is one of ``by="participant"``."""
        return list(self.by) == ["participant"]

    @property
    def members(self) -> str:
        """What the members of the family are, in the plural."""
        if self.by:
            is_plain = len(self.by) == 1 and not (self.region or self.pairwise)
            if is_plain and self.by[0] in ("condition", "group"):
                return f"{self.by[0]}s"
            return f"levels of {self.by[0]}" if is_plain else "cells"
        if self.region is None:
            return "pairs"
        each = {name.rpartition(": ")[0] for name in self.family_of}
        is_plain = self.region in self.family_of or len(each) == len(self.family_of)
        return "regions" if is_plain else "pairs in regions"


@dataclass(frozen=True, eq=False)
class OnsetRecord:
    """All that is known of one effect. ``OnsetResult`` documents the shared fields."""

    stat_obs: Array
    H0: Array
    prob_positive: Array
    odds: Array
    observed: Array
    label: str
    chance: float
    rope: float
    observations: list[str]
    notes: list[Note]
    settings: dict[str, Any]
    layout: Layout
    posterior: Posterior
    conditions: dict[str, Posterior]
    clusters: list[Cluster]
    dataset: Dataset | None  # format 1 kept it for a time course only
    roster: list[dict[str, Any]] | None = None  # a description of each participant
    levels: dict[str, Posterior] = field(default_factory=dict)  # their unsmoothed means
    sample_p_values: Array | None = None  # older files lack them
    links: Links | None = None  # among the places of a field; older files lack them
    identities: dict[str, Identity] = field(default_factory=dict)  # by observation

    @cached_property
    def used(self) -> UsedSettings:
        """The settings by attribute."""
        known = [f.name for f in fields(UsedSettings) if f.name in self.settings]
        return UsedSettings(**{name: self.settings[name] for name in known})

    def observed_data(self, purpose: str) -> Dataset:
        """Give the data behind the result, or say why its file lacks them."""
        dataset = self.dataset
        if dataset is None and self.used.is_one_of_participants:
            raise ValueError(
                f"{purpose} needs the trials, which by='participant' does not keep "
                "over "
                "several axes. Pass picks= to the fit, or fit this participant alone."
            )
        if dataset is None or (self.used.items and dataset.items is None):
            lacks = (
                "observations over several axes" if dataset is None else "items' errors"
            )
            raise ValueError(
                f"{purpose} needs the {lacks}, which a result saved by mne-bgam "
                f"{self.used.versions['mne-bgam']} does not hold. Fit it again."
            )
        return dataset

    @property
    def question(self) -> Question:
        """What was asked, in words."""
        return self.used.question

    @property
    def times(self) -> Array:
        """The first axis, in seconds."""
        return self.layout.times

    @property
    def dims(self) -> tuple[str, ...]:
        """Names of the axes."""
        return self.layout.dims

    @property
    def coords(self) -> dict[str, Array]:
        """Values along each axis."""
        return {axis.name: axis.values for axis in self.layout.axes}

    @property
    def n_observations(self) -> int:
        """How many participants or trials had data."""
        return len(self.observations)

    @cached_property
    def mean(self) -> Array:
        """Posterior mean of the effect, on the response scale."""
        return self.posterior.moments()[0]

    @cached_property
    def sd(self) -> Array:
        """Posterior SD of the effect."""
        return self.posterior.moments()[1]

    @property
    def is_joint(self) -> bool:
        """Whether the effect is the spread of several levels."""
        return isinstance(self.posterior, SpreadPosterior)

    @property
    def is_omnibus(self) -> bool:
        """Whether the question had no direction, though the effect may have a sign."""
        return self.is_joint or self.used.omnibus

    @property
    def condition_curves(self) -> dict[str, Posterior]:
        """The curves of a published model's conditions, or of an omnibus' levels."""
        return self.conditions or (self.levels if self.is_omnibus else {})

    @property
    def retained(self) -> list[Cluster]:
        """The clusters that passed the family-wise test."""
        return [cluster for cluster in self.clusters if cluster.retained]

    @property
    def mask(self) -> Array:
        """Which samples belong to a retained cluster."""
        mask = np.zeros(self.layout.shape, dtype=bool)
        for cluster in self.retained:
            mask.flat[cluster.samples] = True
        return mask

    @property
    def onset_map(self) -> Array:
        """First retained time at each channel, frequency or vertex; NaN with none."""
        mask = self.mask
        return np.where(mask.any(axis=0), self.times[mask.argmax(axis=0)], np.nan)

    @property
    def offset_map(self) -> Array:
        """Last retained time at each channel, frequency or vertex; NaN with none."""
        mask = self.mask[::-1]
        return np.where(mask.any(axis=0), self.times[::-1][mask.argmax(axis=0)], np.nan)

    @property
    def edges_are_medians(self) -> bool:
        """Whether edges were estimated. Otherwise they are where the odds cross."""
        return replace(self.used, rope=self.rope).estimates_edges

    def band(self, level: float, condition: str | None = None) -> tuple[Array, Array]:
        """Give the pointwise, equal-tailed band of the effect or of a condition."""
        posterior = (
            self.posterior if condition is None else self.condition_curves[condition]
        )
        tail = (1 - level) / 2
        return self.open_in_gaps(posterior.quantile(tail), posterior.quantile(1 - tail))

    @cached_property
    def missing(self) -> Array:
        """Where too few observations have data to judge the effect."""
        if self.dataset is None:
            return np.isnan(self.observed)
        return search_of(self.dataset, None).missing

    def open_in_gaps(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Make a band infinite where the default model only interpolates a gap."""
        if not (self.used.is_default_model and np.any(self.stat_obs == 0)):
            return low, high
        least = 0.0 if self.is_joint else -np.inf
        return np.where(self.missing, least, low), np.where(self.missing, np.inf, high)

    def span(self, cluster: Cluster) -> Array:
        """Give the times of a cluster's first and last samples."""
        return self.times[cluster.samples[[0, -1]] // self.stat_obs[0].size]

    def peak(self, cluster: Cluster) -> int:
        """Give the flat index of a cluster's highest sample, in its own direction."""
        heights = cluster.direction * self.mean.flat[cluster.samples]
        return int(cluster.samples[np.argmax(heights)])

    def presence(self, cluster: Cluster) -> tuple[float, float]:
        """Give a cluster's first and last times with a significant sample, or NaN."""
        samples, times = cluster.samples, np.zeros(0)
        if self.sample_p_values is not None:
            sure = self.sample_p_values.flat[samples] <= (self.used.alpha or 0.05)
            sure &= cluster.direction * (self.observed.flat[samples] - self.chance) > 0
            times = self.times[samples[sure] // self.stat_obs[0].size]
        return (times[0], times[-1]) if len(times) else (np.nan, np.nan)

    def outer_edge(self, name: str) -> Edge | None:
        """Give the earliest ``"onset"`` or the latest ``"offset"``, if there is one."""
        edges = [getattr(cluster, name) for cluster in self.retained]
        pick = min if name == "onset" else max
        return pick(edges, key=lambda edge: edge.sample, default=None)


@cache
def _versions(engine: str) -> dict[str, str]:
    """Give the versions of the packages that the numbers depend on."""
    names = ["mne", "numpy", "scipy"] + ["pymc"] * (engine == "nuts")
    return {name: version(name) for name in names}


def _level_curves(dataset: Dataset) -> dict[str, Posterior]:
    return {
        name: PointwisePosterior(
            mean, se, float(np.max(df)), Link("identity"), df if np.ndim(df) else None
        )
        for name, (mean, se, df) in dataset.level_estimates().items()
    }


def build_record(
    dataset: Dataset,
    settings: Settings,
    test: ClusterTest,
    analysis: Analysis,
    remarks: list[Note],
    roster: list[dict[str, Any]] | None = None,
    asked: dict[str, Any] | None = None,
    identities: dict[str, Identity] | None = None,
) -> OnsetRecord:
    """Label an analysis, copying what it shares with the caller's data.

    ``asked`` holds the settings that describe the question, such as its formula.
    """
    effect, layout, included = dataset.effect, dataset.layout, set(dataset.names)
    axes = [
        replace(
            axis,
            ordered=axis.ordered and graph is None and axis.values.dtype.kind != "U",
        )
        for axis, graph in zip(layout.axes[1:], test.neighbours.by_axis[1:])
    ]
    layout = replace(layout, axes=(layout.axes[0], *axes))
    edges = edge_model(dataset, settings, test)
    used = {name: getattr(settings, name) for name in OPTIONS}
    used |= {
        "k": analysis.pointwise.fit.k,
        "priors": settings.priors and dict(settings.priors),
        "sampler_kwargs": settings.sampler_kwargs and repr(settings.sampler_kwargs),
        "unit": dataset.unit,
        "randomisation": " and ".join(analysis.outcome.sizes),
        "n_randomisations": analysis.outcome.sizes,
        "method_version": METHOD_VERSION,
        "typical": edges.is_typical,
        "cutoff": edges.cutoff,
        "items": dataset.items is not None,
        "effective_df": effect.df,
        "versions": {"mne-bgam": __version__, **_versions(settings.engine)},
        **(asked or {}),
    }
    described = ("term", "region", "question")
    used |= {n: getattr(dataset, n) for n in described if getattr(dataset, n)}
    if (
        settings.family != "gaussian"
        and link_kind(dataset, settings.family) == "identity"
    ):
        used["link"] = "identity"
        remarks = remarks + [on_fits.no_logit()]
    by_sample = analysis.outcome.sample_p_values
    observed = np.where(effect.usable | (effect.mean != 0), effect.mean, np.nan)
    notes = remarks + dataset.notes + analysis.notes
    notes += about_timing(dataset, analysis.clusters, settings.earliest)
    return OnsetRecord(
        stat_obs=analysis.pointwise.stat,
        H0=analysis.outcome.null,
        prob_positive=analysis.pointwise.above,
        odds=analysis.pointwise.odds,
        observed=dataset.chance + dataset.scale * observed,
        label=dataset.label,
        chance=dataset.chance,
        rope=analysis.pointwise.margin,
        observations=list(dataset.names),
        notes=list({note.text: note for note in notes}.values()),
        settings=used,
        layout=layout,
        posterior=analysis.pointwise.fit.posterior,
        conditions=analysis.pointwise.fit.conditions,
        clusters=analysis.clusters,
        dataset=replace(dataset.for_keeping(), layout=layout),
        levels=_level_curves(dataset),
        sample_p_values=None if by_sample is None else by_sample.reshape(layout.shape),
        links=Links.of(test.neighbours.graph) if len(layout.axes) > 1 else None,
        identities={n: who for n, who in (identities or {}).items() if n in included},
        roster=roster
        and [
            person
            for person in roster
            if dataset.unit == "trial" or person["participant"] in included
        ],
    )


def fit_each(
    prepared: Prepared, settings: Settings, rng: np.random.Generator
) -> Iterator[tuple[str, OnsetRecord, Fit]]:
    """Analyse the prepared data sets, taking each out so that a large one is freed."""
    datasets, spec = prepared.datasets, prepared.spec
    test = replace(prepared.test, each_sample=True)
    check_draws(next(iter(datasets.values())), settings, test.neighbours, exported=True)
    loader = prepared.loader
    common: dict[str, Any] = {"has_ids": loader.named}
    groups = {
        person["participant"]: person["group"]
        for origin in prepared.origins.values()
        for person in origin.roster
    }
    identities = identities_of(loader, list(map(groups.get, loader.names)))
    if spec.pairwise:
        common["pairwise"] = True
    if spec.omnibus:
        common["omnibus"] = True
    if spec.formula is not None:
        common["formula"] = str(spec.formula)
    for names in prepared.families:
        family = [datasets.pop(name) for name in names]
        asked = common | ({"family_of": names} if len(family) > 1 else {})
        for name, dataset, analysis in zip(
            names, family, analyse_family(family, settings, test, rng)
        ):
            origin = prepared.origins[name]
            own = asked | {"n_given": len(origin.roster)}
            if origin.levels:
                own |= {"by": list(origin.levels), "cell": list(origin.levels.values())}
            labels = prepared.remarks, origin.roster, own, identities
            yield (
                name,
                build_record(dataset, settings, test, analysis, *labels),
                analysis.pointwise.fit,
            )
