import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, assert_same_clusters, long_table
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from mne_bgam import BayesianOnset, estimate_onset
from mne_bgam.clusters._randomise import randomisations

TIMES = np.arange(40) / 100
BUMP = np.interp(TIMES, [0.1, 0.2, 0.3], [0, 1, 0])
INFO = mne.create_info(["Cz"], 100.0, "eeg")


def noise(rng, *shape):
    return 2 * ndimage.gaussian_filter1d(rng.normal(size=(*shape, 40)), 1)


def epochs_of(data, **metadata):
    return mne.EpochsArray(data[:, None], INFO, metadata=pd.DataFrame(metadata))


@pytest.fixture(scope="module")
def trials():
    """Kind has an effect of 3, rt a slope of 1 that grows with age, and side none."""
    rng, X = np.random.default_rng(0), []
    age = rng.uniform(20, 60, 14)
    for years in age:
        kind, side = np.arange(40) % 2, np.arange(40) // 20
        rt = kind + rng.normal(size=40)
        size = 3 * kind + rt * (1 + (years - age.mean()) / 15)
        labels = {
            "kind": np.array(["a", "b"])[kind],
            "side": np.array(["l", "r"])[side],
        }
        X.append(epochs_of(noise(rng, 40) + np.outer(size, BUMP), rt=rt, **labels))
    return X, age


def test_groups_use_welchs_statistic():
    rng, groups = (
        np.random.default_rng(0),
        np.repeat(["old", "young", "other"], [8, 16, 4]),
    )
    X = noise(rng, 28) * (1 + (groups == "old"))[:, None] + 6 * np.outer(
        groups == "old", BUMP
    )
    result = estimate_onset(
        X, times=TIMES, groups=groups, contrast=("old", "young"), rng=0
    )
    assert_allclose(
        result._record.dataset.effect.t,
        stats.ttest_ind(X[:8], X[8:24], equal_var=False)[0],
    )
    assert result.n_observations == 24 and result.mask[20] and not result.mask[:6].any()


def test_each_randomised_statistic_is_that_of_the_rearranged_rows():
    rng = np.random.default_rng(0)
    covariates = {"a": rng.normal(size=15), "b": rng.normal(size=15)}
    sample = estimate_onset(
        noise(rng, 15), times=TIMES, formula="a + b", covariates=covariates, term="b"
    )._record.dataset
    for scheme in randomisations(sample, 5, 0, rng):
        for number, found in enumerate(scheme.scores(slice(None))):
            design = (
                scheme.design
                if scheme.order is None
                else scheme.design[scheme.order[:][number]]
            )
            values = scheme.signs[:][number, :, None] * scheme.residuals
            inverse = np.linalg.pinv(design)
            squares = (values - design @ inverse @ values) ** 2
            variance = (inverse[2] ** 2 / (1 - np.diag(design @ inverse))) @ squares
            assert_allclose(found, inverse[2] @ values / np.sqrt(variance), atol=1e-4)


def test_an_interaction_by_groups_and_by_formula(study):
    table = long_table(study)
    table["group"] = np.where(table["participant"].str[1:].astype(int) < 6, "x", "y")
    table.loc[table["group"] == "x", "value"] *= -1
    by_groups = estimate_onset(
        table, contrast=CONTRAST, groups="group", group_contrast=("y", "x"), rng=0
    )
    by_formula = estimate_onset(table, formula="~ group * condition", rng=0)
    assert list(by_formula) == ["group", "condition", "group:condition"]
    assert_same_clusters(by_groups, by_formula["group:condition"])
    assert_allclose(by_groups.observed, 2 * study.to_array().mean(axis=0))
    assert_allclose(by_groups.observed, by_formula["group:condition"].observed)
    assert not by_formula["condition"].mask.any()


def test_trial_slopes_are_mnes_regressions(trials):
    X = trials[0]
    betas = []
    for own in X:
        design = np.c_[np.ones(40), own.metadata["kind"] == "b", own.metadata["rt"]]
        betas.append(
            mne.stats.linear_regression(own, design, ["i", "kind", "rt"])[
                "rt"
            ].beta.data[0]
        )
    result = estimate_onset(X, formula="~ kind + rt", term="rt")
    assert_allclose(result.observed, np.mean(betas, axis=0))


def test_each_term_gets_its_own_planted_effect(trials):
    X, age = trials
    estimator = BayesianOnset(rng=0).fit(
        X, formula="~ kind + side + rt * age", covariates={"age": age}
    )
    found = estimator.results_
    for term, size in {"kind": 3, "rt": 1, "rt:age": 1 / 15}.items():
        assert found[term].mask[20] and found[term].mean[20] == pytest.approx(
            size, rel=0.2
        )
    assert not found["side"].mask.any() and found["kind"].label == "b - a"
    assert len(estimator.plot()) == 5
    with pytest.raises(AttributeError, match=r"results_\[term\]"):
        _ = estimator.result_


