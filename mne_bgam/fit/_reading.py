"""Reading a fit's data sets: once, or for each cell and each region."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._notes import (
    Note,
    on_files,
    on_values,
    remarks_among,
    texts,
    warnings_among,
)
from .._utils._checks import listing
from .._utils._threads import one_blas_thread
from ..design._cells import Cell, split_into_cells
from ..design._contrast_datasets import contrast_datasets
from ..design._dataset import Dataset
from ..design._formula import formula_datasets
from ..design._people import roster
from ..design._predictors import INTERCEPT
from ..design._reduce import open_reader
from ..design._specification import DesignSpec
from ..io._base import Loader
from ..io._copies import about_averages, about_twins
from ..io._picks import is_label
from ..io._subset import Subset
from ..io.loaders._array import ArrayLoader
from ._checks import (
    check_design_spec,
)
from ._models import model_of
from ._options import Settings
from ._outliers import about_outliers

_OF_A_PATTERN = (on_files.two_readings, on_files.pattern_misses)


@dataclass(frozen=True, eq=False)
class Origin:
    """Who was read for a data set, and the levels of its cell."""

    roster: list[dict[str, Any]]
    levels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Reading:
    """Data sets by name, in the families that are tested together."""

    families: list[dict[str, Dataset]]
    origins: dict[str, Origin]
    remarks: list[Note]


@one_blas_thread()
def _read_datasets(loader: Loader, spec: DesignSpec, settings: Settings) -> Reading:
    """Read the data sets of one design."""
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
        if isinstance(
            loader.whole if isinstance(loader, Subset) else loader, ArrayLoader
        ):
            twins = [replace(note, severity="remark") for note in twins]
        notes += twins + about_averages(first.values, first.names)
    for family in families:
        for name, dataset in family.items():
            chance = dataset.chance
            if settings.chance is not None and dataset.term in ("", INTERCEPT):
                chance = float(settings.chance)
            own = warnings_among(notes) + dataset.notes + about_outliers(dataset)
            if dataset.is_difference or not dataset.is_plain_mean:  # the bias cancels
                own = [n for n in own if not n.is_one_of(on_values.trial_baselines)]
            family[name] = replace(dataset, chance=chance, notes=own)
    origin = Origin(roster(loader, reader.groups, reader.empty_trials))
    origins = {name: origin for family in families for name in family}
    return Reading(families, origins, remarks_among(notes))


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


def _read_cell(cell: Cell, lost: list[Note], settings: Settings) -> Reading:
    check_design_spec(replace(cell.spec, by=None), cell.loader)
    try:
        found = _read_datasets(cell.loader, cell.spec, settings)
    except ValueError as error:
        raise ValueError(f"For {cell.name!r} of by={cell.spec.by!r}: {error}") from None
    for family in found.families:
        for name, dataset in family.items():
            notes = warnings_among(lost) + dataset.notes
            family[name] = replace(cell.labelled(dataset), notes=notes)
            people = found.origins[name].roster
            if cell.group is not None:
                people = [person | {"group": cell.group} for person in people]
            found.origins[name] = Origin(people, cell.levels)
    pooling = on_files.files_pooled, on_files.entries_pooled, on_files.tables_pooled
    remarks = [
        on_files.pooled_within_cells() if note.is_one_of(*pooling) else note
        for note in found.remarks
    ]
    return replace(found, remarks=remarks + remarks_among(lost))


def _joined(parts: dict[tuple[str, str], Reading], spec: DesignSpec) -> Reading:
    """Let each term's family take in all cells and regions, which key ``parts``."""
    families: dict[str, dict[str, Dataset]] = {}
    origins, remarks = {}, []
    for (cell, region), found in parts.items():
        part = "/".join(filter(None, [cell, region]))
        for family in found.families:
            # A cell may lack a level, so families are matched by their names.
            first = next(iter(family))
            term = family[first].term if spec.pairwise else first * spec.gives_several
            for name, dataset in family.items():
                key = f"{part}: {name}" if spec.gives_several else part
                families.setdefault(term, {})[key] = replace(dataset, region=region)
                origins[key] = found.origins[name]
        remarks += found.remarks
    return Reading(list(families.values()), origins, list(dict.fromkeys(remarks)))


def read(loader: Loader, spec: DesignSpec, regions: Any, settings: Settings) -> Reading:
    """Read all that a fit asks for."""
    if regions is None and spec.by is None:
        return _read_datasets(loader, spec, settings)
    wholes = {"": loader}
    if regions is not None:
        wholes = {name: loader.region(p) for name, p in _named_regions(regions).items()}
    if spec.by is None:
        parts = {
            ("", r): _read_datasets(one, spec, settings) for r, one in wholes.items()
        }
        return _joined(parts, spec)
    (cells, lost), parts = split_into_cells(loader, spec), {}
    for cell in cells:
        for region, whole in wholes.items():
            own = replace(cell, loader=Subset(whole, cell.loader.marked))
            parts[cell.name, region] = _read_cell(own, lost, settings)
    return _joined(parts, spec)
