import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE, UNLUCKY_CHAINS, monte_carlo_margin
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from mne_bgam import BayesianWindow, estimate_window
from mne_bgam.window._direct import _covariance_root, _sums
from mne_bgam.window._pymc import window_in_pymc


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


@pytest.fixture
def crossed():
    table = pd.read_csv(REFERENCE / "window.csv")
    table = table.assign(time=0.0, value=1e-6 * table["value"])
    return {"X": table, "contrast": ("a", "b"), "items": "item", "tmin": 0, "tmax": 0}


@pytest.fixture
def lme4():
    return 1e-6 * pd.read_csv(REFERENCE / "lme4_window.csv").iloc[0]


def reml_variances(table):
    """Fit lme4's model naively. Give sigma and each factor's Cholesky root, in µV."""
    y = 1e6 * table["value"].to_numpy()
    X = np.c_[np.ones(len(y)), np.where(table["condition"] == "a", 0.5, -0.5)]
    factors = ("participant", "item")
    same = [np.equal.outer(*[table[name].to_numpy()] * 2) for name in factors]

    def unpack(p):
        return np.exp(p[0]), [np.array([[a, 0], [b, c]]) for a, b, c in (p[1:4], p[4:])]

    def deviance(p):
        sigma, roots = unpack(p)
        V = sigma**2 * np.eye(len(y))
        V += sum(s * (X @ root @ root.T @ X.T) for s, root in zip(same, roots))
        root = linalg.cholesky(V, lower=True)
        white = linalg.solve_triangular(root, np.c_[X, y], lower=True)
        r = np.abs(np.diag(np.linalg.qr(white, mode="r")))
        return 2 * np.log(np.diag(root)).sum() + 2 * np.log(r[:2]).sum() + r[2] ** 2

    sigma, roots = unpack(
        optimize.minimize(deviance, [0.5, 2, 0, 1, 1, 0, 1], tol=1e-2).x
    )
    return sigma, {n: np.linalg.cholesky(r @ r.T) for n, r in zip(factors, roots)}


def test_the_density_gives_lme4s_estimates_on_crossed_items(design_only, crossed, lme4):
    """Given the variances the posterior is Gaussian, so it needs no sampler."""
    design = BayesianWindow().fit(**crossed)._design
    flat = {"intercept": (0, 1e-3), "effect": (0, 1e-3), "sd": 1e-6, "sigma": 1e-6}
    model = window_in_pymc(design, flat)
    sigma, roots = reml_variances(crossed["X"])
    assert 1e-6 * sigma == pytest.approx(lme4["sigma"], rel=1e-3)

    unit = 1e6 * design.trials["value"].std()
    fixed = {model.rvs_to_values[model["standard_sigma"]].name: np.log([sigma / unit])}
    for name, root in roots.items():
        (a, _), (b, c) = root / unit
        packed = np.array([np.log(a), b, np.log(c)])
        fixed[model.rvs_to_values[model[f"{name}_root"]].name] = packed
    linear = [v for v in model.value_vars if v.name not in fixed]
    shapes = [
        [len(model.coords[d]) for d in model.named_vars_to_dims.get(v.name, ())]
        for v in linear
    ]
    ends = np.cumsum([int(np.prod(shape)) for shape in shapes])
    reported = model.replace_rvs_by_values([model["intercept"], model["effect"]])
    outputs = [model.dlogp([model.values_to_rvs[v] for v in linear]), *reported]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")

    def evaluate(x):
        parts = zip(linear, np.split(x, ends[:-1]), shapes)
        return np.hstack(function(fixed | {v.name: p.reshape(s) for v, p, s in parts}))

    at_zero = evaluate(np.zeros(ends[-1]))
    slopes = np.array([evaluate(step) - at_zero for step in np.eye(ends[-1])]).T
    covariance = np.linalg.inv(-slopes[:-2])
    means = evaluate(covariance @ at_zero[:-2])[-2:]
    assert_allclose(means, lme4[["intercept", "effect"]], rtol=1e-3)
    assert np.sqrt(slopes[-1] @ covariance @ slopes[-1]) == pytest.approx(
        lme4["se"], rel=2e-3
    )


