"""The default model in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..io._layout import Layout
from ._link import Link
from ._mixed import MixedModel
from ._posterior import widening

_LEAST_SAMPLED_DF = 3.0  # NUTS explores heavier tails badly


def to_response(link: Link, x: Any) -> Any:
    """Apply a link to a tensor, as ``Link.to_response`` does to an array."""
    if link.kind == "identity":
        return link.centre + link.scale * x
    if link.kind == "logit":
        return pt.sigmoid(link.centre + x)
    return pt.sigmoid(link.centre + x / 2) - pt.sigmoid(link.centre - x / 2)


def coords_of(layout: Layout) -> dict[str, Any]:
    """Give the axes as PyMC's coordinates."""
    return {axis.name: axis.values for axis in layout.axes}


def mixed_in_pymc(model: MixedModel, layout: Layout) -> pm.Model:
    """Build the default model, whose data enter through their mean and scatter.

    The spline is sampled as if its coefficients' errors were independent. Its draws
    are then given the sandwich covariance, by the open-faced sandwich of Shaby (2014).
    """
    se, centre = np.sqrt(model.variance), model.gain * model.observed
    df = max(model.df, _LEAST_SAMPLED_DF)
    own_df = np.array(model.df) if model.sample_df is None else model.sample_df
    coords = coords_of(layout) | {"coefficient": np.arange(len(se))}
    with pm.Model(coords=coords) as built:
        white = pm.Flat("white", dims="coefficient")
        in_ses = centre / se + np.sqrt(model.gain) * white
        pm.Potential("coefficient_prior", -(model.penalty * in_ses**2).sum() / 2)
        pm.Normal(
            "likelihood", in_ses, 1, observed=model.observed / se, dims="coefficient"
        )
        noise_scale = pm.InverseGamma("noise_scale", df / 2, df / 2)
        error = pt.dot(model.sandwich_root(), white) * pt.sqrt(noise_scale)
        pm.Deterministic("coefficients", centre + error, dims="coefficient")
        shift = widening(df, own_df) * pt.dot(model.basis, error)
        curve = to_response(model.link, model.basis @ centre + shift)
        pm.Deterministic("effect", curve, dims=layout.dims)
    return built
