"""The saved format, its schema and its migrations."""

import dataclasses
import datetime
import errno
import json
import os

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE
from numpy.testing import assert_allclose, assert_array_equal
from saved_results import contents
from stored_fits import numbers_of, spread_over

from mne_bgam import compare_onsets, estimate_onset, read_onset, read_onsets
from mne_bgam.fit.saving import _migrations, _schema
from mne_bgam.fit.saving import _records as _saving
from mne_bgam.result import record_of, result_of

FORMAT_1 = json.loads((REFERENCE / "format_1_numbers.json").read_text())
FORMAT_2 = {
    file.name.replace("contents.json", name): read
    for file in sorted(REFERENCE.glob("format_2_*contents.json"))
    for name, read in json.loads(file.read_text()).items()
}


@pytest.mark.parametrize("kind", ["course", "sensors", "published", "nothing"])
def test_a_saved_result_comes_back_whole(evokeds, curves, tmp_path, kind):
    options = {
        "course": {"X": evokeds, "picks": "Pz"},
        "sensors": {"X": evokeds},
        "published": {
            "X": curves,
            "columns": {"value": "hits"},
            "model": "group",
            "family": "binomial",
        },
        "nothing": {"X": evokeds, "picks": "Oz"},
    }[kind]
    result = estimate_onset(contrast=CONTRAST, rng=0, **options)
    result.save(tmp_path / "a-onset.h5")
    again = read_onset(tmp_path / "a-onset.h5")
    np.testing.assert_equal(tuple(again), tuple(result))
    assert_array_equal(again.credible_interval(0.8), result.credible_interval(0.8))
    pd.testing.assert_frame_equal(again.to_data_frame(), result.to_data_frame())
    assert again.methods_paragraph() == result.methods_paragraph() and repr(
        again
    ) == repr(result)
    assert again.to_evoked().ch_names == result.to_evoked().ch_names
    assert len(again.plot().axes) == len(result.plot().axes)


@pytest.mark.parametrize("name", ["course", "field", "draws"])
def test_format_1_still_opens(name):
    """These files are never written again. Each was saved beside its table."""
    result = read_onset(REFERENCE / f"format_1_{name}-onset.h5")
    expected = pd.read_csv(REFERENCE / f"format_1_{name}.csv")
    numbers = expected.drop(columns="effect").select_dtypes("number").columns
    assert len(expected)
    assert_allclose(result.to_data_frame()[numbers], expected[numbers])
    low, high = result.credible_interval()
    assert ((low < result.mean) & (result.mean < high)).all()
    assert result.plot().axes and "cluster from" in result.methods_paragraph()


def test_overwrite_is_explicit(result, tmp_path):
    result.save(tmp_path / "a.h5")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.save(tmp_path / "a.h5")
    result.save(tmp_path / "a.h5", overwrite=True)
    assert os.listdir(tmp_path) == ["a.h5"]


@pytest.mark.parametrize(
    "failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "disk full")]
)
def test_a_failed_save_leaves_the_earlier_file(result, tmp_path, monkeypatch, failure):
    (tmp_path / "a.h5").write_bytes(b"earlier")

    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        result.save(tmp_path / "a.h5", overwrite=True)
    assert (
        os.listdir(tmp_path) == ["a.h5"]
        and (tmp_path / "a.h5").read_bytes() == b"earlier"
    )


