"""One step from each released format to the next. A released step never changes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._notes import Note, on_fits
from ..._utils._arrays import digest
from ...io._privacy import without_identity
from ...io._same_people import Identity
from ._schema import VERSION, Entry


def _from_1_to_2(result: Entry) -> None:
    fields = result.fields
    layout = fields["layout"].fields
    if layout["info"] is not None and fields["settings"]["unit"] == "participant":
        layout["info"] = without_identity(layout["info"])

    # Format 1 named permutations for every regression, though items rule them out,
    # and so does an effect whose weights do not sum to zero.
    sample, settings = fields["sample"], fields["settings"]
    weights = np.zeros(1)
    if sample is not None:
        weights = sample.fields["contrast"] @ np.linalg.pinv(sample.fields["design"])
    if settings["items"] or abs(weights.sum()) > 1e-8 * np.abs(weights).sum():
        settings["randomisation"] = "sign flips"

    # "sample" became "dataset", and its contrast a matrix.
    old, fields["dataset"] = fields.pop("sample"), None
    if old is not None:
        contrast = old.fields["contrast"][None]
        fields["dataset"] = Entry("dataset", old.fields | {"contrast": contrast})
        # Format 1 did not keep the SD of a slope's predictor, but the design has it.
        column = old.fields["design"] @ contrast[0]
        if "slope of" in old.fields["label"] and len(np.unique(column)) > 2:
            fields["dataset"].fields["predictor_sd"] = float(column.std())

    # Format 1 derived censoring on reading, by this rule.
    for cluster in fields["clusters"]:
        for edge in filter(None, (cluster.fields["onset"], cluster.fields["offset"])):
            ends = (0, len(edge.fields["probability"]) - 1)
            edge.fields["censored"] = any(
                edge.fields[name] in ends for name in ("sample", "crossing")
            )


STEPS: dict[int, Callable[[Entry], None]] = {1: _from_1_to_2}


def migrate(result: Entry, version: int) -> None:
    """Bring a result that was just read to the current format, in place."""
    for step in range(version, VERSION):
        STEPS[step](result)


def note_from_text(text: str) -> Note:
    """Type a note of a release that saved only its text.

    Later code asks only for those about a curve's times, whose openings were these.
    """
    openings = {
        "A cluster starts": on_fits.starts_before_zero,
        "The baseline is": on_fits.uneven_baseline,
        "The effect is already": on_fits.starts_at_earliest,
        "The data do not bound": on_fits.uneven_baseline,
    }
    for opening, kind in openings.items():
        if text.startswith(opening):
            return Note(kind.__name__, "remark", text)
    return on_fits.given(text)


def identities_from_names(result: dict[str, Any]) -> dict[str, Identity]:
    """Identify the observations of a release that saved only their names."""
    names, settings = result["observations"], result["settings"]
    # The first releases do not say, but positions are whole numbers that start at 0.
    are_numbered = "0" in names and all(name.isdecimal() for name in names)
    has_ids = settings["unit"] != "trial" and settings.get("has_ids", not are_numbered)
    # Results that were tested together have one null distribution.
    fit = digest(result["H0"] if len(result["H0"]) else result["observed"])
    return {
        name: Identity(name if has_ids else None, [f"{fit} {name}"]) for name in names
    }
