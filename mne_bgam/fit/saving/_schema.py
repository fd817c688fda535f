"""The current format of a saved result: its entries, their fields and their types.

``_records.py`` maps the classes that hold a result in memory to these entries by the
names of their fields, so renaming such a field changes the format. A new field with a
default needs nothing else, since older files take the default. Any other change needs a
higher ``VERSION`` and a step in ``_migrations.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

FORMAT = "mne_bgam.OnsetResult"
VERSION = 2
_REQUIRED = object()


@dataclass(frozen=True)
class Entry:
    """A part of a saved result, such as a cluster, with its fields by name."""

    kind: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Field:
    """What a field may hold, in words and as a test."""

    description: str
    accepts: Callable[[Any], bool]
    default: Any = _REQUIRED


def _instance(description: str, *types: type) -> Field:
    return Field(description, lambda value: isinstance(value, types))


def _entry(*kinds: str) -> Field:
    return Field(" or ".join(kinds), lambda v: isinstance(v, Entry) and v.kind in kinds)


def _one_of(*values: Any) -> Field:
    return Field(f"one of {values}", lambda v: np.isscalar(v) and v in values)


def _or_none(field: Field) -> Field:
    return Field(
        f"{field.description} or null", lambda v: v is None or field.accepts(v)
    )


def _list_of(field: Field) -> Field:
    return Field(
        f"a list of {field.description}",
        lambda v: isinstance(v, list | tuple) and all(map(field.accepts, v)),
    )


def _dict_of(field: Field) -> Field:
    return Field(
        f"a dict of {field.description}",
        lambda v: isinstance(v, dict) and all(map(field.accepts, v.values())),
    )


_TEXT = _instance("text", str)
_FLAG = _instance("true or false", bool)
_INDEX = _instance("a whole number", int)
_NUMBER = _instance("a number", int, float)
_DICT = _instance("a dict", dict)
_ARRAY = _instance("an array", np.ndarray)
_MATRIX = Field("a matrix", lambda v: _ARRAY.accepts(v) and v.ndim == 2)
_POSTERIOR = _entry("mixture", "draws", "pointwise", "spread")
_SAMPLE_DF = replace(_or_none(_ARRAY), default=None)
# The code and the severity of each note.
_NOTE_KINDS = replace(_or_none(_list_of(_list_of(_TEXT))), default=None)

SCHEMA: dict[str, dict[str, Field]] = {
    "result": {
        "stat_obs": _ARRAY,
        "H0": _ARRAY,
        "prob_positive": _ARRAY,
        "odds": _ARRAY,
        "observed": _ARRAY,
        "label": _TEXT,
        "chance": _NUMBER,
        "rope": _NUMBER,
        "observations": _list_of(_TEXT),
        "notes": _list_of(_TEXT),
        "note_kinds": _NOTE_KINDS,
        "settings": _DICT,
        "layout": _entry("layout"),
        "posterior": _POSTERIOR,
        "conditions": _dict_of(_POSTERIOR),
        "clusters": _list_of(_entry("cluster")),
        "dataset": _or_none(_entry("dataset", "joint_dataset")),
        "roster": replace(_or_none(_list_of(_DICT)), default=None),
        "levels": replace(_dict_of(_POSTERIOR), default={}),
        "sample_p_values": replace(_or_none(_ARRAY), default=None),
        "links": replace(_or_none(_entry("links")), default=None),
        "identities": replace(_or_none(_dict_of(_entry("identity"))), default=None),
    },
    "identity": {
        "id": _or_none(_TEXT),
        "marks": _list_of(_TEXT),
        "files": _list_of(_TEXT),
        "group": _or_none(_TEXT),
    },
    "links": {"n_nodes": _INDEX, "pairs": _MATRIX},
    "results": {"members": _dict_of(_entry("result"))},
    "layout": {
        "axes": _list_of(_entry("axis")),
        "unit": _TEXT,
        "scaling": _NUMBER,
        "averaged": _list_of(_TEXT),
        "info": _or_none(_instance("MNE's info", mne.Info)),
        "source": _or_none(_DICT),
        "passband": replace(_or_none(_list_of(_NUMBER)), default=None),
        "usual_lowpass": replace(_or_none(_NUMBER), default=None),
        "baseline_end": replace(_or_none(_NUMBER), default=None),
        "per": replace(_TEXT, default=""),
        "weights": replace(_or_none(_dict_of(_NUMBER)), default=None),
        "offered": replace(_or_none(_entry("places")), default=None),
    },
    "places": {
        "names": _list_of(_TEXT),
        "types": _list_of(_TEXT),
        "data_types": _list_of(_TEXT),
        "n_positions": _INDEX,
        "bad": _list_of(_TEXT),
    },
    "axis": {"name": _TEXT, "values": _ARRAY, "ordered": _FLAG},
    "cluster": {
        "samples": _ARRAY,
        "sign": _one_of(1, -1, 0),  # 0 for a test that has no direction
        "p_value": _NUMBER,
        "retained": _FLAG,
        "onset": _or_none(_entry("edge")),
        "offset": _or_none(_entry("edge")),
    },
    "edge": {
        "sample": _INDEX,
        "low": _INDEX,
        "high": _INDEX,
        "crossing": _INDEX,
        "probability": _ARRAY,
        "censored": _FLAG,
        "unbounded": replace(_FLAG, default=False),
        "spread": replace(_or_none(_list_of(_NUMBER)), default=None),
    },
    "dataset": {
        "values": _ARRAY,
        "design": _MATRIX,
        "contrast": _MATRIX,  # one row for each effect that is tested jointly
        "names": _list_of(_TEXT),
        "label": _TEXT,
        "unit": _one_of("participant", "trial"),
        "chance": _NUMBER,
        "is_difference": _FLAG,
        "trial_noise": _or_none(_ARRAY),
        "notes": _list_of(_TEXT),
        "note_kinds": _NOTE_KINDS,
        "items": replace(_or_none(_entry("item_errors")), default=None),
        "predictor_sd": replace(_NUMBER, default=1.0),
        "term": replace(_TEXT, default=""),
        "region": replace(_TEXT, default=""),
        "question": replace(_dict_of(_TEXT), default={}),
    },
    "item_errors": {"rows": _ARRAY, "df": _NUMBER},
    "link": {
        "kind": _one_of("identity", "logit", "logit_difference"),
        "centre": _instance("a number or an array", int, float, np.ndarray),
        "scale": _NUMBER,
    },
    "mixture": {
        "basis": _MATRIX,
        "weights": _ARRAY,
        "centres": _MATRIX,
        "factors": _ARRAY,
        "factor_of": _ARRAY,
        "scales": _MATRIX,
        "df": _NUMBER,
        "link": _entry("link"),
        "shape": _list_of(_INDEX),
        "parameters": _dict_of(_ARRAY),
        "sample_df": _SAMPLE_DF,
    },
    "draws": {
        "curves": _ARRAY,
        "parameters": _dict_of(_ARRAY),
        "sample_stats": _dict_of(_ARRAY),
        "sign": _or_none(_entry("mixture")),
    },
    "pointwise": {
        "centre": _ARRAY,
        "scale": _ARRAY,
        "df": _NUMBER,
        "link": _entry("link"),
        "sample_df": _SAMPLE_DF,
    },
    # A result of the window model, which is a file's root as "result" is.
    "window": {
        "label": _TEXT,
        "window": _list_of(_NUMBER),
        "trials": _dict_of(_ARRAY),
        "priors": _DICT,
        "notes": _list_of(_TEXT),
        "chance": _NUMBER,
        "ropes": _ARRAY,
        "hdi_prob": _NUMBER,
        "parameters": _dict_of(_ARRAY),
        "sample_stats": _dict_of(_ARRAY),
        "layout": _entry("layout"),
        "course": _ARRAY,
        "topography": _or_none(_ARRAY),
        "info": _or_none(_instance("MNE's info", mne.Info)),
    },
    "spread": {
        "length": _ARRAY,
        "scale": _ARRAY,
        "excess": _ARRAY,
        "df": _NUMBER,
        "sample_df": _SAMPLE_DF,
    },
}
# Its values have a last axis more, for the contrasts within the observations.
SCHEMA["joint_dataset"] = SCHEMA["dataset"]


class SchemaError(ValueError):
    """An entry is not what the format says."""


def checked_fields(entry: Entry) -> dict[str, Any]:
    """Give the fields that the format knows, with defaults for those left out."""
    if entry.kind not in SCHEMA:
        raise SchemaError(f"it has an entry of the unknown kind {entry.kind!r}")
    found = {}
    for name, field in SCHEMA[entry.kind].items():
        found[name] = entry.fields.get(name, field.default)
        if found[name] is _REQUIRED:
            raise SchemaError(f"its {entry.kind} lacks the field {name!r}")
        if not field.accepts(found[name]):
            raise SchemaError(f"its {entry.kind}'s {name!r} is not {field.description}")
    return found
