"""The default model in closed form."""

import numpy as np

from ..models._mixed import MixedModel
from ._posterior import MixturePosterior, with_finite_variance


def solve_mixed(model: MixedModel) -> MixturePosterior:
    """Give the multivariate t of the coefficients."""
    df, widening = with_finite_variance(model.df)
    return MixturePosterior(
        basis=model.basis,
        weights=np.ones(1),
        centres=(model.gain * model.observed)[None],
        factors=model.sandwich_root()[None],
        factor_of=np.zeros(1, dtype=int),
        scales=np.full((1, len(model.observed)), widening),
        df=df,
        link=model.link,
        shape=(len(model.basis),),
    )