def test_the_direct_engine_gives_lme4s_estimates_at_its_variances(crossed, lme4):
    design = BayesianWindow().fit(**crossed)._design
    flat = {"intercept": (0, 1e-3), "effect": (0, 1e-3), "sd": 1e-6, "sigma": 1e-6}
    unit = design.trials["value"].std()
    sums, (sigma, roots) = _sums(design, flat, unit), reml_variances(crossed["X"])
    free = [np.log(1e-6 * sigma / unit)]
    for factor in sums.factors:
        sds = np.linalg.norm(roots[factor.name], axis=1)
        free += [
            *np.log(1e-6 * sds / unit),
            np.arctanh(roots[factor.name][1, 0] / sds[1]),
        ]
    root = sums.factored(np.array([free]))[1][0]
    inverse = 1e-3 * np.linalg.inv(root[:2, :2].T)
    assert_allclose(
        inverse @ root[2, :2] / np.exp(free[0]),
        lme4[["intercept", "effect"]],
        rtol=1e-3,
    )
    assert np.linalg.norm(inverse[1]) == pytest.approx(lme4["se"], rel=2e-3)


def test_the_direct_engine_repeats_and_is_near_lme4(crossed, lme4):
    one, other = (estimate_window(**crossed, rng=0) for _ in range(2))
    assert np.array_equal(one.draws, other.draws)
    assert abs(one.mean - lme4["effect"]) < 0.05 * lme4["se"]
    assert 1 < one.draws.std() / lme4["se"] < 1.25


def test_the_prior_of_correlations_is_uniform_over_matrices():
    """Under it, each correlation of a 3 × 3 matrix has the variance 1/4."""
    z = np.random.default_rng(0).uniform(-3, 3, (200_000, 3))
    root, log_prior = _covariance_root(np.c_[0 * z, z], 3, 1.0)
    squares = np.average((root @ root.mT) ** 2, axis=0, weights=np.exp(log_prior))
    assert_allclose(squares, 0.25 + 0.75 * np.eye(3), atol=0.01)


@pytest.mark.parametrize("design", ["one participant", "averages", "groups"])
def test_the_direct_engine_is_near_students_interval(study, design):
    X, options = study.to_epochs(), {"contrast": CONTRAST, "tmin": 0.2, "tmax": 0.3}
    means = 1e-6 * study.data[..., (study.times >= 0.2) & (study.times <= 0.3)].mean(-1)
    waves = np.diff(means.mean(axis=2))[:, 0]
    if design == "one participant":
        X, test = X[0], stats.ttest_ind(*means[0, ::-1])
    elif design == "averages":
        X = [[epochs[name].average() for name in CONTRAST] for epochs in X]
        test = stats.ttest_1samp(waves, 0)
    else:
        options |= {"groups": list("xy" * 6), "group_contrast": ("x", "y")}
        test = stats.ttest_ind(waves[::2], waves[1::2], equal_var=False)
    interval = np.array(test.confidence_interval())
    assert_allclose(
        estimate_window(X, **options, rng=0).hdi, interval, atol=0.2 * np.ptp(interval)
    )


@pytest.mark.nuts
@UNLUCKY_CHAINS
def test_draws_agree_with_lme4_on_crossed_items(crossed, lme4):
    result = estimate_window(
        **crossed, engine="nuts", sampler_kwargs={"tune": 1000}, rng=0
    )
    data = result.to_inference_data()
    direct = estimate_window(**crossed, rng=0).to_inference_data().posterior
    assert set(direct.data_vars) == set(data.posterior.data_vars)
    for name, draws in direct.data_vars.items():
        sampled = data.posterior[name].values
        margin = 0.1 + monte_carlo_margin(data, name)
        assert abs(draws.values.mean() - sampled.mean()) < margin * sampled.std()
        assert abs(draws.values.std() / sampled.std() - 1) < margin
    for name, slack in {"effect": 0.05, "intercept": 0.1, "sigma": 0.2}.items():
        draws = data.posterior[name].values
        margin = slack + monte_carlo_margin(data, name)
        assert abs(draws.mean() - lme4[name]) < margin * draws.std()
    # A posterior is a little wider, since it also doubts the variances.
    luck = monte_carlo_margin(data, "effect")
    assert 1 - luck < result.draws.std() / lme4["se"] < 1.2 + luck


