"""Simultaneous bands, verdicts, Bayes factors and plans, and how they are reported."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE, SKEWED_BY_CHANCE
from made_up import ACTIVE, TIMES, curves, fit, table
from numpy.testing import assert_allclose
from scipy import integrate, ndimage, stats

from mne_bgam import estimate_onset
from mne_bgam import study as tools
from mne_bgam.cli import main
from mne_bgam.questions._bands import simultaneous_tail

WAVE = np.sin(np.pi * ((TIMES - 0.15) / 0.25).clip(0, 1)) ** 2


def slow_noise(rng, *shape):
    return 2.5 * ndimage.gaussian_filter1d(
        rng.normal(size=(*shape, len(TIMES))), 2, mode="wrap"
    )


def test_the_kac_rice_bound_is_near_the_simulated_maximum_of_t():
    rng = np.random.default_rng(0)
    tail = simultaneous_tail(slow_noise(rng, 2000), len(TIMES), 9, 0.95)
    largest = np.abs(stats.ttest_1samp(slow_noise(rng, 10, 4000), 0).statistic).max(1)
    assert 0.03 < np.mean(largest > stats.t.isf(tail, 9)) < 0.06


def test_only_the_simultaneous_band_holds_the_whole_curve():
    rng, held = np.random.default_rng(0), []
    for _ in range(150):
        result = fit(WAVE + slow_noise(rng, 12), times=TIMES, odds=1e300)
        bands = result.credible_interval(), result.credible_interval(simultaneous=True)
        held.append([np.all((low < WAVE) & (WAVE < high)) for low, high in bands])
    pointwise, simultaneous = np.mean(held, axis=0)
    assert pointwise < 0.6 and 0.91 < simultaneous < 1


def test_verdicts_tell_no_effect_from_too_little_data():
    rng = np.random.default_rng(0)
    many, few = (
        fit(0.5 + 2 * WAVE + slow_noise(rng, n), times=TIMES, chance=0.5)
        for n in (300, 8)
    )
    found = many.verdicts(0.5)
    assert set(found[WAVE < 0.02]) == {"negligible"} and set(found[WAVE > 0.5]) == {
        "effect"
    }
    assert "undecided" in found and "negligible" not in few.verdicts(0.5)
    with pytest.raises(ValueError, match="volts, not µV"):
        many.verdicts()
    with pytest.warns(RuntimeWarning, match="far beyond the effect"):
        many.verdicts(0.5e6)


def test_no_cluster_comes_with_the_size_that_is_ruled_out():
    noise = slow_noise(np.random.default_rng(0), 10)
    result = fit(np.r_[noise, -noise], times=TIMES)
    low, high = result.credible_interval(simultaneous=True)
    for text in (repr(result), result._repr_html_(), result.methods_paragraph()):
        assert f"below {low.min():.3g} or above {high.max():.3g}" in text


def test_bayes_factors_equal_those_of_r():
    golden = pd.read_csv(REFERENCE / "bayes_factors.csv")
    for (n1, n2, scale, *ends), rows in golden.groupby(
        ["n1", "n2", "scale", "low", "high"]
    ):
        # Each sample gets one of the t values, about a chance of 0.5 for one group.
        first, second = (
            stats.zscore(np.arange(n), ddof=1)[:, None] for n in (n1, n2 or 2)
        )
        size, t = 1 / (1 / n1 + (n2 and 1 / n2)), rows["t"].to_numpy()
        X, design = 0.5 + first + t / np.sqrt(size), {"chance": 0.5}
        if n2:
            X = np.r_[X, 0.5 + second + 0 * t]
            design = {"groups": ["a"] * n1 + ["b"] * n2, "contrast": ("a", "b")}
        result = fit(X, times=np.arange(len(t)) / 100, odds=1e300, **design)
        assert_allclose(
            np.log(result.bayes_factor(scale, ends)), rows["log_bf"], atol=1e-3
        )


def test_bayes_factors_of_a_field_with_gaps_equal_plain_integration():
    X = np.moveaxis(curves(np.linspace(0.2, 0.8, 14), 0, 4), 1, 2)
    X[:3, 33, 2] = np.nan
    with pytest.warns(RuntimeWarning, match="missing"):
        found = fit(X, times=TIMES).bayes_factor(interval=(0.5, np.inf))
    for place in ((3, 0), (33, 1), (33, 2)):
        test = stats.ttest_1samp(X[(slice(None), *place)], 0, nan_policy="omit")
        t, df, prior = test.statistic, test.df, stats.cauchy(scale=2**-0.5)
        d = np.linspace(0.5, 7, 1500)
        marginal = integrate.simpson(
            stats.nct.pdf(t, df, d * np.sqrt(df + 1)) * prior.pdf(d), x=d
        )
        assert_allclose(
            found[place], marginal / prior.sf(0.5) / stats.t.pdf(t, df), rtol=2e-3
        )


@pytest.fixture(scope="module")
def pilot():
    return fit(1.2 * WAVE + slow_noise(np.random.default_rng(1), 60), times=TIMES)


@SKEWED_BY_CHANCE
@pytest.mark.slow
def test_planned_power_is_that_of_new_data(pilot):
    planned = tools.plan(pilot, [10, 40], scale=0.7, n_datasets=100)
    assert list(planned) == ["n", "power", "onset_width"]
    rng, effect = np.random.default_rng(2), 0.7 * pilot.mean * (WAVE > 0)
    for n, power in zip(planned["n"], planned["power"]):
        new = [
            estimate_onset(
                effect + slow_noise(rng, n), times=TIMES, n_permutations=64, rng=rng
            )
            for _ in range(100)
        ]
        assert abs(power - np.mean([r.mask[WAVE > 0].any() for r in new])) < 0.17
    assert planned["power"][1] > planned["power"][0] + 0.2
    assert tools.plan(pilot, 20, scale=0, n_datasets=60)["power"][0] < 0.1
    assert len(tools.plot_plan(planned, show=False).axes) == 2


def test_a_plan_for_groups_keeps_each_groups_noise():
    rng, groups = np.random.default_rng(0), ["a"] * 10 + ["b"] * 30
    noise, effect = slow_noise(rng, 40), 4 * WAVE * (np.arange(40) < 10)[:, None]
    powers = []
    for sds in ((2.0, 0.2), (0.2, 2.0)):
        X = effect + noise * np.repeat(sds, (10, 30))[:, None]
        result = fit(X, times=TIMES, groups=groups, contrast=("a", "b"))
        powers.append(tools.plan(result, 32, scale=0.5, n_datasets=40)["power"][0])
    assert powers[1] > powers[0] + 0.2
    with pytest.raises(ValueError, match=r"groups \[3, 1\]"):
        tools.plan(result, 4)


def test_a_plan_says_what_it_cannot_do(pilot):
    with pytest.warns(RuntimeWarning, match="no cluster there"):
        tools.plan(pilot, 10, tmax=0.1, n_datasets=1)
    with pytest.raises(ValueError, match="n must be a whole number"):
        tools.plan(pilot, [20, 2.5])


def test_the_paragraph_and_the_report_take_everything(pilot, tmp_path):
    tables = [pilot.measure(0.1, 0.45), tools.plan(pilot, 10, n_datasets=4)]
    asked = {"tables": tables, "rope": 0.3, "bayes_factor": {"interval": (0.5, np.inf)}}
    text, rise = pilot.methods_paragraph(**asked), 1e3 * tables[0].loc["rise_latency"]
    found = re.search(r"rise latency (\S+) ms \[(\S+), (\S+)\]", text).groups()
    assert_allclose(np.array(found, dtype=float), rise.round())
    beyond = 1e3 * TIMES[pilot.verdicts(0.3) == "effect"]
    assert f"beyond it from {beyond[0]:.0f} to {beyond[-1]:.0f} ms" in text
    assert "restricted to effects above 0.5" in text and "simulated 4 studies" in text
    report = mne.Report()
    pilot.add_to_report(report, **asked)
    report.save(tmp_path / "report.html", open_browser=False)
    page = (tmp_path / "report.html").read_text()
    for part in ("Bayes factors", "Power and precision", tables[0].attrs["title"]):
        assert part in page
    with pytest.raises(TypeError, match="without their description"):
        pilot.methods_paragraph(tables=pilot.to_data_frame())


@pytest.mark.filterwarnings("ignore:The peak at")
def test_the_command_gives_the_same_numbers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = table([2] * 10, participant=range(10))
    data["value"] *= np.where(np.tile(ACTIVE, 10), np.tile(WAVE, 10), 1)
    data.to_csv("data.csv", index=False)
    result = fit(data)
    result.save("other-onset.h5")
    flags = (
        "data.csv --measure 0.1 0.45 --fraction 0.4 --compare other-onset.h5 "
        "--paired no --verdicts 0.5 --bayes-factor 0.5 inf --bayes-scale 1 --plan 8 "
        "--plan-scale 0.5 --measure-table m.csv --sample-table s.csv "
        "--figure f.png --report r.html"
    )
    assert main(flags.split()) == 0
    printed = capsys.readouterr().out
    assert (
        "rise latency" in printed and "unpaired" in printed and "0.5 × the" in printed
    )
    measures, samples = (
        pd.read_csv("m.csv").query("of == 'value'"),
        pd.read_csv("s.csv"),
    )
    assert_allclose(
        measures[["estimate", "low", "high"]],
        result.measure(0.1, 0.45, fraction=0.4),
        rtol=1e-5,
    )
    assert_allclose(samples["bayes_factor"], result.bayes_factor(1, (0.5, np.inf)))
    assert list(samples["verdict"]) == list(result.verdicts(0.5))
    assert main(["data.csv", "--sign", "1"]) == 1
    assert "--sign has no meaning without --measure" in capsys.readouterr().err
