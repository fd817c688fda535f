"""Replay, Halves and Weaker is not later: that they measure, and that we pass them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, TableAdapter
from mne_bgam import study as tools


@pytest.mark.slow
def test_replay_shows_a_prior_that_shrinks(X, times):
    sound, shrunk = (
        tools.replay(X, 30, times=times, estimator=BayesianOnset(priors=priors)).mean()
        for priors in (None, {"effect_sd": 0.01})
    )
    assert_allclose(sound[["size", "raw_size"]], 1, atol=0.02)
    assert_allclose(sound[["coverage", "raw_coverage"]], 0.95, atol=0.03)
    assert sound["squared_error"] < sound["raw_squared_error"]
    assert shrunk["size"] < 0.9 and shrunk["coverage"] < 0.5


def test_halves_deal_each_group_to_both(X, times):
    both = np.vstack([X, X[::-1, ::-1] - X.mean(axis=0)[::-1]])
    groups = {"groups": np.repeat(["a", "b"], 12), "contrast": ("a", "b")}
    rows = tools.halves(both, 5, times=times, **groups)
    assert (
        rows["onset_differs"].notna().all()
        and (rows["onset_low"] < rows["onset_high"]).all()
    )
    with pytest.raises(ValueError, match="one group at a time"):
        tools.replay(both, times=times, **groups)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X, t: tools.halves(X[:8], times=t), "Halves of 8 participants"),
        (lambda X, t: tools.halves(np.stack([X, X], -1), times=t), "one time course"),
        (lambda X, t: tools.planted(X, times=t, tmax=0.3), "window from 0.05 to 0.4"),
        (lambda X, t: tools.planted(X, times=t, lowpass=400), "lowpass must be"),
        (lambda X, t: tools.later_is_found(X, times=t, delays=[20]), "delays must"),
        (lambda X, t: tools.replay(X, times=t, start=40), "start must be a time"),
        (lambda X, t: tools.weaker_is_not_later(X, times=t, scale=0), "scale must be"),
        (
            lambda X, t: tools.replay(
                X, times=t, estimator=BayesianOnset(model="group")
            ),
            "cannot take",
        ),
    ],
)
def test_refusals(X, times, call, message):
    with pytest.raises(ValueError, match=message):
        call(X, times)


@pytest.mark.slow
def test_the_n400_keeps_its_size(recordings):
    files = sorted(recordings.glob("n400/*-ave.fif"))
    scores = tools.replay(
        files, 60, contrast=("Violation", "Control"), picks="Cz"
    ).mean()
    assert scores["size"] / scores["raw_size"] > 0.96 and scores["coverage"] > 0.9


@pytest.mark.slow
def test_weaker_decoding_is_not_later(recordings):
    scores = TableAdapter(
        recordings / "meg_decoding.csv.gz", columns={"value": "auc"}, chance=0.5
    )
    rows = tools.weaker_is_not_later(scores, 40)
    assert (
        rows[["onset_differs", "offset_differs", "delay_differs"]].mean() <= 0.15
    ).all()
    assert rows["onset_differs"].mean() <= 0.1
    assert (rows["onset_high"] - rows["onset_low"]).median() < 0.06


@pytest.mark.slow
def test_halves_of_the_n170_agree_and_are_sharp(recordings):
    saved = np.load(recordings / "erpcore_n170" / "evoked.npz")
    X = np.diff(saved["data"], axis=1)[:, 0, list(saved["ch_names"]).index("P10")]
    rows = tools.halves(X, 40, times=saved["times"])
    for name in ("onset", "offset", "delay"):
        assert rows[f"{name}_differs"].mean() <= 0.15
        assert (rows[f"{name}_high"] - rows[f"{name}_low"]).median() < 0.1


@pytest.mark.slow
def test_planted_onsets_are_covered_by_narrow_intervals(recordings):
    files = sorted(recordings.glob("n400/*-ave.fif"))
    rows = tools.planted(files, 80, contrast=("Violation", "Control"), picks="Pz")
    ours, rival = (rows[rows["method"] == name] for name in ("bgam", "bootstrap"))
    assert ours["covered"].mean() >= 0.88 and ours["width"].median() < 0.085
    assert ours["score"].mean() < rival["score"].mean()


def test_planted_scores_are_what_they_say(X, times):
    rows = tools.planted(X, 8, times=times, t=12, lowpass=40, n_participants=12)
    truth, low, high = rows["true_onset"], rows["low"].clip(lower=0), rows["high"]
    miss = (low - truth).clip(lower=0) + (truth - high).clip(lower=0)
    assert_allclose(rows["score"], high - low + 40 * miss)
    assert (rows["covered"] == (miss == 0)).all() and rows["shape"].nunique() == 4
    assert rows.query("method == 'bgam'")["error"].median() < 0.015


@pytest.mark.slow
def test_later_is_found_by_every_method_and_not_when_it_is_not(X, times):
    rows = tools.later_is_found(X, 10, delays=(0, 0.04), times=times)
    found = rows.pivot_table("found", "method", "true_delay")
    assert len(found) == 5 and (found[0.0] <= 0.3).all()
    assert (found[0.04].drop("bootstrap") >= 0.9).all()
    delays = rows.query("method == 'delay' and true_delay > 0")
    assert delays.eval("low < 0.04 < high").mean() >= 0.8
    assert delays.eval("high - low").median() < 0.02
