"""A slip in an ID or a label is named on every route, and each remedy works."""

import re
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, average, curves, fit, size, table, trials

from mne_bgam import find_recordings
from mne_bgam.cli import main
from mne_bgam.io.formats._names import below_common_folder

PEOPLE = [f"S{number:02}" for number in range(1, 9)]
ROWS = pd.DataFrame(
    [(who, name, height) for who in PEOPLE for name, height in (("a", 3), ("b", 1))],
    columns=["participant", "condition", "height"],
)
A_MINUS_B = {"contrast": ("a", "b")}


def save(path, *conditions):
    path.parent.mkdir(exist_ok=True)
    seed = sum(map(ord, str(path.parts[-2:])))
    mne.write_evokeds(path, [average(h, name, seed + h) for name, h in conditions])
    return path


def passed(route, rows, folder):
    """Give the same study by one of the routes on which people type IDs."""
    who, names = rows["participant"], rows["condition"]
    if route == "data table":
        return table(rows["height"], participant=who, condition=names)
    if route == "objects":
        each = [average(height, seed=i) for i, height in enumerate(rows["height"])]
        return rows.drop(columns="height").assign(evoked=each)
    if route == "pattern":
        for one, name, height in rows.to_numpy():
            save(folder / f"{one}.{name}-ave.fif", ("", height))
        return find_recordings(folder, "{participant}.{condition}-ave.fif")
    files = []
    for i, height in enumerate(rows["height"]):
        if route == "list of tables":
            table([height], i).to_csv(path := folder / f"{i}.csv", index=False)
        else:
            path = save(folder / f"{i}-ave.fif", ("", height))
        files.append(path.name)
    rows.drop(columns="height").assign(file=files).to_csv(
        folder / "list.csv", index=False
    )
    return folder / "list.csv"


ROUTES = ["data table", "objects", "pattern", "list of recordings", "list of tables"]


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_gives_the_same_people(route, tmp_path):
    result = fit(
        passed(
            route, ROWS.sample(frac=1, random_state=0).reset_index(drop=True), tmp_path
        ),
        **A_MINUS_B,
    )
    assert size(result) == 2 and sorted(result.observations) == PEOPLE


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("column", "typed"),
    [
        ("participant", "s01"),
        ("participant", "S1"),
        ("participant", " "),
        ("condition", "A"),
    ],
)
def test_a_slip_is_refused_on_every_route(route, column, typed, tmp_path):
    rows = ROWS.copy()
    rows.loc[0, column] = typed
    with pytest.raises(
        ValueError, match="participant" if typed == " " else repr(typed)
    ):
        fit(passed(route, rows, tmp_path), **A_MINUS_B)


@pytest.mark.filterwarnings("ignore:.*(no cluster can|too few|Left out)")
@pytest.mark.parametrize(
    "design",
    [
        {"groups": "group", "contrast": ("old", "young")},
        {"formula": "~ group"},
        {"by": "group"},
    ],
)
def test_levels_that_differ_in_case_get_a_warning(design):
    people = {"group": ["Old"] * 3 + ["old"] * 6 + ["young"] * 7}
    with pytest.warns(RuntimeWarning, match="both 'Old' and 'old'"):
        fit(curves([1] * 16), times=TIMES, covariates=people, **design)


def test_people_outside_the_contrast_or_without_a_group_are_named():
    X, groups = curves([1] * 14), ["a"] * 6 + ["b"] * 6 + ["c"] * 2
    result = fit(X, times=TIMES, groups=groups, **A_MINUS_B)
    assert "group 'c', so '12', '13' did not enter" in " ".join(result.notes)
    with pytest.raises(ValueError, match="no label for '13'"):
        fit(
            X,
            times=TIMES,
            covariates={"g": [*groups[:-1], None]},
            groups="g",
            **A_MINUS_B,
        )


def test_a_covariate_that_varies_within_someone_is_named():
    ages = np.repeat(np.arange(20, 28), 2)
    ages[1] = 2
    data = table(ROWS["height"], age=ages, **ROWS.drop(columns="height"))
    with pytest.raises(ValueError, match="'S01' has 20, 2 in 'age'"):
        fit(data, formula="~ age", **A_MINUS_B)


def test_a_folder_is_read_as_its_files_are_also_by_the_command(tmp_path, capsys):
    for who, name, height in ROWS.to_numpy():
        save(tmp_path / f"{who}_{name}-ave.fif", (name, height))
    assert size(fit(tmp_path, **A_MINUS_B)) == 2
    for source in (tmp_path, tmp_path / "*-ave.fif"):
        assert main([str(source), "--contrast", "a", "b"]) == 0
        assert "8 participants" in capsys.readouterr().out


