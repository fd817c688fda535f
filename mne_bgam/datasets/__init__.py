"""Public recordings to try the package on."""

from ._n400 import fetch_n400

__all__ = ["fetch_n400"]