def test_a_factor_of_three_levels_gives_two_contrasts():
    rng, level = np.random.default_rng(0), np.arange(60) % 3
    epochs = epochs_of(noise(rng, 60) + 4 * np.outer(level == 2, BUMP), dose=level)
    found = estimate_onset(epochs, formula="~ C(dose)", rng=0)
    assert {name: r.mask[20] for name, r in found.items()} == {
        "C(dose)[1]": False,
        "C(dose)[2]": True,
    }


def null_rate(fit, count=120):
    """At a true rate of 5%, over 13 of 120 has a probability of 0.003."""
    rng = np.random.default_rng(1)
    return sum(fit(rng).mask.any() for _ in range(count))


@pytest.mark.slow
def test_a_small_noisy_group_gives_few_false_clusters():
    small = np.arange(32) < 8

    def fit(rng):
        X = noise(rng, 32) * (1 + 3 * small)[:, None]
        return estimate_onset(
            X, times=TIMES, groups=small, contrast=(True, False), rng=rng
        )

    assert null_rate(fit) <= 13


@pytest.mark.slow
def test_a_null_covariate_beside_a_strong_one_gives_few_false_clusters():
    def fit(rng):
        age = rng.normal(size=25)
        known = {"age": age, "score": age + rng.normal(size=25)}
        X = noise(rng, 25) + 10 * np.outer(age, BUMP)
        return estimate_onset(
            X,
            times=TIMES,
            formula="age + score",
            covariates=known,
            term="score",
            rng=rng,
        )

    assert null_rate(fit) <= 13


@pytest.mark.parametrize(("carriers", "general"), [(2, False), (12, True)])
def test_an_effect_of_a_few_items_is_not_called_general(carriers, general):
    rng, item = np.random.default_rng(0), np.arange(24)
    effect = np.outer(item < carriers, BUMP) * 24 / carriers
    X = [
        epochs_of(noise(rng, 24) + effect, kind=item < 12, word=item) for _ in range(16)
    ]
    options = {"formula": "~ kind", "term": "kind", "rng": 0}
    assert estimate_onset(X, **options).mask[20]
    assert estimate_onset(X, items="word", **options).mask[20] == general


def test_gaps_use_what_is_there():
    rng = np.random.default_rng(0)
    X = noise(rng, 15) + 3 * BUMP
    X[:4, 15:25] = np.nan
    with pytest.warns(RuntimeWarning, match="11 to 15 participants"):
        result = estimate_onset(X, times=TIMES, rng=0)
    assert_allclose(
        result._record.dataset.effect.t, stats.ttest_1samp(X, 0, nan_policy="omit")[0]
    )
    assert result.mask[15:25].all()


def test_blinks_and_a_missing_condition(study):
    table = long_table(study)
    table.loc[(table["trial"] < 9) & table["time"].between(0.2, 0.3), "value"] = np.nan
    table = table.query("participant != 'p3' or condition == 'effect'")
    with pytest.warns(RuntimeWarning, match="participant 'p3'. 11 remain"):
        result = estimate_onset(table, contrast=CONTRAST)
    means = (
        table.query("participant != 'p3'")
        .groupby(["condition", "time"])["value"]
        .mean()
    )
    assert_allclose(result.observed, means["effect"] - means["control"])


def test_trials_without_a_predictor_are_reported(trials):
    epochs = trials[0][0].copy()
    epochs.metadata = epochs.metadata.assign(
        rt=epochs.metadata["rt"].mask(np.arange(40) < 3)
    )
    with pytest.warns(RuntimeWarning, match="Left out"):
        result = estimate_onset(epochs, formula="~ rt", term="rt")
    assert_allclose(
        result.observed, estimate_onset(epochs[3:], formula="~ rt", term="rt").observed
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "~ rt + I(2 * rt)"}, r"'I\(2 \* rt\)' is collinear"),
        ({"formula": "~ frequency"}, "'frequency', which is in neither"),
        ({"formula": "~ kind + (1 | participant)"}, "varies by participant already"),
        ({"formula": "~ rt", "term": "age"}, "term='age' is not in the formula"),
        (
            {"formula": "~ g", "covariates": {"g": ["a"] + ["b"] * 13}},
            "'g'.*cell 'a' has 1",
        ),
        (
            {
                "formula": "~ g * h",
                "covariates": {
                    "g": list("aaaaaaabbbbbbb"),
                    "h": list("xxxxyyyxxxxxxx"),
                },
            },
            "'g:h'.*cell 'b', 'y' has 0",
        ),
        ({"formula": "~ g", "covariates": {"g": [1, 2]}}, "one row for each of the 14"),
        (
            {"groups": ["a"] + ["b"] * 13, "contrast": ("a", "b")},
            "'a' has 1 participant",
        ),
        ({"groups": ["a", "b"], "contrast": ("a", "b")}, "2 labels for 14"),
        ({"groups": ["a", "b"] * 7}, "The groups are 'a', 'b'"),
        ({"items": "word"}, "items='word' is not in the metadata"),
    ],
)
def test_designs_that_cannot_be_estimated_name_the_term(trials, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_onset(trials[0], **options)
