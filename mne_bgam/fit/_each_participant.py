"""Testing each participant's own trials, as ``by="participant"`` asks."""

import warnings
import zlib
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._notes import Note, on_people, warn_of, warnings_among
from .._utils._checks import warn
from .._utils._progress import with_progress
from .._utils._threads import one_blas_thread
from ..design._cells import PARTICIPANT, cell_text
from ..design._specification import DesignSpec
from ..io._base import Loader
from ..io._one_participant import OneParticipant, one_by_one
from ..io.people._recording import without_preloading
from ._checks import check_adjacency, check_design_spec
from ._options import Settings
from ._prepare import open_input, prepare_loaded
from ._reading import Origin
from ._record import OnsetRecord, fit_each


def _check(loader: Loader, spec: DesignSpec, regions: Any) -> None:
    if loader.rows != "trials":
        raise ValueError(
            "by='participant' tests each participant's own trials, and these data are "
            "averages. Pass Epochs, or a table with a 'trial' column. For averages, "
            "fit the group and call individuals()."
        )
    for name in ("groups", "group_contrast", "covariates", "items"):
        if getattr(spec, name) is not None:
            raise ValueError(
                f"{name}= needs several participants, and by='participant' tests each "
                "alone. Leave it out."
            )
    if regions is not None or spec.pairwise or (spec.formula and spec.term is None):
        raise ValueError(
            "by='participant' gives each participant one result. Pass picks= in place "
            "of regions=, a contrast of two in place of pairwise=, and term= beside "
            "formula=."
        )
    check_design_spec(replace(spec, by=None), loader)


def _fit_one(
    person: OneParticipant,
    spec: DesignSpec,
    adjacency: Any,
    settings: Settings,
    entropy: int,
) -> tuple[OnsetRecord | ValueError, list[str]]:
    """Give the result or why there is none, and the warnings on the way."""
    (name,) = person.names
    levels = {PARTICIPANT: name}
    # A stream of their own keeps the others, and their order, out of someone's result.
    rng = np.random.default_rng([entropy, zlib.crc32(name.encode())])
    with (
        one_blas_thread(),
        mne.use_log_level("warning"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            prepared = prepare_loaded(settings, person, spec, adjacency)
            dataset = prepared.only_dataset()
            (key,), text = prepared.datasets, cell_text(levels)
            label = f"{dataset.label} ({text})" if dataset.label else text
            prepared.datasets[key] = replace(dataset, label=label)
            prepared.origins[key] = Origin(prepared.origins[key].roster, levels)
            ((_, record, _),) = fit_each(prepared, settings, rng)
        except ValueError as error:
            return ValueError(str(error)), []
    if len(record.dims) > 1:  # everyone's trials at all places would fill the memory
        record = replace(record, dataset=None)
    return record, [str(one.message) for one in caught]


def _warn_once(records: dict[str, OnsetRecord], said: list[str]) -> None:
    """Give each kind of warning once, with the names of those whom it concerns."""
    kinds: dict[str, dict[str, Note]] = {}
    for name, record in records.items():
        for note in warnings_among(record.notes):
            kinds.setdefault(note.code, {})[name] = note
    for each in kinds.values():
        first = next(iter(each.values()))
        is_common = len(each) == len(records) and set(each.values()) == {first}
        warn_of([first if is_common else on_people.about_some(list(each), first.text)])
    known = {note.text for record in records.values() for note in record.notes}
    for text in dict.fromkeys(said):
        if text not in known:
            warn(text)


def fit_participants(
    settings: Settings,
    rng: np.random.Generator,
    X: Any,
    adjacency: Any = None,
    regions: Any = None,
    **arguments: Any,
) -> dict[str, OnsetRecord]:
    """Give a result for everyone who can be tested, and name the others."""
    import joblib

    with without_preloading():
        loader, spec, _ = open_input(settings, X, arguments)
    _check(loader, spec, regions)
    check_adjacency(adjacency, loader)
    is_field = len(loader.layout.axes) > 1
    people = one_by_one(loader, is_field and adjacency is None)
    alike = replace(spec, by=None), adjacency, replace(settings, n_jobs=None)
    entropy = int(rng.integers(2**63 - 1))
    parallel = joblib.Parallel(
        settings.n_jobs, return_as="generator", pre_dispatch="n_jobs", batch_size=1
    )
    fitted = parallel(joblib.delayed(_fit_one)(one, *alike, entropy) for one in people)
    records, failures, said = {}, {}, []
    each = with_progress(fitted, len(loader.names), "Participants")
    for (found, heard), name in zip(each, loader.names):
        said += heard
        if isinstance(found, ValueError):
            failures[name] = str(found)
        else:
            records[name] = found
    if not records:
        raise ValueError(
            "For participant {!r}: {}".format(*next(iter(failures.items())))
        )
    if failures:
        note = on_people.not_tested(list(failures), next(iter(failures.values())))
        records = {n: replace(r, notes=[*r.notes, note]) for n, r in records.items()}
    _warn_once(records, said)
    return records
