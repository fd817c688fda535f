"""A lab's own files, by path."""

import importlib.util

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import TIMES, average, curves, fit, size, table, trials
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

from mne_bgam import EpochsAdapter, EvokedAdapter, TableAdapter, read_onset
from mne_bgam.cli import main
from mne_bgam.io.formats._recordings import read_recording

CHANNELS = ["Fz", "Cz", "Pz"]


def write_erplab(path, seed):
    bins = np.stack([*curves([3, 1], seed, 3), np.zeros((3, 60))], axis=-1)
    erp = {
        "bindata": bins,
        "times": 1e3 * TIMES,
        "srate": 100,
        "bindescr": np.array(["rare ", "frequent", "missed"], dtype=object),
        "chanlocs": np.array(
            [(name,) for name in CHANNELS], dtype=[("labels", object)]
        ),
        "ntrials": {"accepted": [20, 80, 0]},
    }
    savemat(path, {"ERP": erp}, appendmat=False)


def write_fieldtrip(path, seed, unit=1.0):
    structs = {
        name: {
            "avg": unit * data,
            "time": TIMES,
            "label": np.array(CHANNELS, dtype=object),
            "dof": np.full(data.shape, count),
            "dimord": "chan_time",
        }
        for name, data, count in zip(
            ["rare", "frequent"], curves([3, 1], seed, 3), [20, 80]
        )
    }
    savemat(path, structs)


@pytest.mark.parametrize(
    ("ending", "write"),
    [
        ("erp", write_erplab),
        ("mat", write_fieldtrip),
        ("mat", lambda p, s: write_fieldtrip(p, s, 1e-6)),
    ],
)
def test_averages_come_in_volts_and_seconds_with_their_trials(tmp_path, ending, write):
    files = [str(tmp_path / f"s{i}.{ending}") for i in range(6)]
    for seed, file in enumerate(files):
        write(file, seed)
    saved = str(tmp_path / "a.h5")
    assert (
        main([*files, *"--contrast rare frequent --picks Cz --save".split(), saved])
        == 0
    )
    result = read_onset(saved)
    assert_allclose([result.observed[35], result.onset], [2e-6, 0.2], rtol=0.3)
    assert_allclose(result.times, TIMES, atol=1e-9)
    assert result.participants().iloc[0, 3:].to_dict() == {
        "trials: rare": 20,
        "trials: frequent": 80,
    }


def test_real_erplab_and_fieldtrip_files(recordings):
    folder = recordings / "formats"
    for name in ("S1_ERPs", "1_MMN_avg"):
        erp = loadmat(folder / f"{name}.erp", simplify_cells=True)["ERP"]
        read = EvokedAdapter([folder / f"{name}.erp"], picks="F3").to_data_frame()
        row = [channel["labels"] for channel in erp["chanlocs"]].index("F3")
        assert_allclose(read["value"], 1e-6 * erp["bindata"][row].T.ravel())
        assert_allclose(read["time"].unique(), erp["times"] / 1e3, atol=1e-9)
    struct = loadmat(folder / "fieldtrip_timelock_v7.mat", simplify_cells=True)["data"]
    for version in ("v7", "v73"):
        file = folder / f"fieldtrip_timelock_{version}.mat"
        read = EvokedAdapter([file], picks="1").to_data_frame()
        assert_allclose(
            read[["time", "value"]].T,
            [struct["time"], 1e-6 * struct["avg"][0]],
            atol=1e-12,
        )


def test_erplab_positions_have_left_on_the_left(recordings):
    info = EvokedAdapter([recordings / "formats/1_MMN_avg.erp"])._loader.layout.info
    places = {channel["ch_name"]: channel["loc"][:2] for channel in info["chs"]}
    assert np.sign([places["F3"], places["P4"]]).tolist() == [[-1, 1], [1, -1]]


def test_the_oddball_study_from_its_four_files(recordings):
    files = {
        name: [recordings / f"oddball/{group}-{name[:3]}.set" for group in ("ad", "ch")]
        for name in ("novel", "standard")
    }
    people = EpochsAdapter(files, rows="participants", picks="Cz")
    for group, peak in (("ad", 0.236), ("ch", 0.286)):
        result = fit(
            people, contrast=("novel", "standard"), groups="file", group_contrast=group
        )
        assert result.n_observations == 32
        assert result.times[result.observed.argmax()] == pytest.approx(peak)


