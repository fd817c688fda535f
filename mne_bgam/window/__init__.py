"""The analysis of mean amplitude in a region and a time window fixed in advance."""

from ._estimator import BayesianWindow, estimate_window
from ._result import WindowResult, read_window

__all__ = ["BayesianWindow", "WindowResult", "estimate_window", "read_window"]
