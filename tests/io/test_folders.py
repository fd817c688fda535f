"""From a lab's folder to who was read from which files."""

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, average, curves, fit, size, table, trials
from scipy.io import savemat

from mne_bgam import find_recordings, read_onset
from mne_bgam.cli import main


@pytest.fixture(scope="module")
def derivatives(tmp_path_factory):
    """Lay out a study as mne-bids-pipeline does. Participant i has an effect of i."""
    root = tmp_path_factory.mktemp("study")
    folder = root / "derivatives" / "mne-bids-pipeline"
    for i, name in enumerate([*(f"{i:02}" for i in range(7)), "average"]):
        (own := folder / f"sub-{name}" / "eeg").mkdir(parents=True)
        start = f"{own}/sub-{name}_task-x_"
        epochs = trials({"face": i + 1, "car": 1}, i)
        mne.write_evokeds(start + "ave.fif", epochs.average(by_event_type=True))
        for stage in ("", "proc-ica_", "proc-clean_split-01_"):
            epochs.save(f"{start}{stage}epo.fif")
        for other in ("cov.fif", "proc-filt_raw.fif", "proc-ica_components.tsv"):
            open(start + other, "w").close()
        folds = 0.5 + curves([2] * 3, i) / 10
        start += "proc-face+car+"
        savemat(start + "FullEpochs+rocauc_decoding.mat", {"scores": folds[:, 0]})
        savemat(
            start + "TimeByTime+rocauc_decoding.mat", {"scores": folds, "times": TIMES}
        )
        scores = {"time": TIMES, "mean_crossval_score": folds.mean(axis=0)}
        pd.DataFrame(
            {"cond_1": "face", "cond_2": "car", **scores, "metric": "roc_auc"}
        ).to_csv(start + "TimeByTime+rocauc_decoding.tsv", sep="\t", index=False)
    ages = "".join(f"sub-{i:02}\t{20 + i}\n" for i in range(8, -1, -1))
    (root / "participants.tsv").write_text("participant_id\tAge\n" + ages)
    return folder


@pytest.mark.parametrize(
    ("pattern", "ending"), [(None, "x_ave"), ("*_epo.fif", "01_epo")]
)
def test_a_pipelines_folder_gives_one_file_for_each_person(
    derivatives, pattern, ending
):
    study = find_recordings(derivatives, pattern)
    assert list(study)[:3] == ["participant", "file", "task"]
    assert study["participant"].tolist() == [f"sub-{i:02}" for i in range(7)]
    assert study["file"].str.endswith(f"{ending}.fif").all()
    assert size(fit(study, contrast=("face", "car"))) == 3
    assert size(fit(study[1:], contrast=("face", "car"))) == 3.5


@pytest.mark.parametrize("ending", ["mat", "tsv"])
def test_a_pipelines_decoding_scores_know_their_chance(derivatives, ending):
    result = fit(find_recordings(derivatives, f"*_decoding.{ending}"))
    assert (size(result), result.chance, result.label) == (0.7, 0.5, "face+car")


def test_a_generalisation_matrix_keeps_its_axes(tmp_path):
    for i in range(6):
        folds = 0.5 + curves([2] * 3, i, 60) / 10
        name = f"sub-{i}_proc-a+b+TimeByTime+rocauc_decoding.mat"
        savemat(tmp_path / name, {"scores": folds, "times": TIMES})
    result = fit(tmp_path)
    assert result.dims == ("train_time", "test_time")
    assert result.observed[0, 35] == pytest.approx(0.7, abs=0.03)


def test_a_list_loses_the_group_average_and_the_unfinished_epochs(derivatives):
    with pytest.warns(RuntimeWarning, match="Left out") as caught:
        result = fit(sorted(derivatives.rglob("*_epo.fif")), contrast=("face", "car"))
    assert len(caught) == 2 and size(result) == 3
    assert result.participants()["trials: face"].tolist() == [4] * 7


def test_one_command_from_the_folder_to_a_report(derivatives, tmp_path, capsys):
    report, saved = tmp_path / "report.html", tmp_path / "a.h5"
    asked = "--contrast face car --formula age --term age".split()
    assert (
        main([str(derivatives), *asked, "--report", str(report), "--save", str(saved)])
        == 0
    )
    assert (
        size(read_onset(saved)) == 1 and "participants.tsv" in capsys.readouterr().out
    )
    first = (
        report.read_text(encoding="utf-8")
        .split("Show who was read.</summary>")[1]
        .split("</table>")[0]
    )
    assert "sub-03_task-x_ave.fif" in first and "sub-average" not in first


