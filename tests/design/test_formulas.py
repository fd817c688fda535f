"""Formulas beside the other features: transforms, pairs, families, words and files."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from smooth_noise import TIMES, WAVE, fit, noise

from mne_bgam import study
from mne_bgam.cli import main

AGE = np.random.default_rng(0).uniform(20, 70, 24)
CURVES = noise(np.random.default_rng(1), 24) + np.outer(AGE / 10, WAVE)
PEOPLE = {"age": AGE, "age (y)": AGE, "patient": np.arange(24) % 3 == 0}


@pytest.fixture(scope="module")
def two_factors():
    """Both factors have the levels no and yes, and only the cue has an effect."""
    rng = np.random.default_rng(2)
    keys = [range(10), ["no", "yes"], ["no", "yes"], TIMES]
    index = pd.MultiIndex.from_product(keys, names=["id", "cue", "gain", "time"])
    table = pd.DataFrame({"value": noise(rng, 40).ravel()}, index).reset_index()
    table["value"] += 4 * np.tile(WAVE, 40) * (table["cue"] == "yes")
    return table.rename(columns={"id": "participant"})


@pytest.mark.parametrize(
    ("term", "factor"),
    [
        ("center(age)", 1),
        ("scale(age)", AGE.std(ddof=1)),
        ("scale(`age (y)`)", AGE.std(ddof=1)),
        ("I(Q('age (y)') / 10)", 10),
    ],
)
def test_a_transform_rescales_the_slope(term, factor):
    (result,) = fit(CURVES, formula=f"~ {term}", covariates=PEOPLE).values()
    assert_allclose(result.observed, factor * np.polyfit(AGE, CURVES, 1)[0], atol=1e-8)


def test_a_curve_has_the_spread_of_its_fitted_values():
    fitted = np.vander(AGE, 4) @ np.polyfit(AGE, CURVES, 3)
    for term in ("poly(age, 3)", "bs(age, df=3)"):
        found = fit(CURVES, formula=f"~ {term}", covariates=PEOPLE, omnibus=True)
        assert_allclose(found[term].observed, fitted.std(axis=0), atol=1e-6)


def test_true_and_false_are_two_groups():
    words = {"patient": np.where(PEOPLE["patient"], "yes", "no")}
    X = CURVES + 4 * np.outer(PEOPLE["patient"], WAVE)
    one, other = (
        fit(X, formula="~ patient", covariates=sheet, term="patient").measure(0.05, 0.4)
        for sheet in (PEOPLE, words)
    )
    assert_allclose(one, other, rtol=1e-6)


def test_a_covariate_does_not_replace_a_column_of_trials(two_factors):
    sheet = pd.DataFrame({"participant": range(10), "cue": ["no", "yes"] * 5})
    with pytest.warns(RuntimeWarning, match="'cue' is both in the data"):
        found = fit(two_factors, times=None, formula="~ cue", covariates=sheet)["cue"]
    assert found.observed.max() == pytest.approx(4, abs=0.8)


@pytest.mark.parametrize("pairwise", [False, True])
def test_terms_with_the_same_levels_stay_apart(two_factors, pairwise, tmp_path):
    results = fit(two_factors, times=None, formula="~ cue + gain", pairwise=pairwise)
    assert [result.mask.any() for result in results.values()] == [True, False]
    results.to_csv(tmp_path / "clusters.csv")
    assert pd.read_csv(tmp_path / "clusters.csv").iloc[0, 0].startswith("cue: ")
    text = results.methods_paragraph()
    assert "~ cue + gain" in text
    assert "For the effect of cue (" in text and "For the effect of gain (" in text
    report = mne.Report()
    results.add_to_report(report)
    assert all(f"{name}: " in "".join(report.html) for name in ("cue", "gain"))


def test_methods_give_each_results_own_margin():
    rng = np.random.default_rng(3)
    X = {name: sd * noise(rng, 12) for name, sd in zip("abc", (0.2, 0.2, 3))}
    results = fit(X, contrast=tuple("abc"), pairwise=True, rope="baseline")
    text = results.methods_paragraph()
    for name, result in results.items():
        own = text.split(f"For condition {name.replace('-', 'minus')}, candidate")[
            1
        ].split("reached")[0]
        assert f"more than {result.rope:.3g}" in own


def test_methods_name_the_residual_sd_beside_a_covariate():
    result = fit(CURVES, formula="~ age + patient", covariates=PEOPLE, term="age")
    table, design = (
        result.measure(0.05, 0.4),
        np.c_[AGE, PEOPLE["patient"], AGE * 0 + 1],
    )
    slopes, (squares,), *_ = np.linalg.lstsq(design, CURVES[:, 15:51].mean(axis=1))
    expected = slopes[0] * AGE.std() / np.sqrt(squares / 21)
    assert table.loc["effect_size", "estimate"] == pytest.approx(expected)
    assert "regression's residuals" in table.attrs["methods"]


def test_counts_give_one_result_by_contrast_and_by_formula():
    rng, tries = np.random.default_rng(4), 30
    X = {
        c: rng.binomial(tries, 0.4 + h * WAVE, (14, 60))
        for c, h in zip("abc", (0, 0.3, 0))
    }
    given = {"totals": tries, "family": "binomial"}
    pair = {name: X[name] for name in "ab"}
    by_contrast = fit(pair, contrast=("b", "a"), **given)
    by_formula = fit(pair, formula="~ condition", term="condition", **given)
    assert_allclose(
        by_formula.credible_interval(), by_contrast.credible_interval(), atol=1e-6
    )
    omnibus = fit(X, contrast=tuple("abc"), **given)
    expected = np.std([counts.mean(axis=0) / tries for counts in X.values()], axis=0)
    assert_allclose(omnibus.observed, expected, atol=1e-8)
    assert omnibus.mask.any() and "identity link" in omnibus.methods_paragraph()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("between", [False, True])
def test_planned_power_of_an_omnibus_test_is_that_of_new_data(between):
    rng = np.random.default_rng(5)

    def analysed(n, height):
        X = {c: noise(rng, n) + h * height * WAVE for c, h in zip("abc", (1, 0, 0.4))}
        if not between:
            return fit(X, contrast=tuple("abc"))
        groups = np.repeat(list("abc"), n)
        return fit(np.vstack(list(X.values())), groups=groups, contrast=tuple("abc"))

    size = 36 if between else 12
    planned = study.plan(analysed(60, 3), size, scale=0.3, n_datasets=60)["power"][0]
    real = np.mean([analysed(12, 0.9).mask[WAVE > 0].any() for _ in range(60)])
    assert 0.25 < real < 0.9 and planned == pytest.approx(real, abs=0.22)


def test_the_command_measures_the_terms_that_have_a_sign(two_factors, tmp_path, capsys):
    table = pd.concat(
        [two_factors, two_factors.query("gain == 'no'").assign(gain="big")]
    )
    table.to_csv(tmp_path / "data.csv", index=False)
    asked = ["--formula", "~ gain + cue", "--omnibus", "--measure", "0.05", "0.4"]
    written = ["--measure-table", str(tmp_path / "measures.csv")]
    assert main([str(tmp_path / "data.csv"), *asked, *written]) == 0
    assert len(pd.read_csv(tmp_path / "measures.csv")) == 7
    assert "gets nothing from --measure" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(4))
def test_high_leverage_leaves_bell_and_mccaffreys_degrees_of_freedom(seed):
    rng, patient = np.random.default_rng(seed), np.arange(18) < 5
    age, X = rng.uniform(20, 60, 18), noise(rng, 18) + 30 * np.outer(patient, WAVE)
    people = {"age": age, "group": np.where(patient, "y", "x")}
    result = fit(X, formula="age * group", covariates=people, term="group")
    age, group = age - age.mean(), patient - 0.5
    design = np.c_[np.ones(18), age, group, age * group]
    residual = np.eye(18) - design @ np.linalg.pinv(design)
    product = (np.linalg.pinv(design)[2] ** 2 / np.diag(residual))[:, None] * residual
    expected = np.trace(product) ** 2 / np.trace(product @ product)
    assert result.settings["effective_df"] == pytest.approx(expected)
    assert result.mask.any() and result.sd.max() < 15
