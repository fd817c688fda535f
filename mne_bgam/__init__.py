"""When an M/EEG effect starts and ends, and how sure that is."""

import lazy_loader as _lazy

from ._utils._importing import collector_paused as _collector_paused
from ._utils._pipe import add_pipe as _add_pipe

# Each name in __init__.pyi is imported when it is first used, as in MNE.
_load, __dir__, _names = _lazy.attach_stub(__name__, __file__)
__getattr__ = _collector_paused()(_load)
_HOMES = "adapters comparison estimator individuals io result results window".split()
__all__ = [name for name in _names if name not in _HOMES]

with _collector_paused():
    _add_pipe()