def test_files_that_cannot_be_read_say_why(result, tmp_path):
    path = tmp_path / "a.h5"
    result.save(path)
    whole = path.read_bytes()
    for attributes, message in (
        ({"version": 3}, "newer mne_bgam"),
        ({"format": "x"}, "not an mne_bgam"),
    ):
        with h5py.File(path, "a") as file:
            file.attrs.update(attributes)
        with pytest.raises(ValueError, match=message):
            read_onset(path)
    for content in (whole[: len(whole) // 2], b"text", b""):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated, damaged or not an HDF5"):
            read_onset(path)


@pytest.mark.parametrize("name", FORMAT_1)
def test_format_1_has_the_numbers_that_its_release_read(name, tmp_path):
    old = read_onset(REFERENCE / f"format_1_{name}-onset.h5")
    old.save(tmp_path / "new.h5")
    with h5py.File(tmp_path / "new.h5") as file:
        assert file.attrs["version"] == 2
    for result in (old, read_onset(tmp_path / "new.h5")):
        found = numbers_of(result)
        found |= {
            k: spread_over(getattr(result, k)) for k in ("stat_obs", "odds", "observed")
        }
        found |= {
            f"condition {k}": spread_over(v) for k, v in result.condition_means.items()
        }
        for quantity, expected in FORMAT_1[name].items():
            assert_allclose(found[quantity], expected, rtol=1e-5, err_msg=quantity)
        assert result.plot().axes and "cluster from" in result.methods_paragraph()
        assert "posterior medians" not in result.methods_paragraph()


def test_format_1_keeps_what_later_calls_need():
    course, source = (
        read_onset(REFERENCE / f"format_1_{name}-onset.h5")
        for name in ("course", "source")
    )
    assert len(course.individuals().participants) == 8
    assert course.to_inference_data().posterior["effect"].shape == (4, 1000, 21)
    assert source.to_source_estimate().subject == "fsaverage"


@pytest.mark.parametrize("name", FORMAT_2)
def test_format_2_has_the_numbers_and_words_that_its_release_read(name, tmp_path):
    old = read_onsets(REFERENCE / f"{name}-onset.h5")
    old.save(tmp_path / "new.h5")
    for results in (old, read_onsets(tmp_path / "new.h5")):
        assert list(results) == list(FORMAT_2[name])
        for term, expected in FORMAT_2[name].items():
            found = contents(results[term])
            for quantity, values in expected["numbers"].items():
                assert_allclose(
                    found["numbers"][quantity], values, rtol=1e-5, err_msg=quantity
                )
            assert found | {"numbers": None} == expected | {"numbers": None}
    assert old.plot().axes


def test_format_2_keeps_what_later_calls_need():
    course, sensors, items, levels, groups = (
        read_onset(REFERENCE / f"format_2_{name}-onset.h5")
        for name in ("course", "sensors", "items", "levels", "groups")
    )
    assert len(course.individuals().participants) == 16
    for result, picks in ((course, None), (sensors, "Pz"), (items, None)):
        peak = result.measure(0.05, 0.45, picks=picks).loc["peak_latency", "estimate"]
        assert peak == pytest.approx(0.2, abs=0.03)
    low, high = compare_onsets(levels, groups, paired=False).interval
    assert -0.3 < low < 0 < high < 0.3


def rewrite(path, change):
    """Change the fields of the result in a file's JSON."""
    with h5py.File(path, "a") as file:
        tree = json.loads(file["tree"][...].tobytes())
        change(tree["result"])
        del file["tree"]
        file["tree"] = np.frombuffer(json.dumps(tree).encode(), np.uint8)


def test_fields_are_read_by_name_and_an_unknown_one_is_passed_over(result, tmp_path):
    def reorder(fields):
        fields["later"] = 1
        fields["stat_obs"] = fields.pop("stat_obs")

    result.save(tmp_path / "a.h5")
    rewrite(tmp_path / "a.h5", reorder)
    np.testing.assert_equal(tuple(read_onset(tmp_path / "a.h5")), tuple(result))


def test_a_field_added_with_a_default_leaves_old_files_readable(
    result, tmp_path, monkeypatch
):
    result.save(tmp_path / "a.h5")
    rewrite(tmp_path / "a.h5", lambda fields: fields.pop("label"))
    with pytest.raises(
        ValueError, match="format 2: its result lacks the field 'label'"
    ):
        read_onset(tmp_path / "a.h5")
    fields = _schema.SCHEMA["result"]
    monkeypatch.setitem(
        fields, "label", dataclasses.replace(fields["label"], default="x")
    )
    assert read_onset(tmp_path / "a.h5").label == "x"


def test_a_field_of_the_wrong_type_is_named(result, tmp_path):
    result.save(tmp_path / "a.h5")
    rewrite(tmp_path / "a.h5", lambda fields: fields.update(chance="half"))
    with pytest.raises(ValueError, match="'chance' is not a number"):
        read_onset(tmp_path / "a.h5")


def test_every_version_has_a_step_and_every_attribute_a_field():
    assert list(_migrations.STEPS) == list(range(1, _schema.VERSION))
    unsaved = dict.fromkeys(["dataset", "joint_dataset"], {"layout", "cells", "levels"})
    for kind, cls in _saving.CLASSES.items():
        attributes = {field.name for field in dataclasses.fields(cls)}
        fields = set(_schema.SCHEMA[kind]) - {"note_kinds"}
        assert attributes - unsaved.get(kind, set()) == fields


def test_there_is_room_for_unsigned_clusters_and_joint_contrasts(result, tmp_path):
    record = record_of(result)
    joint = dataclasses.replace(
        record,
        clusters=[dataclasses.replace(c, sign=0) for c in record.clusters],
        dataset=dataclasses.replace(
            record.dataset, design=np.eye(12, 3), contrast=np.eye(3)[1:]
        ),
    )
    result_of(joint).save(tmp_path / "a.h5")
    again = read_onset(tmp_path / "a.h5")
    assert_array_equal(record_of(again).dataset.contrast, np.eye(3)[1:])
    assert list(again.to_data_frame()["sign"]) == [0]
    assert "found a cluster from" in again.methods_paragraph() and again.plot().axes


def assert_anonymous(result, folder):
    result.save(folder / "a.h5")
    evoked = result.to_evoked()
    evoked.save(folder / "a-ave.fif")
    with h5py.File(folder / "a.h5") as file:
        stored = file["tree"][...].tobytes() + (folder / "a-ave.fif").read_bytes()
    for secret in (b"Firstname", b"Lastname", b"record-1", b"1990-01", b"2019-03"):
        assert secret not in stored
    assert evoked.info["subject_info"] is None and evoked.info["meas_date"] is None


@pytest.mark.parametrize("picks", [None, "Pz"])
def test_a_groups_result_identifies_nobody(evokeds, tmp_path, picks):
    person = {"first_name": "Firstname", "last_name": "Lastname", "his_id": "record-1"}
    for evoked in sum(evokeds, []):
        evoked.info["subject_info"] = person | {"birthday": datetime.date(1990, 1, 2)}
        evoked.info["description"] = "Lastname, second visit"
        evoked.set_meas_date(datetime.datetime(2019, 3, 4, tzinfo=datetime.UTC))
    assert_anonymous(estimate_onset(evokeds, contrast=CONTRAST, picks=picks), tmp_path)
    assert evokeds[0][0].info["subject_info"]["last_name"] == "Lastname"


def test_a_group_saved_in_format_1_identifies_nobody_once_read(tmp_path):
    path = REFERENCE / "format_1_sensors-onset.h5"
    with h5py.File(path) as file:
        assert b"Lastname" in file["tree"][...].tobytes()
    assert_anonymous(read_onset(path), tmp_path)
