"""Notes have a code and a severity, and users get their text."""

import dataclasses
import warnings

import pytest
from conftest import REFERENCE
from saved_results import with_notes

from mne_bgam import read_onset
from mne_bgam.result import record_of


@pytest.fixture(scope="module")
def heard():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return with_notes(), [str(one.message) for one in caught]


def test_the_warnings_are_the_notes_of_that_severity(heard):
    result, said = heard
    notes = record_of(result).notes
    assert [note.code for note in notes] == [
        "standard_neighbours",
        "missing_values",
        "starts_before_zero",
        "uneven_baseline",
    ]
    assert said == [note.text for note in notes if note.severity == "warning"]
    assert len(said) == 1 and {type(note) for note in result.notes} == {str}


def test_codes_are_saved(heard, tmp_path):
    heard[0].save(tmp_path / "a.h5")
    assert record_of(read_onset(tmp_path / "a.h5")).notes == record_of(heard[0]).notes


def test_a_fields_notes_on_times_are_not_repeated_for_its_curve(heard):
    old = read_onset(REFERENCE / "format_2_5b77c21_notes-onset.h5")
    for result in (heard[0], old):
        codes = [note.code for note in record_of(result.time_course()).notes]
        assert codes.count("uneven_baseline") == 1 and len(codes) == 4


def test_a_note_that_a_user_adds_is_printed_whatever_its_words(heard):
    mine = "The baseline is that of the first visit."
    result = dataclasses.replace(heard[0], notes=[*heard[0].notes, mine])
    assert mine in repr(result) and mine in result.time_course().notes
