"""Everyone's own trials in one call, and the prevalence of what they show."""

import tracemalloc
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import fit
from numpy.testing import assert_allclose
from scipy import integrate, stats
from waves import T, as_trials

from mne_bgam import EpochsAdapter, read_onsets
from mne_bgam.cli import main
from mne_bgam.questions._prevalence import prevalence_of

SIZES = [1, 0, 1, -1, 0, 1]
OWN = {"contrast": ("b", "a"), "by": "participant"}


@pytest.fixture(scope="module")
def epochs():
    return as_trials(np.random.default_rng(0), [0.2] * len(SIZES), SIZES)


@pytest.fixture(scope="module")
def own(epochs):
    return fit(epochs, **OWN)


def test_each_result_is_that_of_the_person_alone(epochs, own):
    assert list(own) == list("012345")
    for result, trials, size in zip(own.values(), epochs, SIZES):
        alone = fit(trials, contrast=("b", "a"))
        assert_allclose(result.mean, alone.mean)
        assert result.to_data_frame()["sign"].tolist() == [size] * bool(size)
        assert not result.settings.get("family_of")


def test_a_shuffled_table_and_several_jobs_give_the_same(epochs, own):
    table = EpochsAdapter(epochs).to_data_frame()
    backwards = pd.concat([rows for _, rows in table.groupby("participant")][::-1])
    for other in (fit(backwards, **OWN), fit(epochs, n_jobs=2, **OWN)):
        for name, result in own.items():
            assert_allclose(other[name].H0, result.H0, rtol=1e-4)


def test_someone_who_cannot_be_tested_is_named_and_not_counted(epochs):
    with pytest.warns(RuntimeWarning, match="'1' could not be tested"):
        own = fit([epochs[0], epochs[1]["a"], epochs[2]], **OWN)
    assert list(own) == ["0", "2"] and own.prevalence()["n"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": ("b", "c")}, "For participant '0'"),
        ({"groups": list("aaabbb")}, "tests each alone"),
        ({"regions": {"all": ["x"]}}, "each participant one result"),
        ({"by": ["participant", "condition"]}, "stands alone"),
    ],
)
def test_what_does_not_fit_is_explained(epochs, options, message):
    with pytest.raises(ValueError, match=message):
        fit(epochs, **OWN | options)


def test_averages_are_refused(epochs):
    with pytest.raises(ValueError, match="these data are averages"):
        fit([one.average(by_event_type=True) for one in epochs], **OWN)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_memory_does_not_grow_with_the_trials_of_more_people(tmp_path):
    channels = mne.channels.make_standard_montage("biosemi16").ch_names
    people = as_trials(np.random.default_rng(0), [0.2] * 8, [1] * 8, 100, channels)
    files, peaks = [tmp_path / f"sub-{i}-epo.fif" for i in range(8)], []
    for one, file in zip(people, files):
        one.save(file)
    for count in (2, 3, 8):  # the first run also imports
        tracemalloc.start()
        own = fit(files[:count], **OWN)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 1.5 * people[0].get_data().nbytes
    with pytest.raises(ValueError, match="does not keep over several axes"):
        next(iter(own.values())).measure(0.2, 0.4)
    assert own.prevalence(0.2, 0.4, sign=1)["significant"] == 8


@pytest.mark.parametrize(("k", "n"), [(0, 10), (2, 40), (12, 30), (20, 20), (0, 500)])
def test_the_prevalences_interval_is_the_shortest_with_95_per_cent(k, n):
    def density(share):
        return stats.binom.pmf(k, n, share + (1 - share) * 0.05)

    estimate, low, high = prevalence_of(k, n, 0.05)
    grid = np.linspace(0, 1, 20001)
    assert estimate == pytest.approx(grid[density(grid).argmax()], abs=1e-4)
    inside, whole = (
        integrate.quad(density, *e, epsabs=0)[0] for e in ((low, high), (0, 1))
    )
    assert inside / whole == pytest.approx(0.95, abs=1e-3)
    outside = grid[(grid < low) | (grid > high)]
    assert density(outside).max() <= 1.02 * density(np.array([low, high])).min()


def test_prevalence_counts_by_window_and_sign_also_after_saving(own, tmp_path):
    own.save(tmp_path / "own-onset.h5")
    for results in (own, read_onsets(tmp_path / "own-onset.h5")):
        found = results.prevalence(0.25, 0.35, sign=1)
        assert found[["significant", "n"]].tolist() == [3, 6]
        assert found["estimate"] == pytest.approx(0.45 / 0.95)
        assert results.prevalence()["significant"] == 4
        assert results.prevalence(-0.1, 0)["significant"] == 0
        assert "lower bound" in repr(found)
        text = results.methods_paragraph(tables=found)
        assert "In 3 of 6 participants" in text and "lower bound" in text
        assert results.plot(show=False).axes[1].collections[0].get_array().shape == (
            6,
            len(T),
        )


def test_prevalence_refuses_tests_of_a_group(epochs):
    with pytest.raises(ValueError, match="Fit with by='participant'"):
        fit(epochs[0], by="condition").prevalence()


def test_the_command_has_both_routes(tmp_path, capsys):
    for i, one in enumerate(as_trials(np.random.default_rng(0), [0.2] * 8, [1] * 8)):
        one.save(tmp_path / f"sub-{i}-epo.fif")
    start = [*map(str, tmp_path.glob("*.fif")), "--contrast", "b", "a"]
    flags = "--by participant --prevalence 0.2 0.4 --sign 1".split()
    assert main([*start, *flags]) == 0
    assert "8 of 8" in capsys.readouterr().out
    files = [
        f"--individuals-table={tmp_path}/a.csv",
        f"--individuals-figure={tmp_path}/a.png",
    ]
    assert main([*start, "--individuals", *files]) == 0
    assert_allclose(pd.read_csv(tmp_path / "a.csv")["onset"], 0.2, atol=0.02)
    assert (tmp_path / "a.png").exists()
    assert main([*start, "--prevalence"]) == 1


def test_prevalence_leaves_out_who_could_not_have_a_cluster(epochs):
    blank = epochs[2].copy()
    blank.get_data(copy=False)[..., T > 0.1] = np.nan
    with warnings.catch_warnings(action="ignore"):
        own = fit([epochs[0], epochs[5][:4], blank], **OWN)
    with pytest.warns(RuntimeWarning, match="Not counted.*'1', '2'"):
        assert own.prevalence(0.2, 0.4)[["significant", "n"]].tolist() == [1, 1]
