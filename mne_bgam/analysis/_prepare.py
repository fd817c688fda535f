"""From the arguments of ``fit`` to data sets that are ready to analyse."""

from dataclasses import dataclass, fields, replace
from typing import Any

from .._utils._checks import listing, warn
from .._utils._threads import one_blas_thread
from ..adapters._array import ArrayLoader
from ..adapters._base import Loader
from ..adapters._dispatch import as_loader
from ..clusters._familywise import ClusterTest
from ..clusters._neighbours import find_neighbours
from ..designs._contrast_datasets import contrast_datasets
from ..designs._dataset import Dataset
from ..designs._formula import formula_datasets
from ..designs._people import roster
from ..designs._predictors import INTERCEPT
from ..designs._reduce import open_reader
from ..designs._specification import DesignSpec
from ..designs._suspects import about_twins
from ..options._options import Settings
from ._checks import check_adjacency, check_design_spec, check_settings, check_terms
from ._models import check_model, model_of


@dataclass(frozen=True, eq=False)
class Prepared:
    """A data set for each term, their test, and remarks on how they were read."""

    datasets: dict[str, Dataset]
    test: ClusterTest
    remarks: list[str]
    roster: list[dict[str, Any]]
    spec: DesignSpec

    def only_dataset(self, signed_for: str | None = None) -> Dataset:
        """Give the data set, refusing several, and for some uses a joint one."""
        if len(self.datasets) > 1:
            remedy = "contrast= without pairwise=" if self.spec.pairwise else "term="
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
) -> tuple[dict[str, Dataset], list[str], list[dict[str, Any]]]:
    """Give a data set for each term, remarks on the reading, and who was read."""
    reader = open_reader(loader, spec, settings.family)
    if spec.formula is not None:
        datasets = formula_datasets(reader, spec)
    else:
        reader.keep_cells = settings.needs_cells
        reader.spread = model_of(settings).spread
        each = contrast_datasets(reader, spec)
        datasets = {dataset.label or "mean": dataset for dataset in each}
    notes = loader.notes() + list(reader.suspicions)
    remarks = loader.remarks() + reader.remarks()
    if loader.unit == "participant":
        first = next(iter(datasets.values()))
        # The rows of an array are often resampled on purpose, so they get no warning.
        twins = about_twins(first.values, first.names)
        (remarks if isinstance(loader, ArrayLoader) else notes).extend(twins)
    for term, dataset in datasets.items():
        chance = dataset.chance
        if settings.chance is not None and (spec.formula is None or term == INTERCEPT):
            chance = float(settings.chance)
        datasets[term] = replace(dataset, chance=chance, notes=notes + dataset.notes)
    return datasets, remarks, roster(loader, reader.groups)


def prepare(
    settings: Settings, X: Any, adjacency: Any = None, **arguments: Any
) -> Prepared:
    """Read the data, having checked that the options and arguments go together."""
    check_settings(settings)
    named = [f.name for f in fields(DesignSpec) if f.name in arguments]
    spec = DesignSpec(**{name: arguments.pop(name) for name in named})
    loader = as_loader(X, **arguments)
    check_design_spec(spec, loader)
    check_adjacency(adjacency, loader)
    datasets, remarks, people = _read_datasets(loader, spec, settings)
    check_terms(settings, spec, datasets)
    layout = next(iter(datasets.values())).layout
    if adjacency is None and not layout.axes[-1].ordered:
        adjacency = loader.neighbours()
    neighbours = find_neighbours(layout.shape, adjacency)
    for dataset in datasets.values():
        check_model(dataset, settings, neighbours)
    for note in dict.fromkeys(n for one in datasets.values() for n in one.notes):
        warn(note)
    test = ClusterTest(
        neighbours, settings.tail, settings.n_permutations, n_jobs=settings.n_jobs
    )
    return Prepared(datasets, test, remarks, people, spec)
