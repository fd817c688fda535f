"""Two results are paired by who their participants are, and by nothing else."""

import shutil

import numpy as np
import pytest
from conftest import REFERENCE
from made_up import TIMES, average, curves, fit, table, trials

from mne_bgam import EpochsAdapter, compare_measures, compare_onsets, read_onsets

CHANNELS = ("Cz", "Pz")
REGIONS = {"front": "Cz", "back": "Pz"}


def group(seed, n=8):
    return [average(2, seed=seed + i, channels=CHANNELS) for i in range(n)]


def n_pairs(first, second, **options):
    found = compare_measures(first, second, tmin=0.1, tmax=0.45, **options)
    assert compare_onsets(first, second, **options).paired == found.attrs["paired"]
    return found.attrs["n_pairs"]


pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(is ambiguous|differ in shape|vary|skewed|cuts off)"
)


def test_two_groups_with_the_same_regions_are_two_groups():
    a, b = (fit(group(seed), regions=REGIONS) for seed in (0, 100))
    assert n_pairs(a["front"], a["back"]) == 8
    for other in ("front", "back"):
        with pytest.warns(RuntimeWarning, match="two groups.*paired=True"):
            assert n_pairs(a["back"], b[other]) == 0
    assert n_pairs(a["back"], b["back"], paired=True) == 8


def test_fits_of_one_input_are_paired_in_any_order_and_after_saving(tmp_path):
    people = group(0, 12)
    fit(people, picks="Cz").save(tmp_path / "a.h5")
    (first,) = read_onsets(tmp_path / "a.h5").values()
    assert n_pairs(first, fit(people[4:], picks="Pz", tmin=0)) == 8
    straight, turned = (fit(people[::way], picks="Pz") for way in (1, -1))
    sizes = [
        compare_measures(first, one, tmin=0.1, tmax=0.45, paired=paired).loc[
            "effect_size"
        ]
        for one, paired in ((straight, None), (turned, None), (turned, True))
    ]
    np.testing.assert_allclose(sizes[1:], sizes[:1] * 2)


def test_conditions_of_one_dict_and_rows_of_zeros_and_ones():
    X = {"a": curves([2] * 8, 1), "b": curves([2] * 8, 2)}
    assert n_pairs(*(fit(X, times=TIMES, contrast=name) for name in X)) == 8
    hits = 1.0 * (X["a"] > 1.7)
    assert (
        n_pairs(*(fit(hits, times=TIMES, tmin=t, chance=0.1) for t in (0, -0.1))) == 8
    )
    # Rows of few values agree by chance, and so do not identify anyone.
    others = np.vstack([hits[:3], 1.0 * (X["b"][:7] > 1.7)])
    assert n_pairs(*(fit(x, times=TIMES, chance=0.1) for x in (hits, others))) == 0


def test_one_participants_trials_are_paired_between_channels_only():
    epochs = trials({"a": 2, "b": 2}, each=12, channels=CHANNELS)
    front, back = (fit(epochs, contrast="a", picks=name) for name in CHANNELS)
    assert n_pairs(front, back) == 12
    assert n_pairs(front, fit(epochs, contrast="b", picks="Cz")) == 0


@pytest.mark.parametrize("name", ["P{}-ave.fif", "sub-0{}_ave.fif", "{1}_{0}-ave.fif"])
@pytest.mark.parametrize("as_list", [False, True])
def test_people_from_other_files_are_other_people(tmp_path, name, as_list):
    def read(folder):
        files = sorted((tmp_path / folder).iterdir())
        return fit(files if as_list else tmp_path / folder, picks="Cz")

    for folder, seed in (("patients", 0), ("controls", 100)):
        (tmp_path / folder).mkdir()
        for number, evoked in enumerate(group(seed), 1):
            evoked.save(tmp_path / folder / name.format(number, folder))
    patients = read("patients")
    if as_list and "{1}" in name:
        assert n_pairs(patients, read("controls")) == 0
    else:
        with pytest.warns(RuntimeWarning, match="from different files"):
            assert n_pairs(patients, read("controls")) == 0
        assert n_pairs(patients, read("controls"), paired=True) == 8
    shutil.move(tmp_path / "patients", tmp_path / "moved")
    assert n_pairs(patients, read("moved")) == 8


def test_ids_pair_the_files_of_two_conditions(tmp_path):
    for ids, expected in (([f"S{i}" for i in range(8)], 8), (range(1, 9), 0)):
        for seed in (0, 1):
            table([2] * 8, seed, participant=ids).to_csv(tmp_path / f"{seed}.csv")
        both = [fit(tmp_path / f"{seed}.csv") for seed in (0, 1)]
        if expected:
            assert n_pairs(*both) == expected
        else:
            with pytest.warns(RuntimeWarning, match="from different files"):
                assert n_pairs(*both) == 0


def test_two_files_of_stacked_participants_are_two_groups(tmp_path):
    def stacked(seed):
        file = tmp_path / f"{seed}-epo.fif"
        trials({"a": 2}, seed, each=8).save(file, overwrite=True)
        return fit(EpochsAdapter(file, rows="participants"))

    assert n_pairs(stacked(0), stacked(0)) == 8
    with pytest.warns(RuntimeWarning, match="taken for two groups"):
        assert n_pairs(stacked(0), stacked(1)) == 0


def test_regions_that_a_release_saved_are_still_paired():
    regions = read_onsets(REFERENCE / "format_2_5b77c21_regions-onset.h5")
    assert compare_onsets(regions["front"], regions["back"]).paired


def test_two_groups_that_are_numbered_alike_are_not_paired():
    both = [
        fit(
            table([2] * 8, seed, participant=range(8), age=age),
            groups="age",
            contrast=age,
        )
        for seed, age in enumerate(("young", "old"))
    ]
    with pytest.warns(RuntimeWarning, match="different files or groups"):
        assert n_pairs(*both) == 0
