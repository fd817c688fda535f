import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from mne_bgam.model.smooths import ordered_basis
from mne_bgam.published._smooth_terms import smooth_term

TIMES = np.arange(41) / 80


def golden(name):
    return pd.read_csv(REFERENCE / f"basis_{name}.csv").to_numpy()


@pytest.mark.parametrize(
    ("name", "basis", "axes", "k"),
    [
        ("tp", "tp", [TIMES], 10),
        ("cr", "cr", [TIMES], 10),
        ("tp_2d", "tp", [np.arange(9) / 10, np.arange(7) / 6], 12),
    ],
)
def test_splines_span_mgcv_and_imply_its_prior(name, basis, axes, k):
    term, theirs = smooth_term(basis, axes, k), golden(name)
    penalised, free = np.hsplit(theirs, [term.blocks[0].shape[1]])
    ours = np.hstack([*term.blocks, term.free])
    assert ours.shape == theirs.shape
    assert subspace_angles(ours, theirs).max() < 1e-5
    # The prior covariance matters only beyond the columns whose prior is flat.
    beyond = np.eye(len(free)) - free @ np.linalg.pinv(free)
    mine, mgcv = (beyond @ z @ z.T @ beyond for z in (term.blocks[0], penalised))
    assert_allclose(mine, mgcv, atol=1e-5 * mgcv.max())


def test_gaussian_process_is_that_of_brms():
    term = smooth_term("gp", [TIMES], 10)
    assert_allclose(term.blocks[0], golden("gp"), atol=1e-7)
    # brms prints inv_gamma(1.91136, 0.129447) for 51 evenly spaced times.
    prior = smooth_term("gp", [np.linspace(0, 0.5, 51)], 8).length_prior
    assert_allclose(prior, (1.91136, 0.129447), rtol=1e-4)


@pytest.mark.parametrize("name", ["tp", "cr", "gp"])
def test_ordered_basis_is_orthonormal_and_ever_wigglier(name):
    basis = ordered_basis(name, TIMES, 10)
    assert_allclose(basis.T @ basis, np.eye(10), atol=1e-10)
    assert (np.diff(np.sum(np.diff(basis, axis=0) ** 2, axis=0)) > 0).all()
    if name != "gp":
        assert subspace_angles(basis, np.c_[golden(name), np.ones(41)]).max() < 1e-5
