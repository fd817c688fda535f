"""Sample size, calibration on real data, simulation, and rival methods."""

from ._calibration import halves, replay, weaker_is_not_later
from ._compare import MethodComparison, compare_methods
from ._experiments import error_map, plot_error_map, run_study, split_half, summarise
from ._plan import plan, plot_plan
from ._scenarios import Scenario
from ._sharpness import later_is_found, planted
from ._simulate import Simulation, simulate

__all__ = [
    "MethodComparison",
    "Scenario",
    "Simulation",
    "compare_methods",
    "error_map",
    "halves",
    "later_is_found",
    "plan",
    "planted",
    "plot_error_map",
    "plot_plan",
    "replay",
    "run_study",
    "simulate",
    "split_half",
    "summarise",
    "weaker_is_not_later",
]
