"""Picks mean the same for every kind of data, in a fit and after it."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stored_fits import BUMP, TIMES, noise

import mne_bgam
from mne_bgam import ScoresAdapter, estimate_onset, read_onset
from mne_bgam.cli import main

NAMES = ["EOG", "Fz", "Cz", "PO7", "Pz", "PO8"]
INFO = mne.create_info(NAMES, 100.0, ["eog"] + 5 * ["eeg"]).set_montage("biosemi64")
X = 1e-6 * (noise(0, 12, 6) + np.outer([0, 0, 1, 6, 3, 1], BUMP))
LATERAL = {"PO7": 1, "PO8": -1}
RIGHT = (X[:, 3] - X[:, 5]).mean(axis=0)


def evokeds(values=X):
    return [mne.EvokedArray(own, INFO, TIMES[0]) for own in values]


def table():
    index = pd.MultiIndex.from_product(
        [range(12), NAMES, TIMES], names=["participant", "channel", "time"]
    )
    return pd.DataFrame({"value": X.ravel()}, index).reset_index()


def fit(data, **options):
    return estimate_onset(data, rng=0, n_permutations=128, **options)


ROUTES = {
    "objects": lambda **o: fit(evokeds(), **o),
    "array with info": lambda **o: fit(X.mT, times=TIMES, info=INFO, **o),
    "array": lambda **o: fit(X.mT, times=TIMES, coords={"channel": NAMES}, **o),
    "table": lambda **o: fit(table(), **o),
}
SUMS = [
    (LATERAL, [0, 0, 0, 1, 0, -1]),
    ({"po8": 0.5, 3: -2, "Fz": 0}, [0, 0, 0, -2, 0, 0.5]),
    ({("Cz", "PO7"): 1, "PO8": -1}, [0, 0, 0.5, 0.5, 0, -1]),
    ({"Pz": -1}, [0, 0, 0, 0, -1, 0]),
    (pd.Series(LATERAL), [0, 0, 0, 1, 0, -1]),
    ([3], [0, 0, 0, 1, 0, 0]),
    (slice(3, 5), [0, 0, 0, 0.5, 0.5, 0]),
    (["pz", -3], [0, 0, 0, 0.5, 0.5, 0]),
]


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_gives_the_sum_in_the_fit_and_after_it(route, tmp_path):
    ROUTES[route]().save(tmp_path / "field.h5")
    field = read_onset(tmp_path / "field.h5")
    for picks, weights in SUMS:
        right, result = weights @ X.mean(axis=0), ROUTES[route](picks=picks)
        assert_allclose(result.observed, right, atol=1e-18)
        measures = result.measure(0.05, 0.45, picks=picks)
        assert_allclose(field.measure(0.05, 0.45, picks=picks), measures, rtol=1e-5)


def test_a_type_after_the_fit_is_its_good_channels():
    people = evokeds()
    for evoked in people:
        evoked.info["bads"] = ["Fz"]
    mean = fit(people, picks="eeg", combine="mean")
    assert_allclose(mean.observed, X[:, 2:].mean(axis=(0, 1)))
    expected = mean.measure(0.05, 0.45, picks="eeg")
    assert_allclose(fit(people).measure(0.05, 0.45, picks="eeg"), expected, rtol=1e-5)
    with pytest.raises(
        ValueError, match="'EOG', which the result's channel axis lacks"
    ):
        fit(people).measure(picks=[0])


def test_a_sum_is_named_saved_and_exported(tmp_path):
    fit(evokeds(), regions={"N2pc": LATERAL, "mid": "Pz"})["N2pc"].save(
        tmp_path / "a.h5"
    )
    result = read_onset(tmp_path / "a.h5")
    assert_allclose(result.observed, RIGHT)
    assert "at PO7 - PO8" in repr(result)
    assert "weighted sum PO7 minus PO8" in result.methods_paragraph()
    assert result.to_evoked().ch_names == ["PO7 - PO8"]
    with pytest.raises(ValueError, match="one time course"):
        result.measure(picks=["PO7", "PO8"])
    line = fit(evokeds()).plot(picks=LATERAL, show=False).axes[0].lines[-1]
    assert_allclose(line.get_ydata(), 1e6 * result.mean, atol=0.05)


@pytest.mark.parametrize("lack", ["bad", "nan"])
def test_half_of_a_difference_never_stands_for_it(lack):
    people = evokeds(X.copy())
    if lack == "bad":
        people[0].info["bads"] = ["PO8"]
    else:
        people[0].data[5] = np.nan
    with pytest.warns(RuntimeWarning):
        result, after = fit(people, picks=LATERAL), fit(people).latencies(picks=LATERAL)
    assert_allclose(result.observed, (X[1:, 3] - X[1:, 5]).mean(axis=0))
    assert "PO8 in '0'. The weighted sum is missing" in " ".join(result.notes)
    assert result.observations == list(after.index) and "0" not in after.index


def test_chance_is_summed_as_the_scores_are():
    dims = ("participant", "time", "channel")
    scores = ScoresAdapter(0.5 + 1e4 * X.mT, TIMES, chance=0.5, dims=dims, info=INFO)
    result = fit(scores, picks=LATERAL)
    assert result.chance == 0 and fit(scores, picks={"Pz": 2}).chance == 1
    after = fit(scores).measure(0.05, 0.45, picks=LATERAL)
    assert_allclose(after, result.measure(0.05, 0.45), rtol=1e-5)


def test_sums_of_labels_frequencies_and_windows():
    stcs = [mne.SourceEstimate(own, [np.arange(3)] * 2, -0.1, 0.01) for own in X]
    left, right = (mne.Label([0, 1], hemi=h, name=h) for h in ("lh", "rh"))
    result = fit(stcs, picks={right: 1, left: -1})
    assert_allclose(result.observed, (X[:, 3:5] - X[:, :2]).mean(axis=(0, 1)))
    assert "at rh - lh" in repr(result)

    power = np.stack([X.mT, 3 * X.mT, X.mT], axis=2)
    coords = {"frequency": [4.0, 8.0, 12.0], "channel": NAMES}
    picks = {"frequency": (4, 8), "channel": LATERAL}
    found = fit(power, times=TIMES, coords=coords).latencies(0.05, 0.45, picks=picks)
    plain = fit(evokeds(), picks=LATERAL).latencies(0.05, 0.45)
    assert_allclose(found["amplitude"], 2 * plain["amplitude"], rtol=1e-5)

    window = mne_bgam.estimate_window(
        evokeds(), picks=LATERAL, tmin=0.2, tmax=0.3, rng=0
    )
    assert window.trials["value"].mean() == pytest.approx(RIGHT[30:41].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": {"left": ["PO7"]}}, "pass regions="),
        ({"picks": {"PO7": np.nan}}, "got nan for 'PO7'"),
        ({"picks": {"PO7": 0}}, "no weight other than 0"),
        ({"picks": {"PO7": 1, 3: 1}}, "'PO7' two weights"),
        ({"picks": {"PO9": 1}}, "'PO9', which is no channel"),
        ({"picks": {"PO7": 1, "EOG": -1}}, "mix the types"),
        ({"picks": LATERAL, "combine": None}, "combine=None keeps"),
        ({"picks": LATERAL, "family": "beta"}, "needs proportions"),
    ],
)
def test_weights_that_mean_nothing_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fit(evokeds(), **options)


def test_the_command_takes_weights(tmp_path, capsys):
    table().to_csv(data := tmp_path / "data.csv", index=False)
    for flags in (["--picks", "PO7=1", "PO8=-1"], ["--region", "n2pc=PO7=1,PO8=-1"]):
        saved = ["--save", str(tmp_path / "a.h5"), "--overwrite"]
        assert main([str(data), *flags, *saved]) == 0
        assert_allclose(read_onset(tmp_path / "a.h5").observed, RIGHT)
    measure = ["--measure", "0.05", "0.45", "--measure-picks", "PO7=1", "PO8=-1"]
    assert main([str(data), *measure]) == 0
    assert "450 ms of Signal against zero at PO7 - PO8" in capsys.readouterr().out
    assert main([str(data), "--picks", "PO7=1", "PO8"]) == 1


def test_a_frequency_is_no_channel_once_the_channels_are_combined():
    info = mne.create_info([str(n) for n in range(1, 9)], 100.0, "eeg")
    freqs = np.arange(4.0, 10)
    power = noise(1, 10, 8, 6) + 10 * np.outer(freqs, BUMP)
    tfrs = [
        mne.time_frequency.AverageTFRArray(info, own, TIMES, freqs) for own in power
    ]
    result = fit(tfrs, picks="3")
    for picks, size in (({"frequency": [6]}, 60), ((7, 9), 80)):
        found = result.latencies(0.05, 0.45, picks=picks)["amplitude"].mean()
        assert found == pytest.approx(size, rel=0.04)


@pytest.mark.filterwarnings("ignore:.*(ambiguous|cuts off)")
def test_picks_after_a_fit_say_where_they_depart_from_those_in_it():
    values, ages = X.mT.copy(), {"age": np.r_[80.0, 20:31]}
    values[0, :, 3] = np.nan
    options = {"times": TIMES, "info": INFO, "formula": "~ age", "covariates": ages}
    with pytest.warns(RuntimeWarning) as said:
        tables = [
            fit(values, term="age", **options, picks=first).measure(
                0.1, 0.3, picks="PO7"
            )
            for first in (None, "PO7")
        ]
    assert any("stay centred" in note for note in tables[0].attrs["notes"]) and said
    assert_allclose(*(table.loc["effect_size", "estimate"] for table in tables))

    runs = [[evoked, evoked.copy()] for evoked in evokeds()]
    runs[0][1].data[5] = np.nan
    with pytest.warns(RuntimeWarning, match="averages of different trials"):
        fit(runs).measure(0.05, 0.45, picks=LATERAL)
    turned = [evoked.reorder_channels(NAMES[::-1]) for evoked in evokeds()]
    with pytest.warns(RuntimeWarning, match="'PO7' in the first result, and 'Cz'"):
        mne_bgam.compare_measures(
            fit(evokeds()), fit(turned), picks=[3], paired=True, tmin=0.05, tmax=0.45
        )
