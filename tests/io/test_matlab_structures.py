"""FieldTrip's and CoSMoMVPA's structures beyond a plain average."""

import numpy as np
import pytest
from made_up import TIMES, curves, fit, size
from numpy.testing import assert_allclose
from scipy.io import savemat

pytest.importorskip("pymatreader")


def cells(*items):
    found = np.empty(len(items), object)
    for number, item in enumerate(items):
        found[number] = item
    return found


def timelock(height, seed=0, labels=("Cz", "Pz")):
    data = curves([height], seed, len(labels))[0]
    return {"avg": data, "time": TIMES, "label": cells(*labels), "dimord": "chan_time"}


def saved(folder, **variables):
    savemat(folder / "all.mat", variables)
    return folder / "all.mat"


def test_a_grid_is_refused_and_its_columns_are_read(tmp_path):
    grid = cells(*(timelock(3 - 2 * (i % 2), i) for i in range(16))).reshape(8, 2)
    with pytest.raises(ValueError, match="grid of 8 × 2"):
        fit(saved(tmp_path, erp=grid), picks="Cz")
    apart = saved(tmp_path, a=grid[:, :1], b=grid[:, 1:])
    assert size(fit(apart, contrast=("a", "b"), picks="Cz")) == 2


def test_kept_trials_are_read_in_place_of_their_average(tmp_path):
    kept = timelock(0) | {"trial": curves([2] * 12, 0, 2), "dimord": "rpt_chan_time"}
    result = fit(saved(tmp_path, erp=kept), picks="Cz")
    assert result.n_observations == 12 and size(result) == 2


def test_combined_planar_pairs_are_gradiometers(tmp_path):
    people = cells(*(timelock(1, i, ("MEG0112+0113", "MEG0111")) for i in range(8)))
    result = fit(saved(tmp_path, erf=people), picks="grad")
    assert "MEG0112+0113" in str(result) and "fT/cm" in str(result)


@pytest.mark.parametrize("rows", ["subj", "rpt"])
def test_power_is_read_with_its_axes(tmp_path, rows):
    power = curves([1] * 10, 0, 2, 3)
    freq = {"label": cells("Cz", "Pz"), "freq": [8.0, 10, 12], "time": TIMES}
    freq |= {"powspctrm": power, "dimord": f"{rows}_chan_freq_time"}
    result = fit(saved(tmp_path, tfr=freq), picks="Pz")
    assert result.n_observations == 10
    assert_allclose(result.observed, power[:, 1].mean(axis=0).T, atol=1e-6)


@pytest.mark.parametrize("form", ["stacked", "cells", "files"])
def test_cosmos_scores_are_read_in_seconds(tmp_path, form):
    def dataset(samples):
        axis = {"labels": cells("time"), "values": cells(1e3 * TIMES)}
        index = np.arange(len(TIMES), 0, -1)
        return {
            "samples": samples[..., ::-1],
            "fa": {"time": index},
            "a": {"fdim": axis},
        }

    scores = 0.5 + 0.1 * curves([1] * 8)
    if form == "files":
        for i, own in enumerate(scores):
            savemat(tmp_path / f"s{i}.mat", {"res": dataset(own)})
    else:
        saved(
            tmp_path,
            res=cells(*map(dataset, scores)) if form == "cells" else dataset(scores),
        )
    result = fit(tmp_path, chance=0.5)
    assert_allclose(
        [result.times, result.observed], [TIMES, scores.mean(axis=0)], atol=1e-6
    )


@pytest.mark.filterwarnings("ignore:.*(holds no data|lack of data)")
def test_an_empty_cell_keeps_everyone_else_in_their_group(tmp_path):
    people = cells(*(timelock(4 * (i < 6), i) for i in range(12)))
    people[0] = np.zeros((0, 0))
    groups = {"groups": list("xxxxxxyyyyyy"), "contrast": ("x", "y")}
    assert size(fit(saved(tmp_path, a=people), picks="Cz", **groups)) == 4
