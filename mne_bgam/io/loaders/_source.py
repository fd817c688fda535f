"""Surface, volume and mixed source estimates."""

from functools import cached_property
from typing import Any

import mne
import numpy as np
import scipy  # its spatial is slow to import, and loads on first use
from scipy import sparse

from ..._notes import Note, on_channels
from ..._utils._types import Array
from .._layout import Axis, Layout
from .._picks import Picked, Vertices, resolve_picks
from ._mne_objects import ObjectLoader

SOURCE_CLASSES = {
    "surface": mne.SourceEstimate,
    "volume": mne.VolSourceEstimate,
    "mixed": mne.MixedSourceEstimate,
}


class SourceLoader(ObjectLoader):
    """Source estimates on one source space, with the axes time and vertex."""

    kinds = tuple(SOURCE_CLASSES.values())
    has_channels = True  # a label picks vertices

    def __init__(self, stcs: Any, *, src: Any = None, adjacency: Any = None) -> None:
        self._collect(stcs)
        self._src, self._adjacency = src, adjacency
        given = {"adjacency": adjacency, "src": src}
        self.neighbour_options = tuple(k for k, v in given.items() if v is not None)
        self._vertices = [np.array(part) for part in self._each()[0].vertices]
        for owner, one in zip(self._owners(), self._each()):
            same = map(np.array_equal, one.vertices, self._vertices)
            if len(one.vertices) != len(self._vertices) or not all(same):
                raise ValueError(
                    f"Participant {owner!r} has other vertices than the first. Morph "
                    "all to one source space with mne.compute_source_morph."
                )

    @cached_property
    def _channels(self) -> Picked | None:
        if self.picks is None and self.combine != "mean":
            return None
        picked = resolve_picks(
            self.picks, Vertices(self._vertices, self._each()[0].subject)
        )
        if not picked.combines(self.picks, self.combine):
            raise ValueError(
                "The picked vertices of source estimates are averaged. To keep them "
                "apart, pass stc.in_label(label) for each participant."
            )
        return picked

    def notes(self) -> list[Note]:
        picked, notes = self._channels, super().notes()
        if len(subjects := {one.subject for one in self._each()} - {None}) > 1:
            notes = [*notes, on_channels.several_subjects(sorted(subjects))]
        rows = [] if picked is None or picked.weights else picked.rows
        if len(rows) < 2 or self._each()[0].data[rows].min() >= 0:
            return notes
        return [*notes, on_channels.signed_vertices()]

    @cached_property
    def layout(self) -> Layout:
        if (picked := self._channels) is not None:
            place = getattr(self.picks, "name", None) or f"{len(picked.rows)} vertices"
            return Layout((Axis("time", self._times),)).combined(picked, [place])
        first = self._each()[0]
        kind = next(k for k, cls in SOURCE_CLASSES.items() if isinstance(first, cls))
        # Vertex numbers repeat between hemispheres, so rows of the data label them.
        vertices = Axis("vertex", np.arange(len(first.data)), ordered=False)
        source = {"kind": kind, "vertices": self._vertices, "subject": first.subject}
        return Layout((Axis("time", self._times), vertices), source=source)

    def _values(self, one: Any) -> Array:
        if self._channels is None:
            return one.data.T[None]
        return one.data[self._channels.rows].T[None]

    def neighbours(self) -> Any:
        if self._adjacency is not None:
            return self._adjacency
        if self._src is None:
            raise ValueError(
                "Source estimates do not say which vertices are neighbours. Pass "
                "adjacency=mne.spatial_src_adjacency(src), or SourceAdapter(..., "
                "src=src)."
            )
        rows, start = [], 0
        for space, used in zip(self._src, self._vertices):
            if not np.isin(used, space["vertno"]).all():
                break
            rows.append(start + np.searchsorted(space["vertno"], used))
            start += len(space["vertno"])
        if not len(rows) == len(self._vertices) == len(self._src):
            raise ValueError(
                "The source estimates have vertices that are not in src. Pass the "
                "source space that they were computed on or morphed to."
            )
        kept = np.concatenate(rows)
        return _source_adjacency(self._src)[kept][:, kept]


def _source_adjacency(src: Any) -> sparse.csr_array:
    """Link surfaces by their triangles, and volumes by their grid.

    MNE's own function takes neither a mixed space nor a grid without an MRI.
    """
    n_surfaces = sum(space["type"] == "surf" for space in src)
    parts = (
        [mne.spatial_src_adjacency(src[:n_surfaces], verbose=False)]
        if n_surfaces
        else []
    )
    for space in list(src)[n_surfaces:]:
        tree = scipy.spatial.KDTree(space["rr"][space["vertno"]])
        spacing = np.median(tree.query(tree.data, 2)[0][:, 1])
        parts.append(
            tree.sparse_distance_matrix(tree, 1.1 * spacing, output_type="coo_matrix")
        )
    return sparse.csr_array(sparse.block_diag(parts))
