"""A result for each level of something, as one family."""

from unittest.mock import patch

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, average, curves, fit, size, table, trials
from numpy.testing import assert_allclose

from mne_bgam import read_onsets
from mne_bgam.cli import main
from mne_bgam.study import plan

N = 10
SIZES = {"a": 1, "b": 2}
GROUPS = ["child"] * 4 + ["adult"] * 6


def sizes(results):
    return {name: size(result) for name, result in results.items()}


def arrays():
    return {name: curves([s] * N, s) for name, s in SIZES.items()}


def evokeds(conditions=SIZES, channels=("Cz",)):
    return [
        [
            average(s, name, 10 * i + s, channels=channels)
            for name, s in conditions.items()
        ]
        for i in range(N)
    ]


def long_table():
    return table(
        [1, 2] * N,
        participant=np.repeat([f"p{i}" for i in range(N)], 2),
        condition=["a", "b"] * N,
    )


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (arrays, {"times": TIMES}),
        (evokeds, {"picks": "Cz"}),
        (long_table, {}),
        (lambda: [trials(SIZES, i) for i in range(N)], {"picks": "Cz"}),
        (lambda: trials(SIZES, each=N), {"picks": "Cz"}),
    ],
)
def test_every_kind_of_input_is_split_by_condition(make, options):
    results = fit(make(), by="condition", **options)
    assert sizes(results) == SIZES
    assert results.to_data_frame()["condition"].tolist() == ["a", "b"]


@pytest.mark.slow
def test_the_family_keeps_its_error_rate_and_each_cell_its_curve():
    rng, alone, together = np.random.default_rng(0), [], []
    for _ in range(30):
        data = {name: rng.normal(size=(N, len(TIMES))) for name in "abcdefgh"}
        results = fit(data, times=TIMES, by="condition")
        each = [fit(X, times=TIMES) for X in data.values()]
        assert_allclose(results["h"].mean, each[-1].mean)
        together.append(len(results.to_data_frame()) > 0)
        alone.append(any(len(one.to_data_frame()) for one in each))
    assert sum(together) <= 4 < sum(alone)


def test_groups_are_crossed_with_conditions_and_saved(tmp_path):
    data = arrays()
    data["b"][:4] *= 2
    with pytest.warns(RuntimeWarning, match="4 participants"):
        results = fit(data, times=TIMES, groups=GROUPS, by=["group", "condition"])
    expected = {"child/a": 1, "child/b": 4, "adult/a": 1, "adult/b": 2}
    results.save(tmp_path / "all-onset.h5")
    for own in (results, read_onsets(tmp_path / "all-onset.h5")):
        assert sizes(own) == expected
        found = own.to_data_frame()
        assert (found["group"] + "/" + found["condition"]).equals(found["term"])


def test_a_covariate_is_matched_by_name_and_a_contrast_is_taken_in_each_cell():
    data = pd.concat([long_table(), long_table().replace("p", "q", regex=True)])
    data.loc[data["participant"].str.startswith("q"), "value"] *= 3
    names = data["participant"].unique()[::-1]
    people = pd.DataFrame({"participant": names, "site": [name[0] for name in names]})
    results = fit(data, contrast=("b", "a"), covariates=people, by="site")
    assert sizes(results) == {"p": 1, "q": 3}


def test_metadata_split_trials_and_numbers_are_sorted():
    metadata = pd.DataFrame({"level": [20, 3] * 4})
    people = [trials(SIZES, i, metadata=metadata) for i in range(N)]
    results = fit(people, by="level", picks="Cz")
    assert list(sizes(results).items()) == [("3", 2), ("20", 1)]


def test_a_contrast_of_tags_leaves_the_other_tags_as_conditions():
    data = evokeds({"new/loud": 5, "old/loud": 2, "new/soft": 3, "old/soft": 1})
    results = fit(data, contrast=("new", "old"), by="condition", picks="Cz")
    assert sizes(results) == {"loud": 3, "soft": 2}


def test_regions_join_the_family_and_the_table_names_them():
    data, regions = evokeds(channels=("C3", "C4")), {"left": ["C3"], "right": ["C4"]}
    results = fit(data, by="condition", regions=regions)
    assert list(results) == ["a/left", "a/right", "b/left", "b/right"]
    assert results.to_data_frame()["region"].tolist() == ["left", "right"] * 2
    found = fit(data, contrast=("b", "a"), regions=regions).to_data_frame()
    assert found["region"].equals(found["term"])
    assert set(found["region"]) == {"left", "right"}


@pytest.mark.filterwarnings("ignore:.*(ambiguous|cuts off)")
def test_measure_joins_those_of_each_result():
    results = fit(arrays(), times=TIMES, by="condition")
    joined = results.measure(0.1, 0.45)
    assert_allclose(joined.loc["b"], results["b"].measure(0.1, 0.45))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "sesion"}, "neither the metadata nor covariates"),
        ({"by": ["condition", "condition"]}, "list different ones"),
        ({"by": "condition", "contrast": ("b", "a")}, "uses up the conditions"),
        ({"by": "time"}, "by"),
    ],
)
def test_what_cannot_be_split_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        fit(long_table(), **options)


def test_the_command_splits_times_and_plans(tmp_path, capsys):
    for i, own in enumerate(evokeds()):
        mne.write_evokeds(tmp_path / f"sub-{i}-ave.fif", own)
    flags = "--by condition --picks Cz --timing 0.1 0.45 --plan 8 --plan-delay 0.02"
    files = {"timing-table": "t.csv", "timing-figure": "t.png", "report": "r.html"}
    outputs = [f"--{flag}={tmp_path / name}" for flag, name in files.items()]
    with patch.dict(plan.__kwdefaults__, n_datasets=2):
        assert main([*map(str, tmp_path.glob("*.fif")), *flags.split(), *outputs]) == 0
    assert "Sample size for the timing of 2 curves" in capsys.readouterr().out
    found = pd.read_csv(tmp_path / "t.csv", index_col="name")
    assert found.loc["a - b", "delay"] == pytest.approx(0, abs=0.005)
    assert "We delayed b by 20 ms" in (tmp_path / "r.html").read_text()
