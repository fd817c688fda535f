"""EEGLAB, ERPLAB and FieldTrip files are read as their own programs read them."""

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, curves, fit, size
from numpy.testing import assert_allclose
from scipy.io import savemat

from mne_bgam.io.formats._matlab import set_positions
from mne_bgam.io.formats._recordings import read_recording


def cell(items):
    found = np.empty(len(items), object)
    for number, item in enumerate(items):
        found[number] = item
    return found


def structs(rows):
    return np.array([tuple(r.values()) for r in rows], [(k, object) for k in rows[0]])


def write_set(path, heights, events, seed=0, **more):
    """Each epoch has a height in µV, and a list of (type, ms)."""
    epochs = [
        {
            "eventtype": cell([k for k, _ in own]),
            "eventlatency": cell([t for _, t in own]),
        }
        for own in events
    ]
    fields = {
        "data": curves(heights, seed, 2).transpose(1, 2, 0),
        "nbchan": 2,
        "pnts": 60,
        "trials": len(heights),
        "srate": 100.0,
        "xmin": -0.1,
        "xmax": 0.49,
        "chanlocs": structs([{"labels": "Cz"}, {"labels": "Pz"}]),
        "epoch": structs(epochs),
    }
    savemat(path, fields | more, appendmat=False)
    return path


def test_an_epoch_is_of_its_event_at_time_zero(tmp_path):
    # Each epoch also holds the last stimulus, and a response.
    kinds, answers = ["B1(go)", "B2,3(stop)"] * 4, ["hit"] * 4 + ["miss"] * 4
    events = [
        [(kinds[i - 1], -80.0), (kinds[i], 0.0), (answers[i], 350.0)] for i in range(8)
    ]
    heights = [3, 1, 3, 1, 7, 1, 7, 1]
    files = [write_set(tmp_path / f"s{i}.set", heights, events, i) for i in range(6)]
    for contrast, expected in [
        (("B1(go)", "B2,3(stop)"), 4),
        (("B1", "B3"), 4),
        (("B1/miss", "B1/hit"), 4),
        (("miss", "hit"), 2),
    ]:
        result = fit(files, contrast=contrast, picks="cz")
        assert size(result) == expected and "event at time 0" in str(result.notes)


@pytest.mark.parametrize("mark", ["rejmanual", "rejthresh", "icarejkurt"])
def test_marked_epochs_are_left_out(tmp_path, mark):
    events, flags = [[(1.0, 0.0)], [(2.0, 0.0)]] * 3, [0, 0, 1, 0, 0, 0]
    reject = {mark: flags, "rejjp": [], "gcompreject": [1] * 6}
    files = [
        write_set(tmp_path / f"s{i}.set", [3, 1, 90, 1, 3, 1], events, i, reject=reject)
        for i in range(6)
    ]
    result = fit(files, contrast=(1, 2), picks="Cz")
    assert size(result) == 2 and "marked as artefacts" in str(result.notes)
    assert result.participants().loc[0, ["trials: 1", "trials: 2"]].tolist() == [2, 3]


def test_a_set_keeps_its_first_time_and_mnes_warning(tmp_path):
    channels = structs(
        [{"labels": "Cz", "type": "odd"}, {"labels": "Pz", "type": "EEG"}]
    )
    more = {"xmin": -0.1032, "xmax": 0.4868, "chanlocs": channels}
    file = write_set(tmp_path / "a.set", [2] * 8, [[("a", 0.0)]] * 8, **more)
    with pytest.warns(RuntimeWarning, match="In 'a.set': Unknown types found"):
        assert fit(file, picks="Cz").times[0] == pytest.approx(-0.1032)


@pytest.mark.parametrize(
    ("datatype", "kind", "factor"), [("ERP", "eeg", 1e-6), ("CSD", "csd", 1e-2)]
)
def test_an_erpset_has_types_and_may_end_in_mat(tmp_path, datatype, kind, factor):
    labels = [("Cz", "EEG"), ("LO1", "EOG"), ("HEOG", "EEG")]
    erp = {
        "bindata": curves([2], 0, 3)[0],
        "times": 1e3 * TIMES,
        "srate": 100,
        "bindescr": cell(["rare"]),
        "datatype": datatype,
        "chanlocs": structs([{"labels": name, "type": t} for name, t in labels]),
        "ntrials": {"accepted": 12},
    }
    savemat(tmp_path / "a.mat", {"ERP": erp})
    (evoked,) = read_recording(tmp_path / "a.mat")
    assert evoked.get_channel_types() == [kind, "eog", "eog"]
    assert_allclose(evoked.data, erp["bindata"] * [[factor], [1e-6], [1e-6]])


@pytest.mark.parametrize("transposed", [False, True])
def test_erplabs_text_export(tmp_path, transposed):
    for i in range(6):
        frame = pd.DataFrame(
            curves([2], i, 2)[0], ["Cz", "HEOG"], (1e3 * TIMES).round()
        )
        text = (frame if transposed else frame.T).to_csv(sep="\t", index_label="time")
        (tmp_path / f"s{i}.txt").write_text(text.replace("\n", "\t\n"))
    result = fit(tmp_path, picks="CZ", time_unit="ms")
    assert (size(result), result.n_observations) == (2, 6)


