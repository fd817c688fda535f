"""A label says what its number is, and what info says holds for everyone."""

import formulaic
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import ACTIVE, TIMES, average, curves, fit, size, table, trials
from numpy.testing import assert_allclose

from mne_bgam.io.places._adjacency import channel_adjacency

CODINGS = [
    "g",
    "C(g)",
    "C(g, contr.treatment(base='c'))",
    "C(g, levels=['b', 'c', 'a'])",
    "C(g, contr.SAS)",
    "C(g, contr.sum)",
    "C(g, contr.helmert)",
    "C(g, contr.diff)",
    "C(g, contr.poly)",
]
# Centring moves the terms that are margins of others, and must leave these alone.
FORMULAS = {
    "{g} + x": 3,
    "x + `reaction time` + {g}": 4,
    "{g} * x": 2,
    "{g} * h": 2,
    "h + h:x + {g}": 4,
    "g / x": 3,
    "g:x": 3,
    "h / {g}": 4,
    "x + {g}:x": 2,
    "x:Q('reaction time')": 1,
}


def predictors(rng, n):
    return pd.DataFrame(
        {
            "g": np.r_[list("aaabbbccc") * 2, rng.choice(list("abc"), n - 18)],
            "h": np.r_[["u"] * 9, ["v"] * 9, rng.choice(["u", "v"], n - 18)],
            "x": rng.normal(3, 1, n),
            "reaction time": rng.uniform(0.3, 0.9, n),
        }
    )


def as_epochs(values, metadata):
    info = mne.create_info(1, 100.0)
    return mne.EpochsArray(values[:, None], info, tmin=-0.1, metadata=metadata)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    st.sampled_from(list(FORMULAS)),
    st.sampled_from(CODINGS),
    st.sampled_from([object, "string", "category", pd.CategoricalDtype(["z", *"abc"])]),
    st.booleans(),
    st.integers(0, 1000),
)
@pytest.mark.slow
def test_every_coding_is_least_squares_on_formulaics_matrix(
    shape, coding, dtype, by_trial, seed
):
    rng, formula = np.random.default_rng(seed), shape.format(g=coding)
    known, values = predictors(rng, 40), curves(rng.normal(size=40), seed)
    matrix = formulaic.model_matrix(formula, known.astype({"g": object, "h": object}))
    expected = np.linalg.lstsq(matrix.to_numpy(dtype=float), values)[0]
    stored = known.astype({"g": dtype})
    data = (
        {"X": as_epochs(values, stored)}
        if by_trial
        else {"X": values, "times": TIMES, "covariates": stored}
    )
    results = list(fit(formula=formula, **data).values())
    assert len(results) == len(expected) - 1
    # Within a term, the order of the columns is not formulaic's.
    found = np.array([result.observed for result in results])[-FORMULAS[shape] :]
    expected = expected[-FORMULAS[shape] :]
    assert_allclose(*(a[np.argsort(a[:, 0])] for a in (found, expected)), atol=1e-8)


@pytest.mark.parametrize("coding", CODINGS)
def test_a_factors_label_is_the_sum_that_was_estimated(coding):
    means = {"a": 0.0, "b": 1.0, "c": 3.0}
    known = pd.DataFrame({"g": list("abc") * 6})
    for result in fit(
        as_epochs(curves(known["g"].map(means)), known), formula=coding
    ).values():
        assert size(result) == pytest.approx(
            eval(result.label.replace("×", "*"), means), abs=0.005
        )


@pytest.mark.parametrize(
    ("formula", "labels"),
    [
        ("side / rt", "slope of rt where side is "),
        ("group / rt", "slope of rt where group is "),
        ("side / age", "slope of age where side is "),
    ],
)
def test_nested_terms_across_participants(formula, labels):
    rng, X = np.random.default_rng(0), []
    factor, number = formula.split(" / ")
    for person in range(12):
        known = pd.DataFrame({"side": ["x", "y"] * 6, "rt": rng.normal(size=12)})
        known = known.assign(group="xy"[person % 2], age=float(person))
        slope = known[factor].map({"x": 2, "y": 6})
        X.append(as_epochs(curves(slope * known[number], person), known))
    found = {r.label: size(r) for r in fit(X, formula=formula).values()}
    assert (found[labels + "x"], found[labels + "y"]) == (2, 6)
    with pytest.raises(ValueError, match="needs 'rt' in the formula"):
        fit(X, formula="rt:age")


