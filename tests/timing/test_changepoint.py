"""The parts of the edge model, each against a naive formula or against MNE."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from mne_bgam.design._effect import Effect
from mne_bgam.timing import _changepoint, _rise_prior
from mne_bgam.timing._blur import apparent_cutoff, blur_matrices, lowpass_kernel
from mne_bgam.timing._edge_model import EdgeModel
from mne_bgam.timing._wave import Wave


def test_likelihood_of_each_rise_is_the_naive_gaussian():
    rng, times, width = np.random.default_rng(0), np.arange(14.0), 5
    lags = np.abs(np.subtract.outer(times, times))
    noise = 0.03 * 0.7**lags
    values = np.interp(times, [5, 10, 13], [0, 1, 0.6]) + rng.normal(0, 0.15, 14)
    scaled = np.sqrt(3) * lags / (3 * width)
    free = noise + (1 + scaled) * np.exp(-scaled)
    shapes = np.arange(len(_rise_prior.SHAPES)).repeat(2)
    # The shapes come from a table, and these rises meet its entries exactly.
    starts, lengths = rng.integers(8, 24, 34) / 4, rng.choice([2.0, 4, 8], 34)
    blurs = np.array([np.eye(14), ndimage.gaussian_filter1d(np.eye(14), 1.5, axis=0)])

    def density(covariance, mean, count):
        normal = stats.multivariate_normal(mean[:count], covariance[:count, :count])
        return normal.logpdf(values[:count])

    def naive(height, number):
        u = (times - starts[number]) / lengths[number]
        rise = blurs[number % 2] @ _rise_prior.SHAPES[shapes[number]](u.clip(max=1))
        count = np.sum(u <= 1)
        fitted = density(noise + 0.2**2 * np.outer(rise, rise), height * rise, count)
        return fitted - density(free, 0 * times, count)

    likelihood = _changepoint.RiseLikelihood(times, values, noise, blurs, width)
    rises = _rise_prior.rises(times, shapes, starts, lengths)
    expected = [[naive(h, number) for number in range(len(shapes))] for h in (1, 0.2)]
    assert_allclose(likelihood(rises, starts + lengths, [1, 0.2]), expected, 1e-4, 1e-3)


@pytest.mark.parametrize("prior", _rise_prior.PRIORS.values())
def test_the_prior_on_rises_is_a_probability(prior):
    for shape in _rise_prior.SHAPES:
        assert_allclose(shape(np.array([0.0, 1.0])), [0, 1], atol=1e-12)
        assert (shape(np.linspace(0.01, 1, 50)) > 0).all()
        assert (shape(np.linspace(-6, 0)) < 1e-12).all()
    assert _rise_prior.shape_probabilities().sum() == pytest.approx(1)
    logs, step = np.linspace(-1, 6, 700, endpoint=False, retstep=True)
    total = sum(density.sum() for _, density in prior.kinds(logs, 30, 7))
    assert step * total == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("cutoff", "sfreq"), [(30, 250), (15, 128), (40, 100), (6, 1000)]
)
def test_the_filter_is_mnes_default(cutoff, sfreq):
    expected = mne.filter.create_filter(None, sfreq, None, cutoff)
    assert_allclose(lowpass_kernel(cutoff, sfreq), expected, atol=1e-12)


def test_the_blur_is_the_mean_of_filtered_and_shifted_curves():
    borders = np.r_[0, 30, 45, 52:70, 74, 82, 120]
    bins = np.interp(borders[:-1], [55, 60, 70], [0.2, 1, -0.5])
    padded = np.pad(np.repeat(bins, np.diff(borders)), 300, mode="edge")
    filtered = mne.filter.filter_data(padded, 250, None, 20)
    lags = np.random.default_rng(0).normal(0, 4, 4000).round().astype(int)
    mean = np.mean([np.roll(filtered, lag) for lag in np.r_[lags, -lags]], axis=0)
    found = blur_matrices(borders, np.array([0.0, 4]), 20, 250) @ bins
    for blurred, curve in zip(found, (filtered, mean)):
        expected = np.add.reduceat(curve[300:420], borders[:-1]) / np.diff(borders)
        assert_allclose(blurred, expected, atol=0.006)


@pytest.mark.parametrize("cutoff", [None, 15, 30, 45])
def test_a_cut_off_is_seen_in_the_spectrum_and_a_slope_is_not(cutoff):
    brown = np.random.default_rng(0).normal(size=(20, 3000)).cumsum(axis=1)
    if cutoff is None:
        for rows in (brown, ndimage.gaussian_filter1d(np.diff(brown), 3)):
            assert apparent_cutoff(rows[:, 1000:1500], 500) is None
    else:
        rows = mne.filter.filter_data(brown, 500, None, cutoff)[:, 1000:1500]
        assert apparent_cutoff(rows, 500) == pytest.approx(cutoff, rel=0.15)


def test_the_draws_give_the_posterior_of_many_more(monkeypatch):
    rng, samples = np.random.default_rng(0), np.arange(200.0)
    X = [
        np.interp(samples - lag, [80, 110, 160], [0, 2, 0])
        for lag in rng.normal(0, 4, 20)
    ]
    X += 2 * ndimage.gaussian_filter1d(rng.normal(size=(20, 200)), 2)
    mean = X.mean(axis=0)
    effect = Effect.single(mean, (X - mean) / 380**0.5, 19.0)
    wave = Wave(effect, ndimage.gaussian_filter1d(mean, 2), 0, 84, 155)
    model, levels = EdgeModel(250, 30, np.full(20, 380**0.5)), [0.025, 0.5, 0.975]
    found = model.rise(wave, "onset").start.quantiles(levels)
    monkeypatch.setattr(_changepoint, "_N_REFINING", 80_000)
    exact = model.rise(wave, "onset").start.quantiles(levels)
    assert_allclose(found, exact, atol=0.08 * np.ptp(exact))


def test_a_brief_cluster_on_a_long_climb_has_a_start():
    mean = np.linspace(0, 1, 400)
    rows = np.random.default_rng(0).normal(0, 0.02, (20, 400))
    wave = Wave(Effect.single(mean, rows, 19.0), mean, 399, 399, 399)
    assert EdgeModel(1000).rise(wave, "onset").start.median == 399
