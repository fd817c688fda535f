"""Figures, tables and reports."""

import dataclasses

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_bgam import estimate_onset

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


def test_a_replaced_label_reaches_the_words(result):
    assert "renamed at Cz" in repr(dataclasses.replace(result, label="renamed"))


@pytest.mark.parametrize(
    ("term", "done"),
    [
        ("Intercept", "from 1024 sign flips."),
        ("age", "1024 sign flips and 1024 permutations"),
    ],
)
def test_the_methods_paragraph_names_the_randomisations_that_ran(X, times, term, done):
    age = np.linspace(-1, 1, 12)
    X = X + 2 * np.outer(age, X.mean(axis=0))
    result = estimate_onset(
        X, times=times, formula="~ age", covariates={"age": age}, term=term, rng=0
    )
    assert done in result.methods_paragraph()


def test_an_edge_set_by_a_rule_is_shown_beside_the_median_of_its_interval(X, times):
    result = estimate_onset(X, times=times, rope=0.5, rng=0)
    row = result.to_data_frame().iloc[0]
    assert row.onset_low < row.onset_median < row.onset
    assert f"{1e3 * row.onset:.0f} (median {1e3 * row.onset_median:.0f} [" in repr(
        result
    )
    assert "passes that margin" in result.methods_paragraph()


def test_a_reports_titles_are_escaped_once_and_it_lists_who_went_in(result, tmp_path):
    report = mne.Report()
    result.add_to_report(report, title="A & <script>alert(1)")
    report.save(tmp_path / "r.html", open_browser=False)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "A &amp; &lt;script&gt;" in page and "<script>alert" not in page
    assert "&amp;amp; &amp;lt;" not in page and "<th>trials: effect</th>" in page