SIZES = {"aud/left": 4, "aud/right": 2, "vis/left": 2, "vis/right": 0}


@pytest.mark.parametrize("weights", [[1, -1], [-1, 1], [1, 1], [0.5, -0.5]])
def test_a_combination_in_the_file_has_no_tags(weights):
    people = [trials(SIZES, seed).average(by_event_type=True) for seed in range(6)]
    people = [[*own, mne.combine_evoked([own[0], own[2]], weights)] for own in people]
    assert size(fit(people, contrast=("left", "right"))) == 2
    assert size(fit(people, contrast=people[0][-1].comment)) == np.dot(weights, [4, 2])


def test_a_pooled_average_has_the_tags_of_all_its_parts():
    uneven = [
        trials(SIZES | {"aud/right": 4, "vis/right": 2}, i, 6)[i:] for i in range(6)
    ]
    people = [[one["aud"].average(), one["vis"].average()] for one in uneven]
    assert people[0][0].comment != people[1][0].comment
    assert size(fit(people, contrast=("aud", "vis"))) == 2
    with pytest.raises(ValueError, match="No condition is called or tagged 'left'"):
        fit(people, contrast=("left", "right"))


def on_sensors(info, n=8):
    return [
        mne.EvokedArray(1e-6 * x, info, -0.1) for x in curves([2] * n, 0, info["nchan"])
    ]


@pytest.mark.parametrize("picks", ["eeg", ["data"], "all"])
def test_a_type_of_channel_is_averaged_with_a_warning(picks):
    people = on_sensors(mne.create_info(5, 100.0, "eeg"))
    with pytest.warns(RuntimeWarning, match="averages all 5.*combine=None"):
        assert fit(people, picks=picks).dims == ("time",)
    assert size(fit(people, picks=picks, combine="mean")) == 2


def test_a_signed_mean_of_gradiometers_is_flagged():
    people = on_sensors(mne.create_info(["a", "b"], 100.0, "grad"))
    with pytest.warns(RuntimeWarning, match="signed mean of 2 planar"):
        fit(people, picks=["a", "b"])


def at_places(kind, places):
    info = mne.create_info([f"S{i}_D{i} hbo" for i in range(len(places))], 100.0, kind)
    for channel, place in zip(info["chs"], places):
        channel["loc"][:9] = np.tile(place, 3)
    return info


def sensor_infos():
    grid = 0.01 * np.array([[i, j, 9.0] for i in range(4) for j in range(4)])
    shafts = 0.005 * np.array([[20.0 * i, j, 1] for i in range(2) for j in range(6)])
    if not hasattr(mne.channels, "read_meg_canonical_info"):  # before MNE 1.12
        return {}
    montage = mne.channels.make_standard_montage("biosemi32")
    eeg = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    meg = {
        name: mne.channels.read_meg_canonical_info(name)
        for name in ("ctf151", "ctf275", "neuromag")
    }
    halves = [
        i for i, name in enumerate(meg["neuromag"].ch_names) if name.endswith("2")
    ]
    magnes = mne.pick_info(meg["ctf151"], range(148))
    magnes.rename_channels(
        {name: f"A{i + 1}" for i, name in enumerate(magnes.ch_names)}
    )
    for channel in magnes["chs"]:
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_MAGNES_MAG
    return {
        "ctf151": meg["ctf151"],
        "part of a ctf275": mne.pick_info(meg["ctf275"], range(140)),
        "4D": magnes,
        "one of each pair": mne.pick_info(meg["neuromag"], halves),
        "csd": mne.preprocessing.compute_current_source_density(
            on_sensors(eeg)[0]
        ).info,
        "ecog": at_places("ecog", grid),
        "seeg": at_places("seeg", shafts),
        "hbo": at_places("hbo", grid),
    }


