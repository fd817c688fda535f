"""The edges of several results in one model, and its case of two."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._notes import Note, on_fits, on_questions, texts, warn_of
from .._utils._numbers import milliseconds, probability_text
from .._utils._threads import one_blas_thread
from ..fit._record import OnsetRecord
from ..timing._joint import JointDraws, pair_weights
from ..timing._joint_edges import OwnEdge, correlations, joint_edges
from ._component import Component, timed_alike
from ._pairing import People, identify
from ._sides import Side, about_definitions, like_with_like, with_one_pattern


@dataclass(frozen=True, repr=False)
class OnsetDifference:
    """The first result's edge minus the second's.

    Attributes
    ----------
    difference : float
        Posterior median, in seconds.
    interval : tuple of float
        The 95% credible interval. An end is infinite if an edge may lie beyond its
        result's window. ``difference`` takes such an edge at the window's end.
    probability : float
        That the first result's edge is the later one.
    paired : bool
        Whether any participants were treated as being in both.
    correlation : float
        Between the errors of the two edges; 0 when unpaired.
    edge : "onset" | "offset"
        What was compared.
    labels : tuple of str
        The two results' labels.
    notes : list of str
        The warnings that the comparison gave.
    """

    difference: float
    interval: tuple[float, float]
    probability: float
    paired: bool
    correlation: float
    edge: str = "onset"
    labels: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list, compare=False)

    def __repr__(self) -> str:
        # Whole milliseconds say enough, unless the interval is about that narrow.
        digits = int(self.interval[1] - self.interval[0] < 0.002)
        difference, low, high = (
            milliseconds(time, digits) if np.isfinite(time) else "open"
            for time in (self.difference, *self.interval)
        )
        chance = probability_text(self.probability)
        relation = "" if chance[0] in "<>" else "= "
        return (
            f"<OnsetDifference | first - second: {difference} [{low}, {high}] ms | "
            f"P(first is later) {relation}{chance} | "
            f"{'paired' if self.paired else 'unpaired'}>"
        )


# The fits have warned of these, and a comparison only repeats them.
_DOUBTS_OF_AN_ONSET = (
    on_fits.far_from_chance,
    on_fits.starts_before_zero,
    on_fits.uneven_baseline,
)


@dataclass(frozen=True, eq=False)
class Edges:
    """One component's edge in each of several results."""

    sides: list[Side]
    own: list[OwnEdge]
    joint: JointDraws
    notes: list[Note]


def edges_of(
    records: Sequence[OnsetRecord],
    edge: str,
    components: Sequence[Component],
    people: Sequence[People],
    names: Sequence[str],
    rng: np.random.Generator,
) -> Edges:
    """Time results that each have a cluster. ``names`` are for the notes."""
    of_fits = [
        replace(on_questions.of_result(note, f"The {name}"), severity="remark")
        for record, name in zip(records, names)
        for note in record.notes
        if edge == "onset" and note.is_one_of(*_DOUBTS_OF_AN_ONSET)
    ]
    records, components, notes = timed_alike(
        records, components, people, f"Comparing {edge}s", names
    )
    sides, doubts = like_with_like(records, edge, components, names)
    notes += doubts + about_definitions(records)
    if all(record.is_joint for record in records):
        sides, doubts = with_one_pattern(sides)
        notes += doubts
    own = [side.own_edge(rows) for side, rows in zip(sides, people)]
    joint = joint_edges(own, rng)
    if edge == "offset":  # its times are negated
        joint = JointDraws(-joint.values, joint.beyond, outward=1)
    return Edges(sides, own, joint, notes + of_fits)


@one_blas_thread()
def compare_edges(
    first: OnsetRecord,
    second: OnsetRecord,
    edge: str,
    component: Component,
    paired: bool | None,
    rng: np.random.Generator,
) -> OnsetDifference:
    """Sum up the posterior of the first result's edge minus the second's."""
    records = first, second
    people, notes = identify(records, paired)
    components = component.for_each(records)
    found = edges_of(records, edge, components, people, ("first", "second"), rng)
    warn_of(notes := found.notes + notes)
    difference, low, high, later = found.joint.contrasts(pair_weights(2)).row(0)
    return OnsetDifference(
        difference,
        (low, high),
        later,
        found.own[0].curve.pairs_with(found.own[1].curve).size > 0,
        float(correlations(found.own)[0, 1]),
        edge,
        (first.label, second.label),
        texts(notes),
    )