def test_a_saved_list_can_be_corrected(derivatives, tmp_path, capsys):
    listed = tmp_path / "files.csv"
    assert main([str(derivatives), "--list", "--table", str(listed)]) == 0
    assert "7 files of 7 participants" in capsys.readouterr().out
    pd.read_csv(listed)[:-1].to_csv(listed, index=False)
    assert size(fit(listed, contrast=("face", "car"))) == 2.5
    assert main([str(listed), "--contrast", "face", "car"]) == 0
    assert "6 participants" in capsys.readouterr().out


def write(folder, name, one):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    if isinstance(one, pd.DataFrame):
        one.to_csv(path, index=False)
    else:
        one.save(path)
    return path


def made(ending, height, seed):
    return table([height], seed) if ending == ".csv" else average(height, "", seed)


@pytest.mark.parametrize("ending", ["-ave.fif", ".csv"])
@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("S{0:02}_{1}", "S{participant}_{condition}"),
        ("s{0}{1}", "s{participant}{condition}"),
        ("{1}/p{0}", "{condition}/p{participant}"),
    ],
)
def test_two_readings_get_the_pattern_that_settles_them(
    tmp_path, name, pattern, ending
):
    files = [
        write(tmp_path, name.format(i, visit) + ending, made(ending, i + h, 9 * i + h))
        for i in range(6)
        for visit, h in (("pre", 1), ("post", 3))
    ]
    with pytest.warns(RuntimeWarning, match="may be one person's") as caught:
        assert fit(files).n_observations == 12
    pattern = pattern.replace("condition", "visit") if ending == ".csv" else pattern
    assert repr(pattern + ending) in str(caught[0].message)
    result = fit(find_recordings(tmp_path, pattern + ending), contrast=("post", "pre"))
    assert (size(result), result.n_observations) == (2, 6)


@pytest.mark.parametrize("ending", ["_ave.fif", ".csv"])
def test_sessions_are_pooled_unless_they_are_asked_about(tmp_path, ending):
    ending = ending.replace("_", "-")
    files = [
        write(tmp_path, f"sub-{i}_ses-{visit}{ending}", made(ending, h, 9 * i + h))
        for i in range(6)
        for visit, h in (("pre", 1), ("post", 5))
    ]
    for X in (files, tmp_path):
        assert size(fit(X)) == 3 and size(fit(X, contrast=("post", "pre"))) == 4
        assert size(fit(X, formula="~ SES", term="SES")) == -4


def test_tasks_with_the_same_conditions_are_not_pooled_in_silence(tmp_path):
    for i in range(12):
        both = [average(3, "a", i), average(1, "b", 50 + i)]
        mne.write_evokeds(tmp_path / f"sub-{i // 2}_task-{'xy'[i % 2]}_ave.fif", both)
    with pytest.warns(RuntimeWarning, match="differ in task- are pooled"):
        fit(tmp_path, contrast=("a", "b"))
    assert size(fit(tmp_path, formula="~ condition * task", term="condition")) == -2
    with pytest.raises(ValueError, match=r"formula='~ condition \* task'"):
        fit(tmp_path, contrast=("x", "y"))


def test_subjects_that_read_like_hemispheres_or_visits_stay_apart(tmp_path):
    names = ["LH", "RH", "day1", "day2", "01run1", "01run2"]
    for i, name in enumerate(names):
        write(tmp_path, f"sub-{name}.csv", table([2], i))
    assert sorted(fit(tmp_path).observations) == sorted(f"sub-{n}" for n in names)


def test_lists_by_condition_are_paired_by_number_or_with_a_warning(tmp_path):
    def listed(names, height):
        return [
            write(tmp_path, f"{n}-ave.fif", average(height, "", i + 9 * height))
            for i, n in enumerate(names)
        ]

    face, car = (
        listed([f"s{i}F" for i in range(8)], 3),
        listed([f"s{i}C" for i in range(1, 9)], 1),
    )
    with pytest.warns(RuntimeWarning, match="7 remain"):
        people = fit(
            {"face": face, "car": car}, contrast=("face", "car")
        ).participants()
    assert all(a[:2] == b[:2] for a, b in people["files"])
    with pytest.warns(RuntimeWarning, match="paired in the order of the lists"):
        fit({"face": face, "car": listed("abcdefgh", 2)}, contrast=("face", "car"))


def test_a_file_that_misses_the_pattern_is_named(tmp_path):
    for name in ("S1_pre", "S2_pre", "S3-pre"):
        write(tmp_path, f"{name}.csv", table([1]))
    with pytest.warns(RuntimeWarning, match="do not fit.*S3-pre.csv"):
        assert len(find_recordings(tmp_path, "S{participant}_{visit}.csv")) == 2
    with pytest.raises(ValueError, match="No file fits"):
        find_recordings(tmp_path, "{participant}.erp")


