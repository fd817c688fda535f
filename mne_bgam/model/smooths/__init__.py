"""Bases and penalties."""

from ._cubic import cubic_regression
from ._hilbert import hilbert_basis
from ._ordered import ordered_basis, prior_decay
from ._scales import Scales, graph_scales, spline_scales
from ._smooth import Spline, mixed_form
from ._thin_plate import thin_plate

__all__ = [
    "Scales",
    "Spline",
    "cubic_regression",
    "graph_scales",
    "hilbert_basis",
    "mixed_form",
    "ordered_basis",
    "prior_decay",
    "spline_scales",
    "thin_plate",
]
