"""What a user reads: units, digits and notes."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import mne_bgam


@pytest.fixture(scope="module")
def result():
    epochs = mne_bgam.study.simulate(jitter=0, rng=0).to_epochs()
    return mne_bgam.estimate_onset(
        epochs, contrast=("effect", "control"), picks="Cz", rng=0
    )


def test_measures_keep_si_values_and_print_in_ms_and_microvolts(result):
    table = result.measure(tmin=0.1, tmax=0.4)
    peak, size = table.estimate[["peak_latency", "peak_amplitude"]]
    assert isinstance(table, pd.DataFrame) and 0.2 < peak < 0.3
    for text in (
        str(table),
        table._repr_html_(),
        str(pickle.loads(pickle.dumps(table))),
    ):
        assert f"{1e3 * peak:.0f} ms" in text and f"{1e6 * size:.3g} µV" in text


def test_a_changed_table_prints_its_new_values(result):
    table = result.measure(tmin=0.1, tmax=0.4)
    assert " ms" not in str(table * 2) + str(table.head(2))
    table.loc["peak_latency", "estimate"] = 77.0
    assert "77.0" in str(table).replace("7.700000e+01", "77.0")
    assert " ms" not in str(table) + table._repr_html_()


def test_a_difference_of_onsets_prints_in_ms():
    difference = mne_bgam.OnsetDifference(0.0123456, (-np.inf, 0.03), 0.9, True, 0.5)
    assert "12 [open, 30] ms" in repr(difference)
    brainstem = mne_bgam.OnsetDifference(0.00042, (0.00011, 0.00074), 0.9, True, 0.5)
    assert "0.4 [0.1, 0.7] ms" in repr(brainstem)


def test_latencies_and_their_regression_describe_the_matching_once(result):
    window = {"tmin": 0.1, "tmax": 0.4}
    ages = {"age": np.arange(result.n_observations, dtype=float)}
    tables = [
        result.latencies(**window),
        mne_bgam.regress_latency(result, "~ age", covariates=ages, **window),
    ]
    for asked in (tables, tables[1:]):
        text = result.methods_paragraph(tables=asked)
        assert text.count("by shifting and scaling") == text.count("regressed on") == 1


@pytest.mark.parametrize(("rate", "has_decimals"), [(128, False), (2048, True)])
def test_times_have_no_more_digits_than_the_sampling_rate(rate, has_decimals):
    X = np.random.default_rng(0).normal(size=(20, 100))
    X[:, 41:71] += 2
    result = mne_bgam.estimate_onset(X, times=np.arange(100) / rate, rng=0)
    text = f"{result} {result.methods_paragraph()}"
    assert bool(re.search(r"\d\.\d (ms|\[)", text)) == has_decimals


def test_the_paragraph_names_the_two_stage_model(result):
    text = result.methods_paragraph()
    assert "two-stage" in text and "multilevel" not in text
    assert not result.notes


def test_the_paragraph_gives_the_groups_and_what_was_missing_and_notes_say_it_once():
    X = np.random.default_rng(0).normal(size=(20, 100))
    X[:12, 40:70] += 2
    X[:, 10:15], X[0] = np.nan, np.nan
    groups = ["patient"] * 12 + ["control"] * 8
    with pytest.warns(RuntimeWarning, match="missing|Left out"):
        result = mne_bgam.estimate_onset(
            X,
            times=np.arange(100) / 250,
            groups=groups,
            contrast=("patient", "control"),
            rng=0,
        )
    text = result.methods_paragraph()
    assert "Of the 20 participants in the data, 19 entered" in text
    assert "patient (n = 11) and control (n = 8)" in text and "missing in 5% " in text
    assert len(result.notes) == 2 and "fewer than 3" in result.notes[1]


def test_the_other_results_print_in_ms_too(result):
    influence, individuals = result.influence(), result.individuals()
    onset, peak, _ = influence.iloc[0]
    assert f"{1e3 * onset:.0f} ms" in str(influence)
    assert f"{1e6 * peak:.3g} µV" in influence._repr_html_()
    first = 1e3 * individuals.to_data_frame().iloc[0, 1:4]
    assert "{:.0f} [{:.0f}, {:.0f}]".format(*first) in str(individuals)
    study = mne_bgam.study.simulate(rng=0)
    compared = mne_bgam.study.compare_methods(
        study.to_array(), ["holm"], times=study.times
    )
    assert f"{1e3 * compared.to_data_frame().onset[0]:.0f} ms" in str(compared)
