"""Every real recording as participants' effect curves, with zero as the null."""

import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
from _common import data_folder

# Settings were chosen on these. doc/validation.md says what two others showed.
TUNING = (
    "N170, PO8",
    "N170, P10",
    "N400, Cz",
    "MEG decoding",
    "oddball children, Cz",
    "attention, O1",
    "impulsivity, CPZ",
    "EEG decoding, trained at 164 ms",
)


def _difference(table, person, condition, first, second, value, time, per_second):
    means = table.groupby([condition, person, time])[value].mean().unstack()
    curves = (means.loc[first] - means.loc[second]).dropna(how="all")
    times = curves.columns.to_numpy(dtype=float) / per_second
    return curves.to_numpy(), np.linspace(times[0], times[-1], len(times))


def _n170():
    folder = data_folder() / "erpcore_n170"
    saved = np.load(folder / "evoked.npz")
    waves, names = np.diff(saved["data"], axis=1)[:, 0], list(saved["ch_names"])
    for name in ("PO8", "P10", "P9", "FCz"):
        yield f"N170, {name}", (waves[:, names.index(name)], saved["times"])
    saved = np.load(folder / "temporal_generalization.npz")
    scores, times = saved["data"] - 0.5, saved["train_times"]
    yield "EEG decoding", (np.diagonal(scores, axis1=1, axis2=2), times)
    row = scores[:, np.argmin(np.abs(times - 0.164))]
    yield "EEG decoding, trained at 164 ms", (row, times)
    saved = np.load(folder / "tfr_power.npz")
    power = np.diff(saved["data"], axis=1)[:, 0, 2, 2]
    yield "10 Hz power, PO8", (power, saved["times"])


def _n400():
    files = sorted(data_folder().glob("n400/*-ave.fif"))
    pairs = [mne.read_evokeds(file, ["Violation", "Control"]) for file in files]
    for name in ("Cz", "Pz"):
        waves = [a.get_data(name)[0] - b.get_data(name)[0] for a, b in pairs]
        yield f"N400, {name}", (1e6 * np.array(waves), pairs[0][0].times)


def _oddball():
    for group, prefix in (("adults", "ad"), ("children", "ch")):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            novel, standard = (
                mne.read_epochs_eeglab(data_folder() / f"oddball/{prefix}-{kind}.set")
                for kind in ("nov", "sta")
            )
        for name in ("Cz", "Fz"):
            waves = (novel.get_data(name) - standard.get_data(name))[:, 0]
            yield f"oddball {group}, {name}", (1e6 * waves, novel.times)


def _tables():
    def read(name):
        return pd.read_csv(data_folder() / f"{name}.csv.gz")

    scores = read("meg_decoding").groupby(["participant", "time"])["auc"].mean()
    scores = scores.unstack()
    yield "MEG decoding", (scores.to_numpy() - 0.5, scores.columns.to_numpy())
    yield (
        "attention, O1",
        _difference(
            read("attention"), "id", "visibility", "166ms", "16ms", "uV", "time_ms", 1e3
        ),
    )
    for name in ("CPZ", "FCZ"):
        table = read("impulsivity").query(f"Channel == {name!r}")
        yield (
            f"impulsivity, {name}",
            _difference(
                table,
                "Subject",
                "Condition",
                "Success",
                "Failure",
                "amplitude",
                "time_ms",
                1e3,
            ),
        )
    yield (
        "modality switch",
        _difference(
            read("modality_switch"),
            "participant",
            "location",
            "anterior",
            "posterior",
            "microvolts",
            "time",
            1e3,
        ),
    )
    looks = read("word_recognition").eval("share = n_animate / n_total")
    curves, times = _difference(
        looks,
        "ParticipantName",
        "Target",
        "Animate",
        "Inanimate",
        "share",
        "time_ms",
        1e3,
    )
    yield "infants' looks", (curves, times - times[0])
    pupil = read("pupil").query("LPupil > 0")
    curves, times = _difference(
        pupil, "ID", "Type", "Hard", "Easy", "LPupil", "Timebin", 60
    )
    yield "pupil", (curves, times)