def test_a_file_that_is_not_named_as_bids_is_named_and_renaming_it_helps(tmp_path):
    for name in [*(f"sub-0{i}" for i in range(1, 9)), "sub09"]:
        path = save(tmp_path / f"{name}_ave.fif", ("a", 1))
    with pytest.warns(RuntimeWarning, match="sub09_ave.fif.*rename"):
        assert fit(tmp_path).n_observations == 8
    path.rename(tmp_path / "sub-09_ave.fif")
    assert fit(tmp_path).n_observations == 9


def test_the_pattern_that_parts_two_folders_people_does_so(tmp_path):
    for group in ("patients", "controls"):
        for who in PEOPLE:
            save(tmp_path / group / f"{who}-ave.fif", ("a", 1))
    with pytest.warns(RuntimeWarning, match="count as one participant") as said:
        find_recordings(tmp_path, "S{participant}-ave.fif")
    pattern = re.search("pattern='(.+)'", str(said[0].message))[1]
    for spelt in (pattern, pattern.replace("group", "Group")):
        assert find_recordings(tmp_path, spelt)["participant"].nunique() == 16


def test_the_pattern_for_other_files_finds_them(tmp_path):
    with warnings.catch_warnings(action="ignore"):  # of the names' endings
        for i, who in enumerate(PEOPLE):
            save(tmp_path / f"{who}{'-ave' * (i < 6)}.fif", ("a", 1))
    (note,) = find_recordings(tmp_path).attrs["notes"]
    pattern = re.search("such as '(.+)'", note)[1]
    assert fit(find_recordings(tmp_path, pattern)).n_observations == 8


def test_a_number_that_all_names_share_is_no_id(tmp_path):
    files = [
        save(tmp_path / f"Exp_3_{i:02}-ave.fif", ("x", i % 2)) for i in range(1, 13)
    ]
    groups = {i: "ba"[i % 2] for i in range(1, 13)}
    assert size(fit(files, groups=groups, **A_MINUS_B)) == 1


def test_paths_without_a_common_folder_stay_whole(tmp_path):
    assert below_common_folder([tmp_path / "a", Path("b/c")])[1][1] == "b/c"


def test_the_command_keeps_its_warnings_when_it_fails(tmp_path, capsys):
    for name in ("sub-01", "sub-02", "sub03"):
        save(tmp_path / f"{name}_ave.fif", ("a", 1))
    assert main([str(tmp_path)]) == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert "sub03" in warning and "Too few" in error


def test_an_xarray_is_read_by_its_names():
    xarray = pytest.importorskip("xarray")
    data = curves(ROWS["height"], 0, 2).reshape(8, 2, 2, -1)
    coords = {
        "subject": PEOPLE,
        "condition": ["a", "b"],
        "channel": ["Cz", "Pz"],
        "time": TIMES,
    }
    X = xarray.DataArray(data, coords).transpose("time", "channel", "subject", ...)
    apart = {
        "a": X.sel(condition="a", drop=True),
        "b": X.sel(condition="b", subject=PEOPLE[::-1], drop=True),
    }
    for given in (X, apart):
        result = fit(given, picks="Pz", **A_MINUS_B)
        assert result.observations == PEOPLE
        np.testing.assert_allclose(
            result.observed, (data[:, 0, 1] - data[:, 1, 1]).mean(axis=0), atol=1e-6
        )
    with pytest.raises(ValueError, match="array's own 'time'"):
        fit(X, times=TIMES + 0.1, **A_MINUS_B)


@pytest.mark.parametrize("typed", ["S02 ", None, "S03"])
def test_one_trials_id_does_not_discard_everyones(typed):
    ids = [[who] * 4 for who in PEOPLE]
    ids[1][2] = typed
    people = [
        trials({"a": 1}, i, metadata=pd.DataFrame({"subject": own}))
        for i, own in enumerate(ids)
    ]
    with pytest.raises(ValueError, match="metadata of entry 1"):
        fit(people)


def test_trials_of_a_misspelt_condition_are_named():
    kinds = [["x", "y"] * 2] * 7 + [["x", "y", "X", "y"]]
    people = [
        trials({"a": 1}, i, metadata=pd.DataFrame({"kind": own}))
        for i, own in enumerate(kinds)
    ]
    with pytest.warns(RuntimeWarning, match="both 'x' and 'X'"):
        fit(people, contrast=("x", "y"))


def test_a_pattern_names_someone_whose_file_has_another_ending(tmp_path):
    for who in PEOPLE:
        save(tmp_path / f"{who}{'_' if who == 'S03' else '-'}ave.fif", ("a", 1))
    with pytest.warns(RuntimeWarning, match="S03_ave.fif"):
        find_recordings(tmp_path, "S{participant}-ave.fif")