def test_time_frequency_files(tmp_path):
    tfrs = [
        trials({"a": 2}, i).compute_tfr(
            "morlet", [10.0, 20.0], n_cycles=2, average=True
        )
        for i in range(6)
    ]
    for i, tfr in enumerate(tfrs):
        tfr.save(tmp_path / f"p{i}-tfr.h5")
    assert_allclose(
        fit(sorted(tmp_path.iterdir()), chance=0).mean, fit(tfrs, chance=0).mean
    )


def test_source_files_count_both_hemispheres_once(tmp_path):
    for name, height in (("a", 3), ("b", 1)):
        for i, data in enumerate(curves([height] * 6, height, 4)):
            stc = mne.SourceEstimate(data, [np.arange(2)] * 2, -0.1, 0.01)
            stc.save(tmp_path / f"sub-{i}_task-{name}")
    result = fit(
        sorted(tmp_path.iterdir()), contrast=("a", "b"), adjacency=np.ones((4, 4))
    )
    assert (result.n_observations, size(result), result.mean.shape) == (6, 2, (60, 4))


def test_a_missing_reader_is_named(tmp_path, monkeypatch):
    write_fieldtrip(tmp_path / "a.mat", 0)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="needs the package pymatreader.*'files'"):
        fit([tmp_path / "a.mat"])


@pytest.mark.parametrize(
    "export", [{}, {"index": "time"}, {"time_format": "ms"}, {"long_format": True}]
)
@pytest.mark.parametrize("joined", [True, False])
def test_mnes_own_tables(export, joined):
    people = [trials({"a": 3, "b": 1}, i, channels=CHANNELS) for i in range(6)]
    frames = [one.to_data_frame(**export) for one in people]
    X = (
        pd.concat(f.assign(subject=i) for i, f in enumerate(frames))
        if joined
        else frames
    )
    options = {"contrast": ("a", "b"), "picks": ["Cz", "Pz"]}
    result = fit(X, time_unit=export.get("time_format"), **options)
    assert_allclose(result.observed, 1e6 * fit(people, **options).observed, atol=1e-9)


def test_columns_are_channels_only_if_named_so_or_picked():
    data = table([2] * 6, participant=range(6)).rename(columns={"value": "left eye"})
    with pytest.raises(ValueError, match="name them in picks="):
        fit(data.assign(gaze=data["time"] ** 2))
    assert size(fit(data, picks="left eye")) == 2


def test_a_table_for_each_participant_and_condition(tmp_path, capsys):
    files = {"a": [], "b": []}
    for i in range(8):
        for name, height in (("a", 3), ("b", 1)):
            one = table([height + i], 9 * i + height).assign(note="é")
            if i % 2:  # another export: milliseconds, capitals and decimal commas
                one = one.assign(time=1e3 * one["time"]).rename(
                    columns={"time": "Time (ms)", "value": "VALUE"}
                )
            files[name].append(tmp_path / f"s{i}_{name}.csv")
            one.to_csv(
                files[name][-1],
                sep=";",
                decimal=".,"[i % 2],
                index=False,
                encoding="cp1252",
            )
    result = fit(
        files | {"b": files["b"][::-1]}, contrast=("a", "b"), encoding="cp1252"
    )
    assert size(result) == 2 and result.sd.max() < 0.3
    assert result.participants()["files"][0] == ("s0_a.csv", "s0_b.csv")
    keyed = [f"{name}={file}" for name in files for file in files[name]]
    assert main([*keyed, *"--contrast a b --encoding cp1252".split()]) == 0
    assert "8 participants" in capsys.readouterr().out
    with pytest.raises(ValueError, match="s0_a.csv is not utf-8"):
        fit(files, contrast=("a", "b"))


