"""Each participant has one identity, and every join uses it."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, average, curves, fit, size, table, trials

from mne_bgam import compare_onsets, read_onset

N = 12
SCORE = np.random.default_rng(0).normal(size=N)
NUMBERS = np.arange(1, N + 1)
SLOPE = {"formula": "~ score", "term": "score"}


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def write(folder, name, *objects):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(objects[0], mne.Evoked):
        mne.write_evokeds(path, list(objects))
    else:
        objects[0].save(path, fmt="double")
    return path


@pytest.mark.parametrize(
    ("in_data", "column", "in_covariates"),
    [
        (NUMBERS, "subject", NUMBERS),
        (NUMBERS, "Participant ID", NUMBERS.astype(float)),
        (NUMBERS, "vp", NUMBERS),
        ([f"{i:02d}" for i in NUMBERS], "id", NUMBERS),
        (NUMBERS, "participant_id", [f"sub-{i:02d}" for i in NUMBERS]),
        ([f"S{i}" for i in NUMBERS], "code", [f"s{i:02d} " for i in NUMBERS]),
    ],
)
@pytest.mark.parametrize("as_index", [False, True])
def test_covariates_are_joined_by_id(in_data, column, in_covariates, as_index):
    people = shuffled(pd.DataFrame({column: in_covariates, "score": SCORE}))
    people = people.set_index(column) if as_index else people.reset_index(drop=True)
    assert (
        size(fit(table(2 * SCORE, participant=in_data), covariates=people, **SLOPE))
        == 2
    )
    fewer = table(2 * SCORE[2:], participant=in_data[2:])
    if column != "vp" or as_index:
        assert size(fit(fewer, covariates=people, **SLOPE)) == 2


@pytest.mark.parametrize(
    ("people", "message"),
    [
        (
            pd.DataFrame({"subject": NUMBERS + 1, "score": SCORE}),
            "participant '1'.*nobody: 13",
        ),
        (pd.DataFrame({"subject": [f"P{i}" for i in NUMBERS], "score": SCORE}), "'P1'"),
        (pd.DataFrame({"score": np.r_[SCORE, 1, 2]}), "14 rows for 12 participants"),
        (shuffled(pd.DataFrame({"score": SCORE})), "participant '12'"),
        (
            pd.DataFrame({"subject": [*NUMBERS, 3], "score": [*SCORE, 0]}),
            "2 different entries for participant '3'",
        ),
    ],
)
def test_covariates_that_do_not_fit_name_the_people(people, message):
    with pytest.raises(ValueError, match=message):
        fit(table(2 * SCORE, participant=NUMBERS), covariates=people, **SLOPE)


@pytest.mark.parametrize(
    ("pattern", "id_pattern"),
    [
        ("sub-{:02d}_task-x_ave.fif", "sub-{:02d}"),
        ("n400_p{:02d}-ave.fif", "P{}"),
        ("s{}/erp-ave.fif", "s{}"),
    ],
)
def test_files_are_joined_to_a_file_of_covariates(tmp_path, pattern, id_pattern):
    files = [
        write(tmp_path, pattern.format(i), average(2 * s, seed=i))
        for i, s in zip(NUMBERS, SCORE)
    ]
    ids = [id_pattern.format(i) for i in NUMBERS]
    people = pd.DataFrame({"participant_id": ids, "score": SCORE, "side": SCORE > 0})
    shuffled(people).to_csv(tmp_path / "people.tsv", sep="\t", index=False)
    assert size(fit(files, covariates=tmp_path / "people.tsv", **SLOPE)) == 2
    objects = [mne.read_evokeds(file)[0] for file in files]
    assert size(fit(objects, covariates=tmp_path / "people.tsv", **SLOPE)) == 2
    gap = round(2 * (SCORE[SCORE > 0].mean() - SCORE[SCORE < 0].mean()), 4)
    sides = {"groups": "side", "contrast": (True, False)}
    assert size(fit(files, covariates=people, **sides)) == gap


def test_ids_in_the_metadata_of_epochs():
    X = [
        trials({"a": 2 * s}, i, metadata=pd.DataFrame({"subject": [i] * 4}))
        for i, s in zip(NUMBERS, SCORE)
    ]
    people = shuffled(pd.DataFrame({"subject": NUMBERS, "score": SCORE}))
    assert size(fit(X, covariates=people, contrast="a", **SLOPE)) == 2


def test_data_without_ids_are_joined_by_position():
    people = pd.DataFrame({"subject": NUMBERS, "score": SCORE})
    assert size(fit(curves(2 * SCORE), times=TIMES, covariates=people, **SLOPE)) == 2
    with pytest.warns(RuntimeWarning, match="matched by position.*not sorted"):
        fit(curves(2 * SCORE), times=TIMES, covariates=shuffled(people), **SLOPE)


def test_groups_follow_the_order_of_appearance_or_ids():
    names = [f"{kind}{i}" for kind in "PC" for i in range(6)]
    data, labels = (
        table(np.repeat([3, 1], 6), participant=names),
        list("p" * 6 + "c" * 6),
    )
    with pytest.warns(RuntimeWarning, match="order in which participants appear"):
        result = fit(data, groups=labels, contrast=("p", "c"))
    assert size(result) == 2
    assert dict(result.participants()[["participant", "group"]].to_numpy()) == dict(
        zip(names, labels)
    )
    by_id = shuffled(pd.Series(labels, index=names))
    for groups in (by_id, by_id.to_dict()):
        assert size(fit(data, groups=groups, contrast=("p", "c"))) == 2
    with pytest.raises(ValueError, match="nothing for participant 'P0'.*nobody: 'Q0'"):
        fit(data, groups=by_id.rename({"P0": "Q0"}), contrast=("p", "c"))


@pytest.mark.parametrize(
    "pattern",
    [
        "sub-{:02d}_ses-{}_ave.fif",
        "sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_task-x_ave.fif",
        "sub-{}-run-{}-ave.fif",
        "p{}_run{}-ave.fif",
        "p{}/session{}/erp-ave.fif",
    ],
)
def test_visits_are_pooled_by_their_trials(tmp_path, pattern):
    files = [
        write(
            tmp_path,
            pattern.format(i, visit),
            average(height, "a", 10 * i + visit, nave),
        )
        for i in range(6)
        for visit, height, nave in ((1, 1, 30), (2, 5, 10))
    ]
    result = fit(files)
    assert (result.n_observations, size(result)) == (6, 2)
    assert "12 entries belong to 6 participants" in result.notes[0]
    result.save(tmp_path / "a.h5")
    people = read_onset(tmp_path / "a.h5").participants()
    assert people["trials: a"].tolist() == [40] * 6
    assert people["files"][0] == tuple(file.name for file in files[:2])
    for labels in ("xxxxxxyyyyyy", "xxxyyy"):
        assert (
            size(fit(files, groups=list(labels), contrast=("x", "y"), alpha=None)) == 0
        )


@pytest.mark.parametrize(
    "pattern", ["sub-{}-{}-ave.fif", "sub-{}_{}_ave.fif", "{}/sub-{}_ave.fif"]
)
@pytest.mark.filterwarnings("ignore:Files in different folders")
def test_people_with_similar_names_stay_apart(tmp_path, pattern):
    files = [
        write(tmp_path, pattern.format(group, i), average(1, seed=i + len(group) * 9))
        for group in ("pat", "control")
        for i in range(4)
    ]
    assert fit(files).n_observations == 8


@pytest.mark.parametrize(
    ("pattern", "commented"),
    [
        ("sub-{}_task-{}_ave.fif", False),
        ("s{}_{}-ave.fif", True),
        ("{1}/sub-{0}_ave.fif", True),
    ],
)
def test_a_file_for_each_participant_and_condition(tmp_path, pattern, commented):
    files = {
        name: [
            write(
                tmp_path,
                pattern.format(i, name),
                average(10 * i + height, name * commented, 9 * i + height),
            )
            for i in range(8)
        ]
        for name, height in (("face", 3), ("car", 1))
    }
    expected = fit(files, contrast=("face", "car"))
    assert size(expected) == 2 and expected.n_observations == 8
    for X in (files["face"] + files["car"][::-1], files | {"car": files["car"][::-1]}):
        np.testing.assert_allclose(fit(X, contrast=("face", "car")).sd, expected.sd)
    with pytest.warns(RuntimeWarning, match="6 remain"):
        gappy = {"face": files["face"][1:], "car": files["car"][:-1]}
        assert size(fit(gappy, contrast=("face", "car"))) == 2


@pytest.mark.parametrize("naming", ["bids", "neuromag"])
def test_split_files_are_read_once(tmp_path, naming):
    channels = [f"c{j}" for j in range(40)]
    for i in range(6):
        one = trials({"a": 2, "b": 0}, i, 60, channels)
        one.save(tmp_path / f"sub-{i}_epo.fif", "2MB", split_naming=naming)
    files = sorted(tmp_path.iterdir())
    people = fit(files, contrast=("a", "b"), picks="c0").participants()
    assert len(files) > 6 and people["trials: a"].tolist() == [60] * 6


@pytest.mark.parametrize("kind", ["ave", "epo"])
def test_a_key_selects_its_condition(tmp_path, kind):
    made = [trials({"a/x": 3, "a/y": 5, "b": 1}, i) for i in range(6)]
    files = [
        write(
            tmp_path,
            f"p{i}-{kind}.fif",
            *(one.average(by_event_type=True) if kind == "ave" else [one]),
        )
        for i, one in enumerate(made)
    ]
    for X in (files, made):
        assert size(fit({"a": X, "b": X}, contrast=("a", "b"))) == 3
    with pytest.warns(
        RuntimeWarning, match="stands for all of 'a/x', 'a/y', 'b' pooled"
    ):
        assert size(fit({"pre": files})) == 3
    with pytest.raises(ValueError, match="listed under 'pre' and 'post'"):
        fit({"pre": files, "post": files}, contrast=("pre", "post"))


def test_a_recording_given_twice_is_noticed(tmp_path):
    files = [write(tmp_path, f"p{i}-ave.fif", average(1, "a", i)) for i in range(6)]
    (tmp_path / "link-ave.fif").symlink_to(files[0])
    twice = files + [tmp_path / "link-ave.fif"]
    frame = pd.DataFrame({"subject": range(7), "file": twice})
    for X in (twice, {"a": twice}, [[file] for file in twice], frame):
        with pytest.raises(ValueError, match="listed more than once"):
            fit(X)
    objects = [mne.read_evokeds(file)[0] for file in files]
    for X in (
        files + [shutil.copy(files[0], tmp_path / "q-ave.fif")],
        objects + objects[:1],
    ):
        with pytest.warns(RuntimeWarning, match="have identical data"):
            fit(X)
    assert (
        "'0', '6' have identical"
        in fit(curves([1] * 6)[[*range(6), 0]], times=TIMES).notes[0]
    )


def test_visits_in_a_table_are_pooled():
    names = [f"sub-{i}_ses-{visit}" for i in range(6) for visit in (1, 2)]
    result = fit(table([1, 3] * 6, participant=names))
    assert (result.n_observations, size(result)) == (6, 2)


def test_a_condition_between_people_points_to_groups():
    data = table([3, 1] * 6, participant=range(12), condition=["a", "b"] * 6)
    with pytest.raises(ValueError, match="groups='condition'"):
        fit(data, contrast=("a", "b"))
    assert size(fit(data, contrast=("a", "b"), groups="condition")) == 2


def test_results_are_paired_by_identity(tmp_path):
    first, second = (
        fit(
            [
                write(tmp_path, f"sub-{i}_task-{task}_ave.fif", average(2, seed=i))
                for i in order
            ]
        )
        for task, order in (("a", range(8)), ("b", range(7, -1, -1)))
    )
    assert compare_onsets(first, second).paired


@pytest.mark.parametrize("as_file", [False, True])
def test_a_spoilt_covariate_is_named(tmp_path, as_file):
    people = pd.DataFrame({"subject": NUMBERS, "score": SCORE.astype(str)})
    people.loc[3, "score"] = "#DIV/0!"
    people.to_csv(tmp_path / "people.csv", index=False)
    covariates = tmp_path / "people.csv" if as_file else people
    with (
        pytest.warns(RuntimeWarning, match="'score' holds numbers but also '#DIV/0!'"),
        pytest.raises(ValueError, match="score"),
    ):
        fit(table(2 * SCORE, participant=NUMBERS), covariates=covariates, **SLOPE)
