"""Programs written against a release keep working."""

import copy
import dataclasses
import inspect
import json
import pkgutil
import typing

import pytest
from conftest import REFERENCE
from public_interface import breaks, describe

from mne_bgam import (
    BayesianOnset,
    BayesianWindow,
    OnsetResult,
    OnsetResults,
    estimate_onset,
)
from mne_bgam.fit._keywords import OnsetKeywords, WindowKeywords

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


def test_no_public_function_returns_any(current):
    for path in current["signatures"]:
        thing = pkgutil.resolve_name(path)
        if inspect.isfunction(thing):
            assert thing.__annotations__["return"] is not typing.Any, path


def test_estimate_onset_says_what_each_call_returns():
    returns = [
        f.__annotations__["return"] for f in typing.get_overloads(estimate_onset)
    ]
    assert returns[:4] == [OnsetResult, OnsetResults, OnsetResult, OnsetResults]
    assert issubclass(OnsetResults, dict)


@pytest.mark.parametrize(
    ("keywords", "estimator", "apart"),
    [
        (
            OnsetKeywords,
            BayesianOnset,
            {"formula", "term", "pairwise", "regions", "by"},
        ),
        (WindowKeywords, BayesianWindow, set()),
    ],
)
def test_typed_keywords_are_the_estimators(keywords, estimator, apart):
    names = {*estimator().get_params(), *inspect.signature(estimator().fit).parameters}
    assert set(keywords.__annotations__) == names - apart - {"X"}
    for option in dataclasses.fields(estimator):
        assert keywords.__annotations__[option.name] == option.type