@pytest.mark.parametrize("kind", ["evoked", "epochs", "tfr"])
def test_a_table_of_objects(kind):
    def made(height, seed):
        one = trials({"1": height}, seed)
        if kind == "tfr":
            return mne.time_frequency.AverageTFRArray(
                one.info,
                1e6 * one.get_data()[:2].swapaxes(0, 1),
                TIMES,
                np.array([4.0, 8.0]),
            )
        return one if kind == "epochs" else one.average()

    rows = [
        {
            "subject": f"s{i}",
            "side": side,
            "load": load,
            "age": 20.0 + i,
            "data": made(i + 2 * (side == "r") + 5 * (load == "lo"), 9 * i + 2 * j + k),
        }
        for i in range(8)
        for j, side in enumerate("lr")
        for k, load in enumerate(["hi", "lo"])
    ]
    frame = pd.DataFrame(rows).sample(frac=1, random_state=0)
    assert size(fit(frame, contrast=("r", "l"))) == 2
    found = fit(frame, formula="~ side + load + age")
    assert {term: size(r) for term, r in found.items()} == {
        "side": 2,
        "load": 5,
        "age": 1,
    }


def spoilt_tables():
    data = table([1] * 6, participant=range(6))
    jitter = np.random.default_rng(0).uniform(-0.002, 0.002, len(data))
    yield data.assign(time=data["time"] + 1e3 * data["participant"]), "relative to its"
    yield data.assign(time=data["time"] + 0.6 * data["participant"]), "relative to its"
    yield data.assign(time=data["time"] + jitter), "relative to its"
    yield data.assign(time=(data["time"] / 5).round(2)), "times were rounded"


@pytest.mark.parametrize(("data", "message"), list(spoilt_tables()))
def test_wrong_times_are_refused_for_their_cause(data, message):
    with pytest.raises(ValueError, match=message):
        TableAdapter(data, time_unit="s")


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda p: np.save(p, TIMES), "is a NumPy array"),
        ("a.npz", lambda p: np.savez(p, TIMES), "is a zip archive"),
        (
            "a.csv",
            lambda p: savemat(p, {"x": TIMES}, appendmat=False),
            "is a MATLAB file",
        ),
        ("a.eeg", lambda p: curves([1] * 9).astype("f4").tofile(p), "is a binary file"),
        ("a.mat", lambda p: savemat(p, {"x": TIMES}), "none of its variables"),
        ("a.txt", lambda p: np.savetxt(p, curves([1] * 6)), "no header row"),
        (
            "a.csv",
            lambda p: table([1], participant=["s"]).to_csv(
                p, header=False, index=False
            ),
            "no header row",
        ),
    ],
)
def test_other_files_are_refused_for_their_cause(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        fit(tmp_path / name)


def test_the_command_takes_covariates(tmp_path, capsys):
    files = [str(tmp_path / f"sub-{i}_ave.fif") for i in range(8)]
    for i, file in enumerate(files):
        average(2 * i, seed=i).save(file)
    (tmp_path / "p.tsv").write_text(
        "participant_id\tage\n" + "".join(f"sub-{i}\t{i}\n" for i in range(7, -1, -1))
    )
    saved = str(tmp_path / "a.h5")
    assert (
        main(
            [
                *files,
                "--covariates",
                str(tmp_path / "p.tsv"),
                "--formula",
                "age",
                "--save",
                saved,
            ]
        )
        == 0
    )
    assert size(read_onset(saved)) == 2 and "slope of age" in capsys.readouterr().out


def test_an_eeglab_average_keeps_its_times_and_is_read_in_volts(tmp_path):
    microvolts = np.random.default_rng(0).normal(size=(2, 50))
    channels = np.array([("Cz",), ("Pz",)], dtype=[("labels", object)])
    fields = {"data": microvolts, "nbchan": 2, "pnts": 50, "trials": 1, "srate": 100.0}
    fields |= {"chanlocs": channels, "event": np.array([]), "epoch": np.array([])}
    savemat(tmp_path / "average.set", {"EEG": fields | {"xmin": -0.1, "xmax": 0.39}})
    (evoked,) = read_recording(tmp_path / "average.set")
    assert_allclose(evoked.data, 1e-6 * microvolts, rtol=1e-6)
    assert_allclose(evoked.times, np.arange(-10, 40) / 100)
    savemat(tmp_path / "raw.set", {"EEG": fields | {"xmin": 0.0, "xmax": 0.49}})
    with pytest.raises(ValueError, match="continuous"):
        read_recording(tmp_path / "raw.set")
