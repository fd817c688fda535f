"""Simulation, rival methods and reliability."""

from ._compare import MethodComparison, compare_methods
from ._experiments import error_map, plot_error_map, run_study, split_half, summarise
from ._scenarios import Scenario
from ._simulate import Simulation, simulate

__all__ = [
    "MethodComparison",
    "Scenario",
    "Simulation",
    "compare_methods",
    "error_map",
    "plot_error_map",
    "run_study",
    "simulate",
    "split_half",
    "summarise",
]
