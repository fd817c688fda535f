"""Bases and penalties."""

from .model.smooths import (
    Scales,
    Spline,
    cubic_regression,
    graph_scales,
    hilbert_basis,
    mixed_form,
    ordered_basis,
    prior_decay,
    spline_scales,
    thin_plate,
)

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