@pytest.mark.parametrize(
    ("name", "info"),
    sensor_infos().items(),
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_every_type_with_positions_has_neighbours_a_figure_and_an_export(
    name, info, tmp_path
):
    linked = channel_adjacency(info, info.ch_names).toarray() & ~np.eye(
        info["nchan"], dtype=bool
    )
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    assert linked.any(axis=1).all() and apart[linked].mean() < 0.6 * apart.mean()
    result = fit(on_sensors(info))
    assert (
        len(result.to_data_frame()) == (2 if name == "seeg" else 1)
        and result.plot().axes
    )
    result.to_evoked().save(tmp_path / "a-ave.fif")
    assert_allclose(
        mne.read_evokeds(tmp_path / "a-ave.fif")[0].data, result.mean.T, rtol=1e-5
    )


def test_an_export_is_not_projected(tmp_path):
    people = [
        average(2, seed=i, channels=["Cz", "Pz"]).set_eeg_reference(projection=True)
        for i in range(6)
    ]
    for one in people:
        one.data[1] *= -1  # so that the reference leaves both channels their size
    for options in ({"picks": "Cz"}, {"adjacency": np.ones((2, 2))}):
        result = fit(people, **options)
        result.to_evoked().save(tmp_path / "a-ave.fif", overwrite=True)
        again = mne.read_evokeds(tmp_path / "a-ave.fif")[0]
        assert_allclose(again.data[0, ACTIVE].mean(), 2e-6, rtol=0.05)
    assert people[0].info["projs"]


def test_info_is_read_from_every_participant():
    people = [average(2, seed=i) for i in range(6)]
    people[4].filter(1, None, method="iir")
    with pytest.warns(RuntimeWarning, match="high-passed at 1 Hz"):
        assert "filters differ: 1 to 50 Hz in '4'" in fit(people).notes[0]
    people[4].set_channel_types({"Cz": "eog"})
    with pytest.raises(ValueError, match="of type 'eog' in participant '4'"):
        fit(people, picks="Cz")
    people = [
        average(2, seed=i, channels=["Fz", "C3", "Cz", "C4", "Pz"]) for i in range(6)
    ]
    people[3].set_montage("biosemi64")
    assert len(fit(people).to_data_frame()) == 1


def test_phase_is_not_power():
    epochs = trials({"a": 2, "b": 0}, each=8)
    phase = epochs.compute_tfr("morlet", [10.0, 20.0], n_cycles=2, output="phase")
    with pytest.raises(ValueError, match="has phase"):
        fit(phase, contrast=("a", "b"))
    with pytest.warns(RuntimeWarning, match="like phase"):
        fit(phase.data[:, 0].mT, times=TIMES)
    itcs = [
        trials({"a": 2}, i).compute_tfr(
            "morlet", [10.0, 20.0], n_cycles=2, average=True, return_itc=True
        )[1]
        for i in range(6)
    ]
    assert fit(itcs, chance=0).n_observations == 6


@pytest.mark.parametrize("code", [-1, 0, -999, 9999])
def test_a_code_for_missing_samples_is_noticed(code):
    data = table([0.1] * 8, participant=range(8))
    data["value"] = (4 + data["value"] / 3).mask(data.index % 11 == 0, code)
    with pytest.warns(RuntimeWarning, match=f"The value {code} recurs"):
        fit(data, chance=0)


def test_a_baseline_that_holds_the_effect_is_noticed():
    with pytest.warns(RuntimeWarning, match="baseline holds an effect"):
        fit(curves([2] * 12), times=TIMES - 0.45, rope="baseline")
    people = [average(2, seed=i).apply_baseline((None, None)) for i in range(6)]
    assert "baseline that runs until 490 ms" in fit(people).notes[0]


def test_levels_that_agree_to_six_digits_stay_apart():
    codes = np.repeat([20240101.0, 20240102.0], 6)
    X, label = curves(np.repeat([1, 3], 6)), "20240102 - 20240101"
    by_formula = fit(X, times=TIMES, formula="C(day)", covariates={"day": codes})
    by_groups = fit(X, times=TIMES, groups=codes, contrast=(20240102, 20240101))
    for result in (*by_formula.values(), by_groups):
        assert (result.label, size(result)) == (label, 2)
