"""The simulated ERP study of Nalborczyk and Bürkner, and variations on it."""

from dataclasses import dataclass

import mne
import numpy as np

from .._utils._checks import as_generator, check_count, check_option, is_number
from .._utils._types import Array, Seed

SHAPES = ("gaussian", "step", "ramp", "sharp", "smooth", "biphasic", "double")
CONDITIONS = ("control", "effect")
ONSET = 0.160

# Relative amplitude of EEG by frequency (Yeung et al., 2004).
_HERTZ = (1, 2, 3, 4, 6, 8, 9, 10, 11, 12, 14, 17, 20, 30, 40, 60, 90, 125)
_AMPLITUDE = np.interp(
    np.arange(126),
    _HERTZ,
    (1, 0.56, 0.4, 0.32, 0.26, 0.225, 0.227, 0.263, 0.28)
    + (0.23, 0.17, 0.14, 0.133, 0.112, 0.097, 0.09, 0.082, 0.078),
).astype(np.float32)
_N_SINUSOIDS = 50
_SPAN = 0.184  # from the last zero before the effect to the first zero after it


def eeg_noise(
    n_trials: int, n_times: int, sfreq: float, rng: np.random.Generator
) -> Array:
    """Draw trials of 50 sinusoids each, centred and of unit variance."""
    size = (n_trials, 1, _N_SINUSOIDS)
    hertz = np.cumsum(4 * rng.random(size, dtype=np.float32), axis=-1)
    phase = np.float32(2 * np.pi) * rng.random(size, dtype=np.float32)
    amplitude = _AMPLITUDE[np.minimum(np.ceil(hertz), 125).astype(int)]
    amplitude[hertz >= sfreq / 2] = 0  # an amplifier would not let these alias
    step = hertz * np.float32(2 * np.pi / sfreq)
    # With sample = block * a + b, the angle-sum rule needs 4 sqrt(n) sines, not n.
    block = int(np.ceil(np.sqrt(n_times)))
    counter = np.arange(block, dtype=np.float32)[:, None]
    coarse, fine = step * (block * counter) + phase, step * counter
    noise = (amplitude * np.sin(coarse)) @ np.cos(fine).transpose(0, 2, 1)
    noise += (amplitude * np.cos(coarse)) @ np.sin(fine).transpose(0, 2, 1)
    noise = noise.reshape(n_trials, -1)[:, :n_times].astype(float)
    noise -= noise.mean(axis=1, keepdims=True)
    return noise / noise.std(axis=1, ddof=1, keepdims=True)


def jittered_onsets(count: int, jitter: float, rng: np.random.Generator) -> Array:
    """Draw onsets around 160 ms in steps of 2 ms."""
    steps = round(jitter / 0.002)
    return ONSET + 0.002 * rng.integers(-steps, steps + 1, count)


def _bump(position: Array) -> Array:
    floor = np.exp(-0.5 * 1.5**2)
    height = (np.exp(-0.5 * (3 * position - 1.5) ** 2) - floor) / (1 - floor)
    return np.where((position > 0) & (position < 1), height, 0)


