"""From the arguments of ``fit`` to data sets that are ready to analyse."""

import math
import re
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._notes import (
    Note,
    on_channels,
    warn_of,
)
from .._utils._checks import listing
from ..clusters._familywise import ClusterTest
from ..design._cells import stacked_groups
from ..design._dataset import Dataset
from ..design._people import read_covariates
from ..design._specification import DesignSpec
from ..io._base import Loader
from ..io._dispatch import as_loader
from ..io._layout import Axis, Layout
from ..io.formats._names import is_path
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
from ._models import check_model
from ._options import Settings
from ._reading import Origin, read


@dataclass(frozen=True, eq=False)
class Prepared:
    """A data set for each term, their test, and remarks on how they were read."""

    datasets: dict[str, Dataset]
    families: list[list[str]]  # the names of those that are tested together
    test: ClusterTest
    remarks: list[Note]
    origins: dict[str, Origin]
    spec: DesignSpec
    loader: Loader

    def only_dataset(self, signed_for: str | None = None) -> Dataset:
        """Give the data set, refusing several, and for some uses a joint one."""
        if len(self.datasets) > 1:
            remedy = "contrast= without pairwise=" if self.spec.pairwise else "term="
            if any(dataset.region for dataset in self.datasets.values()):
                remedy = "picks= in place of regions="
            if self.spec.by is not None:
                remedy = "one cell's data in place of by="
            raise ValueError(
                f"Pass {remedy} to choose one of {listing(self.datasets)}."
            )
        dataset = next(iter(self.datasets.values()))
        if signed_for is not None:
            dataset.require_sign(signed_for)
        return dataset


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


def open_input(
    settings: Settings, X: Any, arguments: dict[str, Any]
) -> tuple[Loader, DesignSpec, list[Note]]:
    """Part the arguments into the data's and the design's, without reading the data."""
    check_settings(settings)
    covariates = arguments.get("covariates")
    arguments["covariates"] = read_covariates(covariates, arguments.get("encoding"))
    named = [f.name for f in fields(DesignSpec) if f.name in arguments]
    spec = DesignSpec(**{name: arguments.pop(name) for name in named})
    remarks: list[Note] = []
    if arguments.get("totals") is None and (stacked := stacked_groups(X, spec)):
        X, spec, remarks = stacked
    loader = as_loader(X, other_text=is_path(covariates), **arguments)
    return loader.within(spec.tmin, spec.tmax), spec, remarks


def prepare(
    settings: Settings,
    X: Any,
    adjacency: Any = None,
    regions: Any = None,
    **arguments: Any,
) -> Prepared:
    """Read the data, having checked that the options and arguments go together."""
    loader, spec, remarks = open_input(settings, X, arguments)
    prepared = prepare_loaded(settings, loader, spec, adjacency, regions)
    return replace(prepared, remarks=prepared.remarks + remarks)


def prepare_loaded(
    settings: Settings,
    loader: Loader,
    spec: DesignSpec,
    adjacency: Any,
    regions: Any = None,
) -> Prepared:
    """Do so for data that have a loader."""
    check_design_spec(spec, loader)
    if regions is None:
        check_adjacency(adjacency, loader)
    else:
        check_regions(loader, adjacency)
    found = read(loader, spec, regions, settings)
    families, remarks = found.families, list(found.remarks)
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
        datasets, list(map(list, families)), test, remarks, found.origins, spec, loader
    )
