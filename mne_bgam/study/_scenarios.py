"""Kinds of data with a known truth, on which methods are compared."""

from dataclasses import dataclass, field

import mne
import numpy as np

from .._utils._checks import as_generator, warn_unused
from .._utils._types import Array, Seed
from ._simulate import Simulation, jittered_onsets, simulate, waveform


@dataclass(frozen=True)
class Scenario:
    """A recipe for simulated data sets.

    Parameters
    ----------
    n_participants, n_trials, amplitude, shape, jitter, sfreq : int | float | str
        As in :func:`simulate`.
    participant_sd : float
        SD of smooth curves by which participants' effects differ.
    outlier : float
        Factor on the noise of the first participant.
    lowpass : float | None
        Edge in Hz of a zero-phase filter on the noise.
    filter_signal : bool
        Filter the effect too. The truth stays that of the unfiltered effect.
    baseline : float | None
        Subtract each trial's mean up to this time.
    recording : tuple of array | None
        Real noise: trials of shape (n_participants, n_trials, n_times), and their
        times. Participants and trials are drawn from it, and dealt to the two
        conditions at random. ``amplitude`` is then in SDs of these trials.
    truth : tuple of float | None
        Onset and offset to score against. By default they are the first and last
        non-zero samples of the effect without jitter.
    """

    n_participants: int = 20
    n_trials: int = 50
    amplitude: float = 1.0
    shape: str = "gaussian"
    jitter: float = 0.0
    sfreq: float = 500.0
    participant_sd: float = 0.0
    outlier: float = 1.0
    lowpass: float | None = None
    filter_signal: bool = False
    baseline: float | None = None
    recording: tuple[Array, Array] | None = field(default=None, repr=False)
    truth: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.recording is not None and self.sfreq != Scenario.sfreq:
            warn_unused("sfreq", "when recording= is given, which has its own times")
        if self.filter_signal and self.lowpass is None:
            warn_unused("filter_signal", "without lowpass=")

    def edges(self, times: Array) -> tuple[float, float]:
        """Give the true onset and offset in seconds, or NaN with no effect.

        Parameters
        ----------
        times : array, shape (n_times,)
            The times of a simulated data set.
        """
        if self.amplitude == 0:
            return np.nan, np.nan
        active = times[waveform(self.shape, times) != 0]
        return self.truth or (active[0], active[-1])

    def draw(self, rng: Seed = None) -> Simulation:
        """Simulate one data set.

        Parameters
        ----------
        rng : int | numpy.random.Generator | None
            Source of randomness.
        """
        generator = as_generator(rng)
        noise, times, unit = self._noise(generator)
        onsets = jittered_onsets(self.n_participants, self.jitter, generator)
        truth = signal = unit * self.amplitude * waveform(self.shape, times, onsets)
        noise[0] *= self.outlier
        if self.participant_sd:
            bends = _smooth_curves(self.n_participants, times, generator)
            noise[:, 1] += self.participant_sd * bends[:, None]
        if self.lowpass is not None:
            sfreq = 1 / (times[1] - times[0])
            # Filtering is linear, and one matrix is far quicker than 2,000 calls.
            response = mne.filter.filter_data(
                np.eye(len(times)), sfreq, None, self.lowpass, verbose=False
            )
            noise = noise @ response
            signal = signal @ response if self.filter_signal else signal
        noise[:, 1] += signal[:, None]
        if self.baseline is not None:
            noise -= noise[..., times <= self.baseline].mean(-1, keepdims=True)
        return Simulation(noise, times, truth)

    def _noise(self, rng: np.random.Generator) -> tuple[Array, Array, float]:
        if self.recording is None:
            study = simulate(
                n_participants=self.n_participants,
                n_trials=self.n_trials,
                amplitude=0,
                sfreq=self.sfreq,
                rng=rng,
            )
            return study.data, study.times, 1.0
        trials, times = self.recording
        if len(trials) < self.n_participants or trials.shape[1] < 2 * self.n_trials:
            raise ValueError(
                f"The recording has {len(trials)} participants of {trials.shape[1]} "
                f"trials; {self.n_participants} of {2 * self.n_trials} are needed. "
                "Lower n_participants or n_trials."
            )
        chosen = trials[rng.permutation(len(trials))[: self.n_participants]]
        dealt = [rng.permutation(person)[: 2 * self.n_trials] for person in chosen]
        noise = np.array(dealt, dtype=float).reshape(len(dealt), 2, self.n_trials, -1)
        return noise, times, float(np.sqrt(trials.var(axis=1).mean()))


def _smooth_curves(count: int, times: Array, rng: np.random.Generator) -> Array:
    """Draw curves of SD 1 that change over about 60 ms."""
    hertz = rng.normal(0, 1 / (2 * np.pi * 0.06), (count, 30, 1))
    phase = rng.uniform(0, 2 * np.pi, (count, 30, 1))
    return np.sqrt(2 / 30) * np.cos(2 * np.pi * hertz * times + phase).sum(axis=1)
