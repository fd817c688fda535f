"""Decoding scores that were read from files."""

from functools import cached_property
from typing import Any

from ..._utils._checks import listing
from ..._utils._types import Array
from .._layout import Axis, Layout
from ..formats._decoding import Scores, chance_of
from ._mne_objects import ObjectLoader


class ScoreFilesLoader(ObjectLoader):
    """Each participant's scores over time, or their generalisation matrix."""

    kinds = (Scores,)

    def __init__(self, files: Any) -> None:
        self._collect(files)
        forms = {(one.metric, one.data.ndim) for one in self._each()}
        if len(forms) > 1:
            raise ValueError(
                "The files mix scores of different metrics or numbers of axes: "
                f"{listing(sorted(forms))}. Choose one kind with a pattern."
            )
        self.chance = chance_of(self._each()[0].metric)

    @cached_property
    def layout(self) -> Layout:
        is_matrix = self._each()[0].data.ndim == 2
        names = ("train_time", "test_time") if is_matrix else ("time",)
        return Layout(tuple(Axis(name, self._times) for name in names), unit="score")

    def _values(self, one: Any) -> Array:
        return one.data[None]