def _archives():
    saved = np.load(data_folder() / "mmn.npz")
    names = list(saved["ch_names"])
    front = [names.index(name) for name in ("Fz", "FC1", "FC2", "Cz")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some people lack a session
        waves = np.nanmean(saved["X"][:, 1::2] - saved["X"][:, ::2], axis=1)
        waves = np.nanmean(waves[..., front], axis=-1)
    yield "MMN, fronto-central", (1e6 * waves.astype(float), saved["times"])
    saved = np.load(data_folder() / "semantic_oddball.npz")
    table = pd.DataFrame(saved["data"].astype(float))
    means = table.groupby([saved["deviant"], saved["participant"]]).mean()
    waves = (means.loc[True] - means.loc[False]).to_numpy()
    yield "semantic oddball", (waves, saved["times"])
    saved = np.load(data_folder() / "words.npz")
    # The first participant has an artefact that was added for teaching.
    waves = np.diff(saved["X"][1:], axis=1)[
        :, 0, :, list(saved["ch_names"]).index("CZ")
    ]
    yield "words, Cz", (1e6 * waves.astype(float), saved["times"])


def recordings():
    """Give (curves, times) by name, the tuning sets first."""
    found = dict([*_n170(), *_n400(), *_oddball(), *_tables(), *_archives()])
    return {name: found[name] for name in TUNING} | found


def shapes():
    """Give ERP CORE's grand averages as (curve, times) by component."""
    table = pd.read_csv(data_folder() / "erpcore_shapes.csv")
    return {
        name: (rows["microvolts"].to_numpy(), rows["time"].to_numpy())
        for name, rows in table.groupby("component")
    }


@cache
def trials():
    """Give the N170's single trials at PO8, as participants × trials × times."""
    saved = np.load(data_folder() / "erpcore_n170" / "po8_trials.npz")
    return saved["data"].astype(float), saved["times"]


@cache
def n170_channels():
    """Give face minus car as participants × times × channels, with times and links."""
    folder = data_folder() / "erpcore_n170"
    saved = np.load(folder / "evoked.npz")
    info = mne.io.read_info(folder / "epochs" / "sub-01-epo.fif")
    waves = np.diff(saved["data"], axis=1)[:, 0].mT.astype(float)
    return waves, saved["times"], mne.channels.find_ch_adjacency(info, "eeg")[0]


@cache
def all_channels(name):
    """Give the effect in volts as participants × times × channels, times and info."""
    mne.set_log_level("error")
    folder = data_folder()
    if name == "N170":
        saved = np.load(folder / "erpcore_n170" / "evoked.npz")
        info = mne.io.read_info(folder / "erpcore_n170" / "epochs" / "sub-01-epo.fif")
        return 1e-6 * np.diff(saved["data"], axis=1)[:, 0].mT, saved["times"], info
    if name == "MMN":
        saved = np.load(folder / "mmn.npz")
        X = np.nanmean(saved["X"][:, 1::2] - saved["X"][:, ::2], axis=1)
        names, times = list(saved["ch_names"]), saved["times"]
    else:
        novel, standard = (
            mne.read_epochs_eeglab(folder / f"oddball/ad-{kind}.set").decimate(2)
            for kind in ("nov", "sta")
        )
        X = (novel.get_data() - standard.get_data()).mT
        names, times = novel.ch_names, novel.times
    montage = mne.channels.make_standard_montage("colin27_1005")
    known = {name.casefold() for name in montage.ch_names}
    kept = [i for i, name in enumerate(names) if name.casefold() in known]
    info = mne.create_info([str(names[i]) for i in kept], 1 / np.diff(times)[0], "eeg")
    return (
        X[..., kept].astype(float),
        times,
        info.set_montage(montage, match_case=False),
    )
