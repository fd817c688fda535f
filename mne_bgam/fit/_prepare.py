"""From the arguments of ``fit`` to data sets that are ready to analyse."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._notes import (
    Note,
    on_channels,
    on_files,
    remarks_among,
    texts,
    warn_of,
    warnings_among,
)
from .._utils._checks import listing
from .._utils._threads import one_blas_thread
from ..clusters._familywise import ClusterTest
from ..design._contrast_datasets import contrast_datasets
from ..design._dataset import Dataset
from ..design._formula import formula_datasets
from ..design._people import read_covariates, roster
from ..design._predictors import INTERCEPT
from ..design._reduce import open_reader
from ..design._specification import DesignSpec
from ..io._base import Loader
from ..io._copies import about_averages, about_twins
from ..io._dispatch import as_loader
from ..io._layout import Axis, Layout
from ..io._picks import is_label
from ..io.formats._names import is_path
from ..io.loaders._array import ArrayLoader
from ..io.places._adjacency import adjacency_by_name
from ..io.places._neighbours import (
    Neighbours,
    as_graph,
    chain,
    find_neighbours,
    product_graph,
)
from ._checks import (
    check_adjacency,
    check_design_spec,
    check_regions,
    check_settings,
    check_terms,
)
from ._models import check_model, model_of
from ._options import Settings
from ._outliers import about_outliers

_OF_A_PATTERN = (on_files.two_readings, on_files.pattern_misses)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A data set for each term, their test, and remarks on how they were read."""

    datasets: dict[str, Dataset]
    families: list[list[str]]  # the names of those that are tested together
    test: ClusterTest
    remarks: list[Note]
    roster: list[dict[str, Any]]
    spec: DesignSpec
    loader: Loader

    def only_dataset(self, signed_for: str | None = None) -> Dataset:
        """Give the data set, refusing several, and for some uses a joint one."""
        if len(self.datasets) > 1:
            remedy = "contrast= without pairwise=" if self.spec.pairwise else "term="
            if any(dataset.region for dataset in self.datasets.values()):
                remedy = "picks= in place of regions="
            raise ValueError(
                f"Pass {remedy} to choose one of {listing(self.datasets)}."
            )
        dataset = next(iter(self.datasets.values()))
        if signed_for is not None:
            dataset.require_sign(signed_for)
        return dataset


@one_blas_thread()
def _read_datasets(
    loader: Loader, spec: DesignSpec, settings: Settings
) -> tuple[list[dict[str, Dataset]], list[Note], list[dict[str, Any]]]:
    """Give the data sets by family, remarks on the reading, and who was read."""
    reader = open_reader(loader, spec, settings.family)
    try:
        if spec.formula is not None:
            families = formula_datasets(reader, spec)
        else:
            reader.keep_cells = settings.needs_cells
            reader.spread = model_of(settings).spread
            each = contrast_datasets(reader, spec)
            families = [{dataset.label or "mean": dataset for dataset in each}]
    except ValueError as error:
        # The likely cause is then that file names were misread.
        notes = reader.notes()
        if doubts := [n.text for n in notes if n.is_one_of(*_OF_A_PATTERN)]:
            raise ValueError(
                " ".join([*doubts, f"As they were read: {error}"])
            ) from None
        if gaps := texts(reader.place_mean.notes()):
            raise ValueError(" ".join([str(error), *gaps])) from None
        raise
    notes, loader = reader.notes(), reader.loader
    # Gaps in the curves themselves have a note already, and one note is enough.
    if (made_up := reader.about_trial_gaps()) and not any(
        np.isnan(dataset.values).any() for own in families for dataset in own.values()
    ):
        notes += made_up
    if loader.unit == "participant":
        first = next(iter(families[0].values()))
        # The rows of an array are often resampled on purpose, so they get no warning.
        twins = about_twins(first.values, first.names)
        if isinstance(loader, ArrayLoader):
            twins = [replace(note, severity="remark") for note in twins]
        notes += twins + about_averages(first.values, first.names)
    for family in families:
        for name, dataset in family.items():
            chance = dataset.chance
            if settings.chance is not None and dataset.term in ("", INTERCEPT):
                chance = float(settings.chance)
            own = warnings_among(notes) + dataset.notes + about_outliers(dataset)
            family[name] = replace(dataset, chance=chance, notes=own)
    return families, remarks_among(notes), roster(loader, reader.groups)


