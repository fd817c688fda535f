import os
from pathlib import Path

import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest

from mne_bgam import estimate_onset
from mne_bgam.study import simulate

matplotlib.use("agg")
mne.set_log_level("error")

REFERENCE = Path(__file__).parent / "reference"
CONTRAST = ("effect", "control")
CHANNELS = ["Fz", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
# A sound sampler sometimes passes an R-hat of 1.01. Tests judge its draws instead.
UNLUCKY_CHAINS = pytest.mark.filterwarnings("ignore:NUTS may not have converged")
# One symmetric data set in a thousand looks skewed, and some tests fit that many.
SKEWED_BY_CHANCE = pytest.mark.filterwarnings("ignore:.*values are skewed")
# Older versions lack or compute otherwise what some tests compare with, such as TFCE,
# and import more by themselves.
NEEDS_NEW_MNE = pytest.mark.skipif(
    not mne.utils.check_version("mne", "1.13"), reason="needs MNE 1.13"
)


def pytest_configure(config):
    # Each worker has a core, so BLAS threads would only get in each other's way.
    if getattr(config.option, "numprocesses", None):
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("MNE_BGAM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MNE_BGAM_TEST_DATA does not name the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def study():
    return simulate(n_participants=12, n_trials=30, sfreq=250, jitter=0, rng=0)


@pytest.fixture
def X(study):
    return study.to_array()


@pytest.fixture(scope="session")
def times(study):
    return study.times


@pytest.fixture(scope="session")
def result(study):
    return estimate_onset(study.to_epochs(), contrast=CONTRAST, rng=0)


@pytest.fixture(scope="session")
def curves():
    """The simulated table that the brms references were fitted to."""
    return pd.read_csv(REFERENCE / "curves.csv")


@pytest.fixture
def evokeds(study):
    """Two conditions on eight channels. The effect is at Pz, and half of it at Cz."""
    rng = np.random.default_rng(1)
    info = mne.create_info(CHANNELS, 250.0, "eeg").set_montage("biosemi64")
    gain = np.array([{"Pz": 1, "Cz": 0.5}.get(name, 0) for name in CHANNELS])

    def average(signal, comment):
        data = 0.15 * rng.normal(size=(8, len(signal))) + np.outer(gain, signal)
        return mne.EvokedArray(1e-6 * data, info.copy(), comment=comment, nave=30)

    return [
        [average(signal, "effect"), average(0 * signal, "control")]
        for signal in study.signal
    ]


def long_table(study):
    shape = study.data.shape
    levels = [[f"p{i}" for i in range(shape[0])], CONTRAST[::-1], range(shape[2])]
    index = pd.MultiIndex.from_product(
        [*levels, study.times], names=["participant", "condition", "trial", "time"]
    )
    return pd.DataFrame({"value": study.data.ravel()}, index=index).reset_index()


def assert_same_clusters(one, other):
    columns = [
        "onset",
        "offset",
        "onset_low",
        "onset_high",
        "offset_low",
        "offset_high",
    ]
    assert len(one.to_data_frame())
    np.testing.assert_allclose(
        one.to_data_frame()[columns], other.to_data_frame()[columns], atol=1e-8
    )


def monte_carlo_margin(data, name):
    """Six Monte Carlo errors of a mean, in posterior SDs: luck does not exceed it."""
    import arviz as az

    draws = data.posterior[name].to_dataset(name=name)
    # ArviZ takes values as small as volts to be constant.
    return 6 / np.sqrt(az.ess(draws / draws.std(), method="mean")[name].values)


def as_input(curves, column):
    table = curves if column == "hits" else curves.drop(columns="total")
    return {"X": table, "columns": {"value": column}, "contrast": CONTRAST}
