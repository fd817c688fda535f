"""Every question names its component alike, and treats a field alike."""

import inspect
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stored_fits import CHANNELS, TIMES, noise

import mne_bgam
from mne_bgam import OnsetResult, compare_measures, compare_onsets, study

pytestmark = pytest.mark.filterwarnings("ignore:.*(ambiguous|cuts off|This plan is)")
EARLY = np.interp(TIMES, [0.03, 0.1, 0.17], [0, 1, 0])
LATE = np.interp(TIMES, [0.25, 0.34, 0.45], [0, 1, 0])
AGES = {"age": np.arange(14.0)}


def two_components(seed, **options):
    """Fit a positive wave at Fz, and a later and larger negative one at Pz."""
    signal = np.zeros((8, len(TIMES)))
    signal[0], signal[5] = 5 * EARLY, -9 * LATE
    X = (noise(seed, 14, 8) + signal).mT
    return mne_bgam.estimate_onset(
        X, times=TIMES, coords={"channel": CHANNELS}, rng=0, **options
    )


@pytest.fixture(scope="module")
def field():
    return two_components(0)


def answers(result, other, **component):
    return {
        "measure": result.measure(**component),
        "latencies": result.latencies(**component)["latency"],
        "individuals": result.individuals(**component).to_data_frame()["onset"],
        "regression": mne_bgam.regress_latency(
            result, "~ age", covariates=AGES, **component
        ),
        "plan": study.plan(result, 10, n_datasets=2, verbose=False, **component),
        "onsets": compare_onsets(result, other, paired=False, **component).interval,
        "measures": compare_measures(result, other, paired=False, **component),
    }


def test_all_questions_take_the_same_arguments():
    methods = ("measure", "latencies", "plot_latencies", "individuals")
    questions = [getattr(OnsetResult, name) for name in methods]
    questions += [
        compare_onsets,
        compare_measures,
        mne_bgam.regress_latency,
        study.plan,
    ]
    for question in questions:
        names = inspect.signature(question).parameters.keys()
        assert names >= {"tmin", "tmax", "sign", "picks", "cluster"}, question


@pytest.mark.parametrize("picks", ["Pz", {"Pz": 1, "Cz": -1}])
def test_picks_after_the_fit_give_the_answers_of_picks_in_it(field, picks):
    window = {"tmin": 0.2, "tmax": 0.49}
    own = [two_components(seed, picks=picks) for seed in (0, 1)]
    expected = answers(*own, **window)
    for name, found in answers(field, two_components(1), picks=picks, **window).items():
        assert_allclose(found, expected[name], rtol=1e-4, atol=1e-7, err_msg=name)
    course = field.time_course(picks=picks)
    assert_allclose(course.cluster_p_values, own[0].cluster_p_values)
    assert course.onset_interval == own[0].onset_interval


@pytest.mark.parametrize(
    ("component", "onset", "peak"),
    [
        ({}, 0.25, 0.34),
        ({"sign": 1}, 0.03, 0.1),
        ({"tmin": 0, "tmax": 0.2}, 0.03, 0.1),
        ({"cluster": 0}, 0.03, 0.1),
        ({"cluster": -1}, 0.25, 0.34),
    ],
)
def test_each_question_finds_the_component_that_is_named(field, component, onset, peak):
    found = answers(field, two_components(1), **component)
    assert found["measure"].loc["peak_latency", "estimate"] == pytest.approx(
        peak, abs=0.015
    )
    assert found["latencies"].median() == pytest.approx(peak, abs=0.015)
    assert found["individuals"].median() == pytest.approx(onset, abs=0.025)
    assert found["onsets"][0] <= 0 <= found["onsets"][1]


def test_a_cluster_of_a_time_course_gives_its_window_and_sign():
    result = two_components(0, picks=["Fz", "Pz"])
    peaks = [result.measure(cluster=n).loc["peak_latency", "estimate"] for n in (0, 1)]
    assert_allclose(peaks, [0.1, 0.34], atol=0.015)
    with pytest.warns(RuntimeWarning, match="opposite signs"):
        found = compare_onsets(result, result, cluster=(1, 0))
    assert found.difference == pytest.approx(0.22, abs=0.04)
    with pytest.raises(ValueError, match="opposite signs"):
        compare_measures(result, result, cluster=(1, 0))


def test_a_plan_for_a_field_says_what_it_is_for(field):
    other = two_components(1)
    with pytest.warns(RuntimeWarning, match="as if its pattern were known"):
        table = study.plan(field, 10, n_datasets=2, delay=0.03, paired_with=other)
    assert table["delay_power"].item() == 1


@pytest.mark.parametrize(
    ("component", "message"),
    [
        ({"cluster": 5}, "from 0 to 1; got 5"),
        ({"cluster": 0, "sign": -1}, "no cluster 0 with"),
        ({"cluster": 0, "picks": "Pz"}, "Leave one of them out"),
        ({"tmin": -0.1, "tmax": -0.05}, "Name the places to average"),
    ],
)
def test_a_component_that_is_not_there_is_refused_alike(field, component, message):
    for question in (
        field.measure,
        field.latencies,
        field.individuals,
        partial(study.plan, field, 10),
    ):
        with pytest.raises(ValueError, match=message):
            question(**component)