@pytest.mark.parametrize("weights", [np.ones(8), np.arange(20, 100, 10)])
def test_a_grand_average_is_noticed_whatever_its_name(weights):
    X = curves([2] * 8)
    with pytest.warns(RuntimeWarning, match="'8' is the average of the others"):
        fit(np.vstack([X, np.average(X, 0, weights)]), times=TIMES)


def test_the_same_trials_are_noticed_under_another_baseline():
    people = [trials({"a": 2}, i, 10) for i in range(6)]
    with pytest.warns(RuntimeWarning, match="'2' and '6' have 8 identical trials"):
        fit([*people, people[2][:8].apply_baseline()])


def test_a_tables_types_are_heeded():
    info = mne.create_info(["a hbo", "a hbr", "eye"], 100.0, ["hbo", "hbr", "eog"])
    long = pd.concat(
        mne.EvokedArray(1e-6 * curves([2, -1, 50], i), info, -0.1)
        .to_data_frame(long_format=True)
        .assign(subject=i)
        for i in range(6)
    )
    assert size(fit(long, picks="hbo")) == 2
    with pytest.raises(ValueError, match="mix the types 'hbo', 'hbr'"):
        fit(long, combine="mean")
    assert size(fit(long[long["ch_type"] != "hbr"], combine="mean")) == 2


def test_the_encoding_reaches_the_covariates(tmp_path):
    people = pd.DataFrame({"subject": range(8), "région": ["é", "ü"] * 4})
    people.to_csv(tmp_path / "people.csv", index=False, encoding="cp1252")
    asked = {"groups": "RÉGION", "contrast": ("é", "ü"), "encoding": "cp1252"}
    for X in (
        table([3, 1] * 4, subject=range(8)),
        [average(3 - i % 2 * 2, seed=i) for i in range(8)],
    ):
        assert size(fit(X, covariates=tmp_path / "people.csv", **asked)) == 2


def test_refusals_name_their_real_cause():
    with pytest.warns(RuntimeWarning, match="pass tmax=0.3"):
        fit(curves([2] * 6), times=TIMES, tmax=300)
    with pytest.raises(ValueError, match="groups="):
        fit({"a": curves([2] * 6), "b": curves([2] * 7)}, times=TIMES)
    with (
        pytest.warns(RuntimeWarning, match="missing"),
        pytest.raises(ValueError, match="If each has different channels"),
    ):
        fit(table([2] * 6, subject=range(6), channel=list("abcdef")))
    with pytest.raises(ValueError, match="complex values"):
        fit([average(2, seed=i).apply_hilbert() for i in range(6)])
    ages = {"age": [*map(str, range(7)), "7?"]}
    with pytest.raises(ValueError, match=r"holds numbers but also '7\?'"):
        fit(curves([2] * 8), times=TIMES, formula="np.log(age)", covariates=ages)


@pytest.mark.parametrize("second", ["S{0}_2024030{0}", "S{0}_2024020{0}_redo"])
def test_a_date_or_a_repeat_does_not_hide_the_participant(tmp_path, second):
    for i in range(1, 7):
        for name in ("S{0}_2024020{0}", second):
            write(tmp_path, name.format(i) + ".csv", table([1], i))
    with pytest.warns(RuntimeWarning, match="pattern='S{participant}"):
        find_recordings(tmp_path)
    with pytest.raises(ValueError, match="pattern='S{participant}.*No condition"):
        fit(tmp_path, contrast=("a", "b"))


def test_groups_with_the_same_numbers_are_different_people(tmp_path):
    for i in range(10):
        write(tmp_path, f"{'ab'[i % 2]}/S{i // 2}.csv", table([3 - i % 2 * 2], i))
    (tmp_path / "README.txt").write_text("Exported in March.")
    found = find_recordings(tmp_path, "{group}/S{participant}.csv")
    assert size(fit(found, groups="group", contrast=("a", "b"))) == 2
    found[["participant", "file"]].to_csv(tmp_path / "list.csv")
    assert fit(tmp_path / "list.csv").n_observations == 10


def test_a_column_of_numbers_names_the_files_that_have_them(tmp_path):
    for i in range(1, 9):
        write(tmp_path, f"S{i:02}.csv", table([2 * i], i))
    people = {"VP": range(8, 0, -1), "age": np.arange(28.0, 20, -1)}
    assert size(fit(tmp_path, formula="age", term="age", covariates=people)) == 2
