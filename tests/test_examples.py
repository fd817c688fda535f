"""The examples in the docstrings run, and print what they say."""

import doctest
import pkgutil

import pytest


@pytest.mark.filterwarnings("ignore:.*is ambiguous")
@pytest.mark.parametrize(
    "name",
    [
        "estimate_onset",
        "estimate_window",
        "compare_onsets",
        "compare_measures",
        "OnsetResult.measure",
        "study.plan",
    ],
)
def test_example(name):
    (test,) = doctest.DocTestFinder().find(
        pkgutil.resolve_name(f"mne_bgam:{name}"), name
    )
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted > 2 and not outcome.failed
