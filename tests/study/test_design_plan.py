"""Plans for the timing of several curves."""

import numpy as np
import pytest
from made_up import fit
from numpy.testing import assert_allclose
from scipy import stats
from waves import WINDOW, T, design, people

from mne_bgam import compare_timing, study

QUIET = WINDOW | {"verbose": False}


@pytest.fixture(scope="module")
def mixed():
    rng = np.random.default_rng(0)
    own = 0.015 * np.ravel(stats.zscore(rng.normal(size=(2, 20)), 1, ddof=1))
    data = {
        "x": people(rng, own, noise=0.1),
        "y": people(rng, own + 0.02, 0.7, noise=0.1),
    }
    groups = np.repeat(["young", "old"], 20)
    return fit(data, times=T, groups=groups, by=["group", "condition"])


@pytest.mark.slow
def test_groups_have_the_power_that_the_spread_allows(mixed):
    table = study.plan(mixed, 30, delay={"old": 0.012}, n_datasets=40, **QUIET)
    terms = table.set_index("term")
    assert_allclose(terms["effect"], [0.012, 0, 0])
    expected = stats.norm.cdf(0.012 / (0.015 * np.sqrt(2 / 15)) - 1.96)
    assert_allclose(
        terms.loc["group", ["delay_power", "delay_limit"]], expected, atol=0.2
    )
    # The pilot's own 20 ms between the conditions are gone.
    assert (terms["delay_power"][1:] <= 0.15).all()
    assert terms["delay_limit"][1:].isna().all()
    assert "even exact latencies" in mixed.methods_paragraph(tables=table)
    assert len(study.plot_plan(table, show=False).axes[0].get_legend().get_texts()) == 4


def test_without_a_delay_the_pilots_own_are_kept(mixed):
    table = study.plan(mixed, 16, n_datasets=3, **QUIET).set_index("term")
    assert table.loc["condition", "effect"] == pytest.approx(0.02, abs=0.001)
    assert table.loc["condition", "delay_power"] == 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_the_planned_precision_within_participants_is_that_of_new_data():
    rng, widths = np.random.default_rng(0), []
    for _ in range(40):
        data = design(rng, {"a": 0, "b": 0.003}, n=20, noise=0.3)
        row = compare_timing(fit(data, times=T, by="condition"), **WINDOW).pairs.iloc[0]
        widths.append(row["delay_high"] - row["delay_low"])
    pilot = fit(design(rng, {"a": 0, "b": 0}, n=40, noise=0.3), times=T, by="condition")
    options = QUIET | {"delay": 0.003, "n_datasets": 15}
    both = study.plan(pilot, 20, **options)
    one = study.plan(pilot["a"], 20, paired_with=pilot["b"], **options)
    planned = both["delay_width"][0], one["delay_width"][0]
    assert_allclose(planned, np.median(widths), rtol=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": {"middle": 0.01}}, "neither a result nor a level"),
        ({"delay": 10}, "must be in seconds"),
        ({"delay": {"old": "late"}}, "must be in seconds"),
        ({"cluster": 0}, "cluster= has no meaning"),
        ({"n": 3}, "n must"),
    ],
)
def test_bad_arguments_are_explained(mixed, options, message):
    with pytest.raises(ValueError, match=message):
        study.plan(mixed, **{"n": 20} | QUIET | options)
    with pytest.raises(ValueError, match="factors= has no meaning"):
        study.plan(mixed["old/x"], 20, factors=["a"])