@pytest.mark.parametrize(
    ("given", "tunes"),
    [(None, [1000, 2000]), ({"chains": 2}, [1000, 2000]), ({"tune": 50}, [50])],
)
def test_sampler_kwargs_change_only_what_they_name(crossed, monkeypatch, given, tunes):
    calls = []

    def stuck(model, n_draws, options, n_jobs, rng):
        calls.append(options)
        draws = np.arange(200.0).reshape(2, -1)
        return {v.name: draws for v in model.deterministics}, {}

    monkeypatch.setattr("mne_bgam.window._pymc.run_nuts", stuck)
    with pytest.warns(RuntimeWarning, match="may not have converged"):
        estimate_window(**crossed, engine="nuts", sampler_kwargs=given)
    assert [options["tune"] for options in calls] == tunes
    assert calls[0] == {"tune": 1000, "target_accept": 0.95} | (given or {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": "a", "priors": {"intercept": (0, 1e-6)}}, "'intercept'"),
        ({"n_draws": 100, "sampler_kwargs": {"draws": 50}}, "n_draws is ignored"),
        ({"rng": 1, "sampler_kwargs": {"random_seed": 2}}, "rng is ignored"),
        (
            {"n_jobs": 2, "sampler_kwargs": {"nuts_sampler": "pymc"}},
            "n_jobs is ignored",
        ),
    ],
)
def test_options_without_effect_warn(design_only, crossed, options, message):
    with pytest.warns(RuntimeWarning, match=message):
        estimate_window(**crossed | options)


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


def test_the_headline_shows_no_effect_where_the_hdi_holds_zero(design_only, study):
    options = {"contrast": CONTRAST, "tmin": 0.2, "tmax": 0.3}
    wide = estimate_window(
        study.to_epochs(), priors={"effect": (-1.5e-6, 1.2e-6)}, **options
    )
    assert wide.largest_rejected_rope > 0 and wide.hdi[1] > 0
    assert "no clear effect" in repr(wide) and "rejects" not in repr(wide)


def averages(X):
    info = mne.create_info(["Cz"], 250.0, "eeg")
    return [mne.EvokedArray(1e-6 * row[None], info) for row in X]


def test_gaps_do_not_shift_the_mean_of_a_window():
    rng, wave = np.random.default_rng(0), np.linspace(0, 8, 25)
    offsets = rng.normal(size=(12, 1))
    X = wave + offsets
    X[:5, 3:], X[6, :10] = np.nan, np.nan
    with pytest.warns(RuntimeWarning, match="40% of the values are missing"):
        result = estimate_window(averages(X), picks="Cz", tmin=0, tmax=0.096, rng=0)
    # The offsets are random effects, so they are shrunk a little. Skipping the gaps
    # would be 3.5 too low for five participants.
    expected = wave.mean() + offsets[:, 0]
    assert_allclose(1e6 * result.trials["value"], expected, atol=0.02)
    assert "Note: In the window" in repr(result)


def test_conditions_are_averaged_over_the_same_samples_of_a_window():
    X = np.random.default_rng(0).normal(size=(2, 8, 25)) + np.linspace(0, 8, 25)
    X[0, :, 20:], X[1, 3] = np.nan, np.nan
    data = {"a": averages(X[0]), "b": averages(X[1])}
    options = {"contrast": ("a", "b"), "picks": "Cz", "tmin": 0, "tmax": 0.096}
    with pytest.warns(RuntimeWarning, match="5 of the window's 25|1 of 16 .*pant '3'"):
        result = estimate_window(data, rng=0, **options)
    expected = X[..., :20].mean(axis=2).T.ravel()
    assert_allclose(1e6 * result.trials["value"], expected[~np.isnan(expected)])
    assert len(result.notes) == 2
    assert result.window == pytest.approx((0, 0.076))


