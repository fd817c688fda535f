import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE
from numpy.testing import assert_allclose

from mne_bgam import BayesianWindow, estimate_window


@pytest.fixture
def design_only(monkeypatch):
    """Replace sampling by normal draws, for tests of what comes before and after."""

    def sample(self, design, priors):
        mean, sd = priors["effect"]
        return {"effect": np.random.default_rng(0).normal(mean, sd, (4, 25_000))}, {}

    monkeypatch.setattr(BayesianWindow, "_sample", sample)


def least_squares(estimator):
    design = estimator._design
    columns = np.array(list(design.fixed.values())).T
    return dict(zip(design.fixed, np.linalg.lstsq(columns, design.mean)[0]))


@pytest.mark.nuts
def test_agrees_with_lme4_on_crossed_items():
    table = pd.read_csv(REFERENCE / "window.csv")
    table = table.assign(time=0.0, value=1e-6 * table["value"])
    lme4 = 1e-6 * pd.read_csv(REFERENCE / "lme4_window.csv").iloc[0]
    result = estimate_window(
        table, contrast=("a", "b"), items="item", tmin=0, tmax=0, rng=0
    )
    assert abs(result.mean - lme4["effect"]) < 0.15 * lme4["se"]
    # A posterior is a little wider, since it also doubts the variances.
    assert 0.95 < result.draws.std() / lme4["se"] < 1.25
    posterior = result.to_inference_data().posterior
    assert float(posterior["sigma"].mean()) == pytest.approx(lme4["sigma"], rel=0.03)
    assert abs(float(posterior["intercept"].mean()) - lme4["intercept"]) < 0.15e-6


def test_amplitudes_and_coding_give_the_weighted_contrast(design_only, study):
    inside = (study.times >= 0.2) & (study.times <= 0.3)
    means = 1e-6 * study.data[..., inside].mean(axis=-1)
    window = {"tmin": 0.2, "tmax": 0.3}
    estimator = BayesianWindow().fit(
        study.to_epochs(), contrast={"effect": 2, "control": -1}, **window
    )
    assert_allclose(estimator.result_.trials["value"], means.ravel())
    assert least_squares(estimator)["effect"] == pytest.approx(
        means.mean(axis=(0, 2)) @ [-1, 2]
    )
    estimator.fit(
        study.to_epochs(),
        contrast=CONTRAST,
        groups=list("xy" * 6),
        group_contrast=("x", "y"),
        **window,
    )
    waves = np.diff(means.mean(axis=2))
    assert least_squares(estimator)["effect"] == pytest.approx(
        waves[::2].mean() - waves[1::2].mean()
    )
    assert [list(f.columns) for f in estimator._design.varying] == [
        ["intercept", "effect"]
    ]


def test_decisions_follow_the_normal_quantiles(design_only, study):
    options = {"contrast": CONTRAST, "tmin": 0.2, "tmax": 0.3}
    result = study.to_epochs()[0].pipe(
        estimate_window, priors={"effect": (4.7e-7, 1e-7)}, **options
    )
    assert_allclose(result.hdi, [2.74e-7, 6.66e-7], atol=5e-9)
    assert result.largest_rejected_rope == pytest.approx(3e-7)  # 4.7 - 1.645 = 3.06
    table = result.to_data_frame()
    assert table.query("hdi_decision == 'reject'")["rope"].max() == pytest.approx(
        2.7e-7
    )
    assert "±0.3" in repr(result)
    null = estimate_window(
        study.to_epochs(), priors={"effect": (0, 1e-7)}, rope=[1e-7, 3e-7], **options
    )
    assert list(null.to_data_frame()["decision"]) == ["undecided", "accept"]
    assert np.isnan(null.largest_rejected_rope)


def test_sensitivity_table_and_figures(design_only, evokeds):
    estimator = BayesianWindow().fit(
        evokeds, contrast=CONTRAST, picks=["Cz", "Pz"], tmin=0.2, tmax=0.3
    )
    table = estimator.prior_sensitivity()
    assert_allclose(table["sd"] / table.loc["fitted", "sd"], [1, 0.25, 4, 10])
    course = estimator.plot().axes[0].lines[0].get_ydata()
    assert_allclose(
        course,
        1e6 * np.mean([e.data[[2, 5]] for own in evokeds for e in own], axis=(0, 1)),
    )
    assert len(estimator.result_.plot_localiser().axes) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"effect": (0, 1)}}, "volts and not µV"),
        ({"priors": {"effect": 1e-6}}, r"\(mean, SD\)"),
        ({"rope": 0.5}, "volts and not µV"),
        ({"picks": None}, "needs one region"),
    ],
)
def test_refusals(evokeds, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_window(
            evokeds,
            **{
                "contrast": CONTRAST,
                "picks": "Pz",
                "tmin": 0.2,
                "tmax": 0.3,
                **options,
            },
        )
