import joblib
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_bgam import study as tools
from mne_bgam.study import Scenario, compare_methods, run_study, simulate, summarise
from mne_bgam.study._rivals import _step_down
from mne_bgam.study._simulate import _AMPLITUDE, eeg_noise

SMALL = {"small": Scenario(n_participants=8, n_trials=2, amplitude=4, sfreq=64)}
METHODS = ["bgam", "holm"]


def test_the_signal_is_the_papers():
    density = stats.norm.pdf(np.linspace(-1.5, 1.5, 93))
    expected = np.pad((density - density.min()) / np.ptp(density), 79)
    assert_allclose(simulate(n_trials=1, jitter=0).signal[0], expected, atol=1e-12)
    study = simulate(n_participants=300, n_trials=1, rng=0)
    assert_allclose(
        np.unique(study.times[(study.signal > 0).argmax(axis=1)]),
        np.arange(150, 171, 2) / 1e3,
    )


def test_the_noise_is_the_naive_sum_of_sinusoids():
    rng = np.random.default_rng(0)
    hertz = np.cumsum(4 * rng.random(50, dtype=np.float32))
    phase = 2 * np.pi * rng.random(50, dtype=np.float32)
    wave = sum(
        _AMPLITUDE[min(int(np.ceil(f)), 125)]
        * np.sin(2 * np.pi * f * np.arange(251) / 500 + p)
        for f, p in zip(hertz, phase)
    )
    found = eeg_noise(1, 251, 500, np.random.default_rng(0))[0]
    assert_allclose(found, stats.zscore(wave, ddof=1), atol=1e-3)


def test_pointwise_rivals_follow_their_definitions(X, times):
    masks = compare_methods(
        X, ["raw_p", "bonferroni", "holm", "fdr_bh", "fdr_by"], times=times
    ).masks
    p = stats.ttest_1samp(X, 0).pvalue
    holm = np.zeros(len(p), dtype=bool)
    for rank, sample in enumerate(np.argsort(p)):
        if p[sample] > 0.05 / (len(p) - rank):
            break
        holm[sample] = True
    expected = [p <= 0.05, p <= 0.05 / len(p), holm]
    expected += [
        stats.false_discovery_control(p, method=m) <= 0.05 for m in ("bh", "by")
    ]
    assert_array_equal(list(masks.values()), expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_fast_cluster_mass_is_mnes(seed):
    study = simulate(
        n_participants=9, n_trials=10, amplitude=0.5, shape="double", rng=seed
    )
    found = compare_methods(
        study.to_array(), ["cluster_mass", "cluster_mass_fast"], times=study.times
    )
    assert_array_equal(*found.masks.values())


def test_step_down_p_values_are_troendles():
    table = (
        np.random.default_rng(0).random((200, 4))
        + [[0.6, 0.1, 0.9, 0.3]] * (np.arange(200) == 0)[:, None]
    )
    p = np.mean(table[None] >= table[:, None], axis=1)
    expected, left, highest = np.zeros(4), list(np.argsort(p[0], kind="stable")), 0
    while left:
        highest = max(highest, np.mean(p[:, left].min(axis=1) <= p[0, left[0]]))
        expected[left.pop(0)] = highest
    assert_allclose(_step_down(table), expected)


def test_every_method_finds_a_strong_effect(study):
    comparison = compare_methods(study.to_epochs()[:8], contrast=CONTRAST, rng=0)
    masks = comparison.masks
    assert len(masks) == 10 and all(mask[62] for mask in masks.values())
    assert not (masks["cluster_depth"] & ~masks["raw_p"]).any()
    assert (
        comparison.to_data_frame().set_index("method").loc["change_point", "n_clusters"]
        == 1
    )
    assert len(comparison.plot(truth=(0.16, 0.34)).axes[1].collections) == 10


def test_summary_follows_its_definitions():
    errors = np.array([-2, 0, 4, 10, np.nan])
    rows = pd.DataFrame(
        {"scenario": "s", "method": "m", "onset": 0.1 + errors / 1e3, "true_onset": 0.1}
    )
    rows = rows.assign(
        offset=0.2, true_offset=0.2, detected=errors < 99, false_cluster=errors > 5
    )
    rows = rows.assign(
        onset_low=rows["onset"] - 0.004, onset_high=rows["onset"] + 0.004
    )
    found = summarise(rows).iloc[0]
    names = ["bias", "mae", "rmse", "variance", "mad", "coverage", "width"]
    assert_allclose(
        found[[f"onset_{n}" for n in names]],
        [2, 3, np.sqrt(30), 28, 3 * 1.4826, 0.75, 8],
    )
    assert (found["power"], found["false_clusters"]) == (0.8, 0.2)


@pytest.fixture(scope="module")
def serial():
    return run_study(SMALL, METHODS, 45, n_jobs=1)


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same(serial):
    pd.testing.assert_frame_equal(
        run_study(SMALL, METHODS, 45, n_jobs=2), serial, check_exact=True
    )


@pytest.mark.slow
def test_a_killed_study_resumes(serial, tmp_path, monkeypatch):
    draw, calls = Scenario.draw, []

    def dying(self, rng):
        calls.append(1)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return draw(self, rng)

    monkeypatch.setattr(Scenario, "draw", dying)
    with pytest.raises(KeyboardInterrupt):
        run_study(SMALL, METHODS, 45, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(
        run_study(SMALL, METHODS, 45, checkpoint=tmp_path), serial, check_exact=True
    )
    assert len(calls) == 30 + 25
    assert not run_study(SMALL, METHODS, 45, checkpoint=tmp_path, rng=1).equals(serial)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.slow
def test_the_same_call_runs_on_dask(serial):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(
            n_workers=2,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        found = run_study(SMALL, METHODS, 45, n_jobs=-1)
        assert any(
            client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )
    pd.testing.assert_frame_equal(found, serial, check_exact=True)


def test_split_halves_are_scored_against_the_whole():
    study = simulate(n_trials=5, amplitude=3, sfreq=128, rng=0)
    rows = tools.split_half(study.to_array(), METHODS, 20, times=study.times)
    whole = compare_methods(
        study.to_array(), METHODS, times=study.times
    ).to_data_frame()
    assert rows["true_onset"][:2].tolist() == whole["onset"].tolist()
    bias = summarise(rows)["onset_bias"].droplevel(0)
    assert bias["holm"] > abs(bias["bgam"])


def test_error_map_shows_that_a_small_k_blurs():
    from mne_bgam import BayesianOnset

    published = BayesianOnset(model="group", alpha=None, tail=1)
    grid = tools.error_map(
        Scenario(n_trials=5, amplitude=3, sfreq=100),
        (4, 20),
        (100, 1000),
        3,
        estimator=published,
    )
    assert grid.loc[(4, 1000), "onset_mae"] > grid.loc[(20, 1000), "onset_mae"]
    assert len(tools.plot_error_map(grid).axes[0].texts) == 4