def timelock(labels, **fields):
    return {"time": TIMES, "label": cell(labels), "dimord": "chan_time"} | fields


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_each_type_of_fieldtrip_channel_has_its_own_unit(tmp_path, unit):
    labels = ["Cz", "EOGv", "Status", "MLT11"]
    data = curves([2], 0, 4)[0]
    grad = {"label": cell(labels[3:]), "chantype": cell(["meggrad"]), "type": "ctf275"}
    grad |= {"chanpos": [[1.0, 8.0, 2.0]], "unit": "cm"}
    elec = {
        "label": cell(["CZ"]),
        "chanpos": [[20.0, 0, 90]],
        "unit": "mm",
        "coordsys": "ctf",
    }
    stored = data * [[unit], [1], [100], [1e-15 * unit**-2.5]]
    savemat(
        tmp_path / "a.mat", {"a": timelock(labels, avg=stored, grad=grad, elec=elec)}
    )
    (evoked,) = read_recording(tmp_path / "a.mat")
    assert evoked.get_channel_types() == ["eeg", "eog", "stim", "mag"]
    assert_allclose(evoked.data, data * [[1e-6], [1e-6], [100], [1e-15]])
    places = [evoked.info["chs"][i]["loc"][:3] for i in (0, 3)]
    assert_allclose(places, [[0, 0.02, 0.09], [-0.08, 0.01, 0.02]], atol=1e-9)


def test_the_user_may_give_fieldtrips_unit(tmp_path):
    for i in range(6):
        savemat(
            tmp_path / f"s{i}.mat", {"a": timelock(["Cz"], avg=curves([2], i) / 1e3)}
        )
    assert "suggests EEG in V" in str(fit(tmp_path).notes)
    assert size(fit(tmp_path, data_unit="mV")) == 2
    with pytest.raises(ValueError, match="data_unit must be one of"):
        fit(tmp_path, data_unit="volts")
    with pytest.warns(RuntimeWarning, match="data_unit is ignored"):
        fit(tmp_path, data_unit="fT")


@pytest.mark.parametrize("labels", [["Cz"], ["Cz", "Pz"]])
@pytest.mark.parametrize("form", ["individual", "cells", "structs"])
def test_a_fieldtrip_file_of_participants(tmp_path, form, labels):
    def stacked(heights, seed):
        data = curves(heights, seed, len(labels))
        each = [timelock(labels, avg=one) for one in data]
        if form == "individual":
            return timelock(labels, individual=data, dimord="subj_chan_time")
        return cell(each) if form == "cells" else structs(each)

    own = 10 * np.arange(7.0)
    savemat(tmp_path / "all.mat", {"a": stacked(own + 3, 0), "b": stacked(own + 1, 1)})
    result = fit(tmp_path / "all.mat", contrast=("a", "b"), picks="Cz")
    assert (size(result), result.n_observations) == (2, 7) and result.sd.max() < 5e-7
    savemat(tmp_path / "two.mat", {"a": stacked([3] * 5, 0), "b": stacked([1] * 7, 1)})
    groups = fit(
        tmp_path / "two.mat", contrast=("a", "b"), groups="condition", picks="Cz"
    )
    assert (size(groups), groups.n_observations) == (2, 12)


@pytest.mark.parametrize("raw", [False, True])
def test_fieldtrips_trials_are_told_apart_by_trialinfo(tmp_path, raw):
    data, codes = curves([3, 1] * 6, 0, 2), np.array([[4.0], [5.0]] * 6)
    struct = timelock(["Cz", "Pz"], trial=data, dimord="rpt_chan_time", trialinfo=codes)
    if raw:
        struct |= {"trial": cell(list(data)), "time": cell([TIMES] * 12)}
        del struct["dimord"]
    savemat(tmp_path / "a.mat", {"data": struct})
    result = fit(tmp_path / "a.mat", contrast=(4, 5), picks="Pz")
    assert (size(result), result.n_observations) == (2, 12)


def test_a_mean_of_whichever_eye_was_tracked():
    people = [
        mne.EvokedArray(curves([2], i), mne.create_info([eye], 100.0, "pupil"), -0.1)
        for i, eye in enumerate(["left", "right"] * 3)
    ]
    assert size(fit(people, picks="pupil")) == 2


def test_an_empty_cell_is_a_missing_participant(tmp_path):
    a, b = (
        [timelock(["Cz"], avg=x) for x in curves(h + np.arange(8), h, 1)]
        for h in (3, 1)
    )
    savemat(tmp_path / "all.mat", {"a": cell([*a[:2], [], *a[3:]]), "b": cell(b)})
    with pytest.warns(RuntimeWarning, match=r"a\{3\} holds no data|7 remain"):
        assert size(fit(tmp_path / "all.mat", contrast=("a", "b"))) == 2
    files = [tmp_path / f"s{i}.mat" for i in range(6)]
    for file, *both in zip(files, a, b):
        savemat(file, {"erp": cell(both)})
    with pytest.raises(ValueError, match="If the cells are conditions"):
        fit(files)


def test_a_set_may_start_halfway_between_two_samples(tmp_path):
    events = [[("x", 0.0)]] * 8
    file = write_set(tmp_path / "a.set", [2] * 8, events, xmin=-0.125, xmax=0.465)
    result = fit(file, picks="Cz")
    assert_allclose(result.times, TIMES - 0.025)
    assert size(result) == 2


def test_one_position_at_nan_leaves_the_others():
    info = mne.create_info(["a", "b", "c"], 100.0, "eeg")
    places = dict(zip("abc", np.array([[60, 0, 60], [0, 60, 60], [np.nan] * 3])))
    set_positions(info, places, None)
    assert [np.isfinite(one["loc"][0]) for one in info["chs"]] == [True, True, False]
