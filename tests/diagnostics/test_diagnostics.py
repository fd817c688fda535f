import numpy as np
import pytest
from conftest import CONTRAST
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, diagnostics


@pytest.fixture(scope="module")
def fitted(study):
    return {
        name: BayesianOnset(**options).fit(study.to_epochs(), contrast=CONTRAST)
        for name, options in {
            "mixed": {},
            "summary": {"model": "summary"},
            "ar1": {"model": "group", "ar1": True},
        }.items()
    }


def test_predicted_spread_is_the_datas_except_where_the_sd_is_inflated(fitted, X):
    def spread(name, level="participant"):
        return (
            1e6
            * diagnostics.posterior_predictive(fitted[name], level).std(axis=0).mean()
        )

    observed = X.std(axis=0, ddof=1).mean()
    assert_allclose([spread("mixed"), spread("ar1")], observed, rtol=0.12)
    assert spread("summary") == pytest.approx(np.sqrt(2), rel=0.1)
    assert 1 < spread("mixed", "group") / (observed / np.sqrt(12)) < 1.5


def test_autocorrelation_shows_what_the_published_model_ignores(fitted, X):
    residuals = X - X.mean(axis=0)
    naive = np.sum(residuals[:, 1:] * residuals[:, :-1]) / np.sum(residuals**2)
    first = {
        name: diagnostics.residual_autocorrelation(e).iloc[1]
        for name, e in fitted.items()
    }
    assert first["mixed"]["observed"] == pytest.approx(naive)
    assert_allclose(
        [first["mixed"]["implied"], first["ar1"]["implied"]], naive, atol=0.06
    )
    assert first["summary"]["implied"] < 0.05


def test_leaving_out_participants_rejects_a_small_k_and_white_noise(X, times):
    models = {
        "k=4": BayesianOnset(k=4),
        "group": BayesianOnset(model="group"),
        "auto": BayesianOnset(),
    }
    table = diagnostics.compare_models(models, X, times=times)
    assert table.index[0] == "auto"
    assert (table["elpd_diff"][1:] > 2 * table["dse"][1:]).all()
    assert not hasattr(models["auto"], "results_")
    assert len(diagnostics.plot_model_comparison(table).axes[0].get_yticks()) == 3


def test_figures(fitted):
    ax = diagnostics.plot_posterior_predictive(fitted["mixed"], "participant").axes[0]
    assert len(ax.lines) == 13
    assert (
        len(diagnostics.plot_residual_autocorrelation(fitted["ar1"]).axes[0].lines) == 3
    )
    with pytest.raises(TypeError, match="fitted BayesianOnset is needed"):
        diagnostics.posterior_predictive(fitted["mixed"].result_)
