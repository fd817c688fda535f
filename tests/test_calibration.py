"""Replay, Halves and Weaker is not later: that they measure, and that we pass them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, TableAdapter
from mne_bgam import study as tools
from mne_bgam.edges import _weak_stretch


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


def test_the_n400_keeps_its_size(recordings):
    files = sorted(recordings.glob("n400/*-ave.fif"))
    scores = tools.replay(
        files, 60, contrast=("Violation", "Control"), picks="Cz"
    ).mean()
    assert scores["size"] / scores["raw_size"] > 0.96 and scores["coverage"] > 0.9


def test_halves_of_the_n170_agree_only_by_allowing_for_missed_stretches(
    recordings, monkeypatch
):
    saved = np.load(recordings / "erpcore_n170" / "evoked.npz")
    X = np.diff(saved["data"], axis=1)[:, 0, list(saved["ch_names"]).index("P10")]
    assert tools.halves(X, 40, times=saved["times"])["offset_differs"].mean() <= 0.15
    monkeypatch.setattr(_weak_stretch, "_MOST_PROBABILITY", 0.0)
    assert tools.halves(X, 40, times=saved["times"])["offset_differs"].mean() > 0.4


def test_weaker_decoding_is_not_later(recordings):
    scores = TableAdapter(
        recordings / "meg_decoding.csv.gz", columns={"value": "auc"}, chance=0.5
    )
    assert tools.weaker_is_not_later(scores, 40)["onset_differs"].mean() <= 0.1