@pytest.mark.filterwarnings("ignore:In the window")
def test_gaps_that_share_no_sample_still_give_the_whole_wave():
    rng, wave = np.random.default_rng(0), np.linspace(0, 8, 25)
    X = wave + 0.1 * rng.normal(size=(20, 1)) + 0.1 * rng.normal(size=(20, 25))
    X[:12, 5:], X[12:, :5] = np.nan, np.nan
    result = estimate_window(averages(X), picks="Cz", tmin=0, tmax=0.096, rng=0)
    assert 1e6 * result.trials["value"].mean() == pytest.approx(wave.mean(), abs=0.15)


@pytest.mark.filterwarnings("ignore:In the window")
def test_gaps_are_estimated_from_the_same_participant_and_kind_of_trial(design_only):
    rng, ramp = np.random.default_rng(0), np.linspace(0, 1, 25)
    info, kinds = mne.create_info(["Cz"], 250.0, "eeg"), np.repeat([1, 2, 3], 6)
    events = np.c_[100 * np.arange(18), 0 * kinds, kinds]
    names = {"a/steep": 1, "a/flat": 2, "b": 3}
    studies = {"whole": [], "gaps": []}
    for steepness in rng.uniform(2, 20, 6):
        X = np.outer(steepness * (kinds == 1), ramp) + 0.01 * rng.normal(size=(18, 25))
        for epochs in studies.values():
            epochs.append(mne.EpochsArray(1e-6 * X[:, None], info, events, 0, names))
            X[:4, 8:] = np.nan
    options = {"contrast": ("a", "b"), "picks": "Cz", "tmin": 0, "tmax": 0.096}
    whole, gaps = (estimate_window(one, **options).trials for one in studies.values())
    assert_allclose(1e6 * gaps["value"], 1e6 * whole["value"], atol=0.05)


def test_samples_that_few_participants_have_are_left_out_of_a_window():
    X = np.random.default_rng(0).normal(size=(20, 25)) + np.linspace(0, 8, 25)
    X[3:, 15:] = np.nan
    with pytest.warns(RuntimeWarning, match="10 of the window's 25 samples were left"):
        result = estimate_window(averages(X), picks="Cz", tmin=0, tmax=0.096, rng=0)
    assert_allclose(1e6 * result.trials["value"], X[:, :15].mean(axis=1))


@pytest.mark.parametrize("naming", ["coords", "info"])
def test_the_channels_of_an_array_can_be_named_and_picked(naming, design_only):
    X, names = np.random.default_rng(0).normal(size=(8, 25, 3)), ["Cz", "Pz", "Oz"]
    given = {"coords": {"channel": names}, "info": mne.create_info(names, 250, "eeg")}
    options = {"times": np.arange(25) / 250, "tmin": 0, "tmax": 0.096}
    result = estimate_window(
        X, picks=["Oz", "Cz"], **{naming: given[naming]}, **options
    )
    assert_allclose(result.trials["value"], X[..., ::2].mean(axis=(1, 2)))


def test_a_window_that_few_have_anywhere_is_fitted_with_a_warning():
    X = np.random.default_rng(0).normal(0, 0.1, (18, 24)) + np.linspace(0, 8, 24)
    X[np.arange(18)[:, None] // 6 != np.arange(24) // 8] = np.nan
    with pytest.warns(RuntimeWarning, match="may be far too narrow|67% of the values"):
        result = estimate_window(averages(X), picks="Cz", tmin=0, tmax=0.092, rng=0)
    assert len(result.notes) == 2
    assert 1e6 * result.trials["value"].mean() == pytest.approx(4, abs=0.05)