def _named_regions(regions: Any) -> dict[str, Any]:
    if isinstance(regions, list | tuple) and all(map(is_label, regions)):
        names = [label.name for label in regions]
        if None in names or len(set(names)) < len(names):
            raise ValueError(
                f"Each label in regions needs a name of its own, got {listing(names)}. "
                "Pass a dict of them by name."
            )
        regions = dict(zip(names, regions))
    is_named = isinstance(regions, Mapping) and regions
    if not is_named or any(
        isinstance(r, list | tuple) and not r for r in regions.values()
    ):
        raise ValueError(
            "regions must be a dict of channels by name, as in "
            "{'left': ['P7', 'PO7']}, "
            f"or a list of MNE's labels; got {regions!r}."
        )
    return {str(name): places for name, places in regions.items()}


def _read_regions(
    loader: Loader, regions: Any, spec: DesignSpec, settings: Settings
) -> tuple[list[dict[str, Dataset]], list[Note], list[dict[str, Any]]]:
    """Read each region's mean, and let each term's family take in all regions."""
    families: list[dict[str, Dataset]] = []
    remarks: list[Note] = []
    for region, places in _named_regions(regions).items():
        found, own, people = _read_datasets(loader.region(places), spec, settings)
        families = families or [{} for _ in found]
        for joined, family in zip(families, found):
            for name, dataset in family.items():
                key = f"{region}: {name}" if spec.gives_several else region
                joined[key] = replace(dataset, region=region)
        remarks += own
    return families, list(dict.fromkeys(remarks)), people


def _neighbours(
    loader: Loader, layout: Layout, adjacency: Any
) -> tuple[Neighbours, list[Note]]:
    """Find which samples touch. The order in which names are listed plays no part."""
    shape, (_, *places), notes = layout.shape, layout.axes, []

    def own_graph(axis: Axis) -> Any:
        if axis.ordered:
            return chain(len(axis.values))
        graph = loader.neighbours() if axis is places[-1] else None
        if graph is None:
            graph, note = adjacency_by_name(axis)
            notes.append(note)
        return graph

    if adjacency is False:  # times still touch, or nothing would have an onset
        adjacency = sparse.csr_array((math.prod(shape[1:]),) * 2)
    elif not all(axis.ordered for axis in places):
        adjacency = own_graph(places[-1]) if adjacency is None else adjacency
        if len(places) == 2 and not places[0].ordered:
            if np.shape(adjacency) == (shape[-1],) * 2:
                adjacency = product_graph([own_graph(places[0]), as_graph(adjacency)])
    elif (
        adjacency is None and places and not re.search("(?i)time|freq", places[-1].name)
    ):
        notes.append(on_channels.ordered_axis(shape[-1]))
    ordered = [axis.ordered for axis in layout.axes]
    return find_neighbours(shape, adjacency).with_order(ordered), notes


def prepare(
    settings: Settings,
    X: Any,
    adjacency: Any = None,
    regions: Any = None,
    **arguments: Any,
) -> Prepared:
    """Read the data, having checked that the options and arguments go together."""
    check_settings(settings)
    covariates = arguments.get("covariates")
    arguments["covariates"] = read_covariates(covariates, arguments.get("encoding"))
    named = [f.name for f in fields(DesignSpec) if f.name in arguments]
    spec = DesignSpec(**{name: arguments.pop(name) for name in named})
    loader = as_loader(X, other_text=is_path(covariates), **arguments)
    check_design_spec(spec, loader)
    if regions is None:
        check_adjacency(adjacency, loader)
        families, remarks, people = _read_datasets(loader, spec, settings)
    else:
        check_regions(loader, adjacency)
        families, remarks, people = _read_regions(loader, regions, spec, settings)
    datasets = {name: one for family in families for name, one in family.items()}
    check_terms(settings, spec, [dataset.term for dataset in datasets.values()])
    layout = next(iter(datasets.values())).layout
    neighbours, notes = _neighbours(loader, layout, adjacency)
    remarks += notes
    for dataset in datasets.values():
        check_model(dataset, settings, neighbours)
    warn_of(note for one in datasets.values() for note in one.notes)
    test = ClusterTest(
        neighbours, settings.tail, settings.n_permutations, n_jobs=settings.n_jobs
    )
    return Prepared(
        datasets, list(map(list, families)), test, remarks, people, spec, loader
    )
