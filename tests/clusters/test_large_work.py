"""What only large work uses: compiled loops, blocks of draws, threads and the bar."""

import subprocess
import sys
from contextvars import ContextVar
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import NEEDS_NEW_MNE
from made_up import TIMES, curves, fit, trials
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mne_bgam import estimate_onset, stats
from mne_bgam._utils import _progress
from mne_bgam.clusters import _draws, _familywise, _largest, _step_down
from mne_bgam.design import _least_squares
from mne_bgam.design._effect import Effect
from mne_bgam.io.people import _recording
from mne_bgam.model import _direct_field
from mne_bgam.model._noise import estimate_noise

FIELD = np.moveaxis(curves([0.4] * 12, 0, 7), 1, 2)
GRAPH = sparse.random_array((7, 7), density=0.3, random_state=0)


@pytest.mark.parametrize(
    ("X", "options"),
    [
        ([FIELD], {}),
        ([FIELD], {"tail": 1, "t_power": 2, "adjacency": GRAPH, "max_step": 2}),
        ([-FIELD], {"tail": -1, "exclude": FIELD[0] > 0.5, "n_jobs": 2}),
        ([FIELD], {"adjacency": mne.stats.combine_adjacency(60, 7)}),
        (np.split(FIELD * np.repeat([1, 2], 6)[:, None, None], 2), {}),
        (np.split(FIELD * np.repeat([1, 2, 3], 4)[:, None, None], 3), {}),
    ],
)
def test_the_compiled_loop_gives_the_same_null(monkeypatch, X, options):
    def run():
        if len(X) == 1:
            return stats.bayesian_cluster_1samp_test(X[0], None, 200, rng=0, **options)
        return stats.bayesian_cluster_test(X, None, 200, rng=0, **options)

    plain = run()
    monkeypatch.setattr(_familywise, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(_familywise._Scorer, "_largest", None)
    # Blocks then end within a time, and the room for nodes runs out.
    monkeypatch.setattr(_largest, "_BLOCK", 17)
    monkeypatch.setattr(_largest, "_USUAL_SHARE", 0)
    assert len(plain[3]) == 200
    for mine, other in zip(run()[2:], plain[2:]):
        assert_allclose(mine, other, rtol=1e-4)


@pytest.mark.parametrize("design", [{}, {"groups": list("ab" * 6)}])
def test_neither_threads_nor_blocks_change_a_result(monkeypatch, design):
    def run(**options):
        field = FIELD * np.tile([1, 4 if design else 1], 6)[:, None, None]
        contrast = {"contrast": ("a", "b")} if design else {}
        result = fit(field, times=TIMES, **design, **contrast, **options)
        assert result.sample_p_values.min() < 1 and len(result.H0)
        return result.H0, result.sample_p_values, result.stat_obs, result.odds

    whole = run()
    monkeypatch.setattr(_familywise, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(_step_down, "_CACHED_SAMPLES", 1)
    monkeypatch.setattr(_step_down, "_BLOCKS_IN_STAGE", 3)
    monkeypatch.setattr(_step_down, "_BATCH", 2000)
    monkeypatch.setattr(_direct_field, "_CACHED_VALUES", 1)
    monkeypatch.setattr(_direct_field, "_LEAST_LINES", 2)
    monkeypatch.setattr(_least_squares, "_BLOCK", 500)
    for expected, one, two in zip(whole, run(), run(n_jobs=2)):
        assert_allclose(one, expected, rtol=1e-3, atol=1e-4)
        assert_array_equal(two, one)


def test_large_work_runs_without_numba(monkeypatch):
    expected = fit(FIELD, times=TIMES).H0
    monkeypatch.setattr(_familywise, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(_familywise, "compiled", _familywise.compiled.__wrapped__)
    monkeypatch.setitem(sys.modules, "numba", None)
    assert_array_equal(fit(FIELD, times=TIMES).H0, expected)


def test_draws_come_in_blocks_that_repeat(monkeypatch):
    monkeypatch.setattr(_draws, "_BLOCK", 16)
    signs = _draws.sign_flips(40, 100, 0, np.random.default_rng(0))
    whole = signs[:]
    assert whole.shape == (100, 40) and len(np.unique(whole, axis=0)) == 100
    assert_array_equal(signs.columns([3, 1])[10:70], whole[10:70, [3, 1]])
    every = _draws.sign_flips(6, 64, 1, np.random.default_rng(0))[:]
    assert len(np.unique(every, axis=0)) == 64 and every[0].all()
    result = fit(
        curves([0.5] * 16),
        times=TIMES,
        groups=list("ab" * 8),
        contrast=("a", "b"),
        odds=2,
    )
    assert len(np.unique(result.H0)) > 32


def test_too_many_permutations_are_refused_at_once():
    with pytest.raises(ValueError, match="10,000,000 at most"):
        estimate_onset("no such file.csv", n_permutations=10**9)


@pytest.mark.parametrize(("verbose", "shown"), [("info", True), ("warning", False)])
def test_a_slow_fit_shows_a_bar(monkeypatch, capsys, verbose, shown):
    quick = estimate_onset(FIELD, times=TIMES, rng=0, verbose=verbose)
    assert not capsys.readouterr().err
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    slow = estimate_onset(FIELD, times=TIMES, rng=0, verbose=verbose)
    assert ("Randomising" in capsys.readouterr().err) == shown
    assert_array_equal(slow.H0, quick.H0)


def test_the_covariance_of_bins_is_that_of_their_samples():
    rows = curves([1] * 9).cumsum(axis=1)
    borders = np.array([7, 8, 11, 20, 22, 49])
    bin_of = np.searchsorted(borders, np.arange(rows.shape[1]), "right") - 1
    noise = estimate_noise(Effect.single(rows[0], rows, 8))
    noise = replace(noise, sd=1.5 + bin_of**2.0)
    averaging = (bin_of[:, None] == np.arange(5)) / np.diff(borders)
    whole = noise.stationary(np.arange(rows.shape[1]))
    assert_allclose(noise.stationary_bins(borders), averaging.T @ whole @ averaging)


def test_files_beyond_the_budget_stay_on_disk(tmp_path, monkeypatch):
    files = [tmp_path / f"sub-{i}-epo.fif" for i in range(6)]
    for seed, file in enumerate(files):
        trials({"a": 1}, seed).save(file)
    loaded = fit(files)
    budget = ContextVar("budget", default=2.5 * files[0].stat().st_size)
    monkeypatch.setattr(_recording, "_PRELOADED_BYTES", budget)
    opened = _recording.Opener().entries(files)
    assert [entry[0].data.preload for entry in opened] == [True] * 2 + [False] * 4
    assert_array_equal(fit(files).observed, loaded.observed)


def test_a_wide_file_is_read_like_a_narrow_one(tmp_path):
    X = np.random.default_rng(0).normal(size=(8, 150)).round(4)
    table = pd.DataFrame(X, columns=np.arange(150) / 100).astype(str)
    table.iloc[2, 5], table.iloc[3, 7], X[2, 5] = (
        "NA",
        f" {X[3, 7]} ".replace(".", ","),
        np.nan,
    )
    table[0.07] = table[0.07].str.replace(".", ",")
    table.rename_axis("participant").to_csv(tmp_path / "wide.csv", sep=";")
    with pytest.warns(RuntimeWarning, match="missing"):
        assert_allclose(fit(tmp_path / "wide.csv").observed, np.nanmean(X, axis=0))
    table.iloc[4, 9] = "oops"
    table.rename_axis("participant").to_csv(tmp_path / "wide.csv", sep=";")
    with pytest.raises(
        ValueError, match="'0.09' must hold numbers, but row 6 has 'oops'"
    ):
        fit(tmp_path / "wide.csv")


@NEEDS_NEW_MNE
def test_a_first_result_needs_none_of_the_slow_imports():
    code = (
        "import sys, numpy as np, mne_bgam; "
        "X = np.random.default_rng(0).normal(size=(20, 100)); X[:, 40:70] += 1; "
        "print(mne_bgam.estimate_onset(X, times=np.arange(100) / 250, rng=0)); "
        "print({'sklearn', 'scipy.stats', 'scipy.optimize'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "an unseen effect" in done.stdout
    assert done.stdout.splitlines()[-1] == "set()"


@NEEDS_NEW_MNE
def test_importing_loads_only_what_is_used():
    code = (
        "import sys, mne_bgam; print('pandas' in sys.modules); import mne_bgam.cli; "
        "print([m for m in ('sklearn', 'numba', 'mne_bgam.study') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "[]"]
