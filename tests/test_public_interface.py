"""Programs written against a release keep working."""

import copy
import json

import pytest
from conftest import REFERENCE
from public_interface import breaks, describe

RELEASES = sorted(REFERENCE.glob("interface_*.json"))
FIT = "mne_bgam.BayesianOnset.fit"


@pytest.fixture(scope="module")
def current():
    return describe()


def test_every_released_interface_stands(current):
    assert RELEASES
    for release in RELEASES:
        assert breaks(json.loads(release.read_text()), current) == []


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d["names"]["mne_bgam.io"].remove("read_onset"), "is gone"),
        (lambda d: d["signatures"][FIT].pop(), "is gone"),
        (lambda d: d["signatures"][FIT].reverse(), "has moved"),
        (lambda d: d["signatures"][FIT][-1].__setitem__(2, "1"), "default"),
        (
            lambda d: d["signatures"][FIT].append(["x", "KEYWORD_ONLY", "required"]),
            "new and required",
        ),
        (lambda d: d["attributes"]["OnsetResult"].remove("mask"), "mask is gone"),
        (lambda d: d["columns"]["OnsetResult"].reverse(), "columns have moved"),
        (lambda d: d["flags"].pop("--seed"), "--seed: it is gone"),
        (lambda d: d["flags"]["--basis"].remove("gp"), "gp is gone"),
    ],
)
def test_each_kind_of_break_is_noticed(current, spoil, message):
    spoilt = copy.deepcopy(current)
    spoil(spoilt)
    assert message in " ".join(breaks(current, spoilt))
