"""Figures, reports and files."""

import errno
import os

import h5py
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE
from numpy.testing import assert_allclose, assert_array_equal

from mne_bgam import estimate_onset, read_onset

HOSTILE = "=<script>$\\frac$"


@pytest.fixture
def hostile(X, times):
    return estimate_onset(
        {HOSTILE: X, "b": 0 * X}, times=times, contrast=(HOSTILE, "b")
    )


def test_table_starts_with_the_promised_columns(result):
    promised = "sign onset offset duration peak_time peak p_value "
    promised += "onset_low onset_high offset_low offset_high"
    row = result.to_data_frame().iloc[0]
    assert list(row.index[:11]) == promised.split()
    assert (
        row.peak == result.mean.max()
        and row.peak_time == result.times[result.mean.argmax()]
    )
    assert (row.onset_low, row.onset_high) == result.onset_interval


def test_figure_shows_the_table_in_ms_and_microvolts(result):
    effect, odds = result.plot().axes
    span = effect.patches[0]
    assert_allclose(
        [span.get_x(), span.get_x() + span.get_width()],
        [1e3 * result.onset, 1e3 * result.offset],
    )
    lines = {line.get_label(): line for line in effect.lines}
    assert_allclose(lines["Posterior, 95% band"].get_ydata(), 1e6 * result.mean)
    assert_allclose(
        lines["Edge, 95% interval"].get_xdata(), 1e3 * np.array(result.onset_interval)
    )
    assert (effect.get_ylabel(), odds.get_xlabel(), odds.get_yscale()) == (
        "µV",
        "Time (ms)",
        "log",
    )
    figure, ax = plt.subplots()
    assert result.plot(axes=ax, show=False) is figure and figure.axes == [ax]


def test_evoked_keeps_channel_and_times(result):
    evoked = result.to_evoked()
    assert evoked.ch_names == ["Cz"] and evoked.nave == 12
    assert_allclose(evoked.times, result.times)
    assert_array_equal(evoked.data[0], result.mean)


def test_methods_paragraph_has_settings_versions_and_numbers(result):
    text = result.methods_paragraph()
    for part in (
        "12 participants",
        "reached 20",
        mne.__version__,
        f"from {1e3 * result.onset:.0f} [",
    ):
        assert part in text


def test_labels_stay_text(hostile, tmp_path):
    hostile.plot().canvas.draw()
    report = mne.Report()
    hostile.add_to_report(report)
    for page in (hostile._repr_html_(), "".join(report.html)):
        assert "<script>" not in page and "&lt;script&gt;" in page
    hostile.to_csv(tmp_path / "t.csv")
    written = pd.read_csv(tmp_path / "t.csv")
    assert (
        written["effect"][0].startswith("'=") and written["onset"][0] == hostile.onset
    )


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