def waveform(shape: str, times: Array, onset: float | Array = ONSET) -> Array:
    """Evaluate an effect of peak 1, given its first non-zero time at 500 Hz."""
    check_option("shape", shape, SHAPES)
    # Rounding keeps a sample that falls on an edge at exactly zero.
    u = np.round((times - np.asarray(onset)[..., None] + 0.002) / _SPAN, 9)
    inside = (u > 0) & (u < 1)
    if shape == "step":
        return inside.astype(float)
    if shape == "ramp":
        return np.interp(u, [0, 1.1, 1.5], [0, 1, 0])
    if shape == "sharp":
        return np.interp(u, [0, 0.08, 1], [0, 1, 0])
    if shape == "smooth":
        return inside * np.sin(np.pi * u) ** 2
    if shape == "biphasic":
        return inside * np.sin(2 * np.pi * u)
    if shape == "double":
        return _bump(u / 0.45) + _bump((u - 0.9) / 0.45)
    return _bump(u)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study, as :func:`simulate` returns it.

    Attributes
    ----------
    data : array, shape (n_participants, 2, n_trials, n_times)
        Single trials of the conditions ``"control"`` and ``"effect"``.
    times : array, shape (n_times,)
        In seconds.
    signal : array, shape (n_participants, n_times)
        Each participant's true effect.
    """

    data: Array
    times: Array
    signal: Array

    def to_array(self) -> Array:
        """Average the trials and subtract control from effect.

        Returns
        -------
        X : array, shape (n_participants, n_times)
            Each participant's difference wave.
        """
        means = self.data.mean(axis=2)
        return means[:, 1] - means[:, 0]

    def to_epochs(self) -> list[mne.EpochsArray]:
        """Give each participant's trials as one EEG channel, a unit being 1 µV.

        Returns
        -------
        epochs : list of mne.EpochsArray
            With the channel ``"Cz"`` and the events ``"control"`` and ``"effect"``.
        """
        n_trials, n_times = self.data.shape[2:]
        sfreq = round((n_times - 1) / (self.times[-1] - self.times[0]), 6)
        events = np.zeros((2 * n_trials, 3), dtype=int)
        events[:, 0] = np.arange(2 * n_trials) * n_times
        events[:, 2] = np.repeat([1, 2], n_trials)
        return [
            mne.EpochsArray(
                1e-6 * trials.reshape(-1, 1, n_times),
                mne.create_info(["Cz"], sfreq, "eeg"),
                events,
                tmin=self.times[0],
                event_id=dict(zip(CONDITIONS, (1, 2))),
                verbose=False,
            )
            for trials in self.data
        ]


def simulate(
    *,
    n_participants: int = 20,
    n_trials: int = 50,
    amplitude: float = 1.0,
    shape: str = "gaussian",
    jitter: float = 0.01,
    sfreq: float = 500.0,
    tmin: float = 0.0,
    tmax: float = 0.5,
    rng: Seed = None,
) -> Simulation:
    """Simulate an ERP study whose effect starts at 160 ms.

    The defaults give the study of Nalborczyk and Bürkner, whose effect ends at
    342 ms.

    Parameters
    ----------
    n_participants : int
        Number of participants.
    n_trials : int
        Trials in each of the two conditions.
    amplitude : float
        Peak of the effect, in SDs of a trial's noise. Zero gives no effect.
    shape : str
        ``"gaussian"`` (a truncated bell), ``"step"``, ``"ramp"`` (slow rise),
        ``"sharp"`` (fast rise, slow fall), ``"smooth"`` (raised cosine),
        ``"biphasic"`` or ``"double"`` (two separate bells).
    jitter : float
        Participants' onsets differ from 160 ms by up to this many seconds, in
        steps of 2 ms.
    sfreq : float
        Sampling rate in Hz.
    tmin, tmax : float
        The window, in seconds.
    rng : int | numpy.random.Generator | None
        Source of randomness.

    Returns
    -------
    simulation : Simulation
        The trials and the truth.
    """
    n_participants = check_count("n_participants", n_participants)
    n_trials = check_count("n_trials", n_trials)
    if not (is_number(sfreq) and sfreq >= 10 and (tmax - tmin) * sfreq >= 4):
        raise ValueError(
            f"sfreq={sfreq!r} from tmin={tmin!r} to tmax={tmax!r} gives too few "
            "samples. Use at least 10 Hz and five samples."
        )
    if not (is_number(jitter) and jitter >= 0):
        raise ValueError(f"jitter must be 0 or more seconds, got {jitter!r}.")
    generator = as_generator(rng)
    times = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1) / sfreq
    onsets = jittered_onsets(n_participants, jitter, generator)
    signal = amplitude * waveform(shape, times, onsets)
    data = np.empty((n_participants, 2, n_trials, len(times)))
    for trials in data:
        noise = eeg_noise(2 * n_trials, len(times), sfreq, generator)
        trials[:] = noise.reshape(trials.shape)
    data[:, 1] += signal[:, None]
    return Simulation(data, times, signal)
