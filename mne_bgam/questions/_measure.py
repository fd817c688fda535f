"""Latencies and sizes of one component, and their differences between two results."""

from dataclasses import dataclass, replace

import numpy as np

from .._notes import Note, on_questions, on_timing, warn_of
from .._utils._checks import check_probability, warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array, Pairs
from ..fit._record import OnsetRecord
from ..model._mixed import MixedModel
from ..timing._intervals import around, bracket, central_interval, intervals, rival_peak
from ..timing._waveform import LATENCIES, measure_curves, peak_position
from ._component import Component, curves_alike
from ._delays import Delays, course_delays, field_delays
from ._effect_size import effect_size, size_draws
from ._joint_draws import coefficient_errors, curves_from
from ._pairing import People, identify, rows_in_both
from ._time_course import TimeCourse

AMPLITUDES = ("peak_amplitude", "mean_amplitude")
_MEASURES = (
    "peak_latency",
    "peak_amplitude",
    "rise_latency",
    "fall_latency",
    "area_latency",
    "mean_amplitude",
    "effect_size",
)
# Pairs of draws, by the number of results. The Monte Carlo error of an interval's end
# is then 2% of its width. For a difference, on which a claim rests, it is 1%.
_N_PAIRS = {1: 500, 2: 2000}
_AMBIGUOUS = 0.2  # probability that the extreme is another one


@dataclass(frozen=True, eq=False)
class Measures:
    """The rows of one course's table, or of the difference between two."""

    rows: dict[str, tuple[float, ...]]  # estimate, low, high and perhaps probability
    courses: list[TimeCourse]
    window: tuple[float, float]
    sign: int
    fraction: float
    notes: list[Note]
    n_pairs: int = 0  # participants who are in both results
    delays: Delays | None = None


@dataclass(frozen=True, eq=False)
class _Drawn:
    """Draws of a course in a window, from the null. Row 0 is the fitted curve."""

    course: TimeCourse
    window: slice
    curves: Array
    unit: float  # of the curves, in the data's units
    effect_sizes: Array

    @property
    def times(self) -> Array:
        return self.course.dataset.layout.times[self.window]

    @property
    def own_sign(self) -> int:
        return 1 if self.curves[0].max() >= -self.curves[0].min() else -1

    def measured(self, sign: int, fraction: float) -> dict[str, Array]:
        """Measure every draw, with the component turned upward."""
        found = measure_curves(sign * self.curves, self.times, fraction)
        return found | {"effect_size": sign * self.effect_sizes}

    def factor(self, name: str, sign: int) -> float:
        """Give what turns a measure back, and into the data's units."""
        return (
            1 if name in LATENCIES else sign * (self.unit if name in AMPLITUDES else 1)
        )


def _draw(
    courses: list[TimeCourse],
    models: list[MixedModel],
    component: Component,
    pairs: Pairs | None,
    rng: np.random.Generator,
) -> list[_Drawn]:
    windows = [component.known_window(course.dataset) for course in courses]
    count = _N_PAIRS[len(courses)]
    models = [
        replace(model, df=course.dataset.df_in(window))
        for model, course, window in zip(models, courses, windows)
    ]
    errors = coefficient_errors(models, pairs, count, rng)
    sizes = [effect_size(c.dataset, window) for c, window in zip(courses, windows)]
    return [
        _Drawn(
            course,
            window,
            curves_from(model, error, window, course.dataset.chance),
            model.link.scale,
            size,
        )
        for course, model, window, error, size in zip(
            courses, models, windows, errors, size_draws(sizes, pairs, count, rng)
        )
    ]


def _about_window(drawn: _Drawn, component: Component) -> list[Note]:
    times, notes = drawn.course.dataset.layout.times, []
    step = times[1] - times[0]
    if (component.tmin is not None and component.tmin < times[0] - step) or (
        component.tmax is not None and component.tmax > times[-1] + step
    ):
        notes.append(
            on_questions.window_beyond_data(
                times[0], times[-1], component.tmin, component.tmax
            )
        )
    (asked,) = drawn.course.dataset.layout.window(component.tmin, component.tmax)
    if asked != drawn.window:
        notes.append(on_questions.window_cut_by_gaps(*_span(drawn)))
    if gaps := np.sum(~drawn.course.dataset.effect.usable[drawn.window]):
        notes.append(on_questions.interpolated(gaps))
    return notes


def _about_peak(
    drawn: _Drawn, sign: int, component: Component, rows: dict[str, tuple[float, ...]]
) -> list[Note]:
    """Say what the window cuts off, and whether the peak could be another."""
    curves, ms = sign * drawn.curves, 1e3 * drawn.times
    side, top = "positive" if sign > 0 else "negative", int(curves[0].argmax())
    if curves[0, top] <= 0:
        return [on_questions.no_peak(side)]
    notes = []
    cut = ["peak_latency"] * (top in (0, len(ms) - 1)) + [
        name for name in ("rise_latency", "fall_latency") if np.isnan(rows[name][0])
    ]
    if cut:
        notes.append(on_questions.cut_off(ms[0], ms[-1], cut))
    if rows["peak_amplitude"][1] <= 0:
        notes.append(on_questions.doubtful_peak(side))
    rival, probability = rival_peak(curves)
    if probability >= _AMBIGUOUS:
        notes.append(on_questions.rival_peak(ms[top], ms[rival], probability))
    if component.sign is None:
        opposite = np.mean(-curves.min(axis=1) > curves.max(axis=1))
        if opposite >= _AMBIGUOUS:
            notes.append(on_questions.doubtful_sign(side, float(opposite)))
    return notes


def _summary(
    drawn: _Drawn, sign: int, component: Component, fraction: float
) -> tuple[dict[str, Array], dict[str, tuple[float, ...]], list[Note]]:
    """Give the draws of each measure, its row and the notes, turned upward."""
    measured = drawn.measured(sign, fraction)
    rows: dict[str, tuple[float, ...]] = dict(
        intervals(measured, sign * drawn.curves, drawn.times, fraction)
    )
    notes = _about_window(drawn, component) + _about_peak(drawn, sign, component, rows)
    notes += drawn.course.notes
    return measured, rows, notes


def _cluster_sign(courses: list[TimeCourse]) -> int | None:
    return next((c.cluster.direction for c in courses if c.cluster is not None), None)


def _span(drawn: _Drawn) -> tuple[float, float]:
    return float(drawn.times[0]), float(drawn.times[-1])


@one_blas_thread()
def measure(
    record: OnsetRecord,
    component: Component,
    rng: np.random.Generator,
    fraction: float = 0.5,
    name: str | None = None,
) -> Measures:
    """Measure one component of a result. Its notes start with any ``name``."""
    check_probability("fraction", fraction)
    component = component.around_cluster(record)
    course = component.curves(record, "measure")
    (drawn,) = _draw([course], [course.model], component, None, rng)
    sign = component.sign or _cluster_sign([course]) or drawn.own_sign
    _, rows, notes = _summary(drawn, sign, component, fraction)
    for what, row in rows.items():
        estimate, *ends = drawn.factor(what, sign) * np.array(row)
        rows[what] = (estimate, *sorted(ends))
    if name is not None:
        notes = [on_questions.of_result(note, f"The {name!r}") for note in notes]
    warn_of(notes)
    return Measures(rows, [course], _span(drawn), sign, fraction, notes)


def peak_latency(
    course: TimeCourse, component: Component, rng: np.random.Generator
) -> tuple[float, ...]:
    """Give a peak's time alone. What lies at an end of the window may lie beyond it."""
    (drawn,) = _draw([course], [course.model], component, None, rng)
    curves, times = (component.sign or drawn.own_sign) * drawn.curves, drawn.times
    top = curves.argmax(axis=1)
    found = np.interp(peak_position(curves, top), np.arange(len(times)), times)
    found[top == 0], found[top == len(times) - 1] = -np.inf, np.inf
    found[curves.max(axis=1) <= 0] = np.nan
    return around(found[0], *central_interval(*bracket(found[1:], times)))


def _equally_smooth(courses: list[TimeCourse]) -> list[MixedModel]:
    """Smooth both like the finer, or the weaker would be blurred and seem earlier."""
    durations = [
        len(times) * (times[1] - times[0])
        for times in (course.dataset.layout.times for course in courses)
    ]
    finest = max(c.model.corner / length for c, length in zip(courses, durations))
    return [
        replace(c.model, corner=finest * length)
        for c, length in zip(courses, durations)
    ]


def _bounds(name: str, draws: Array, times: Array) -> tuple[Array, Array]:
    """Give the least and the most that each draw of a measure may be.

    Noise raises a peak in the fit and again in each draw, the more so the noisier the
    result. The basic bootstrap's reflection of the opposite draw takes that bias off.
    """
    if name != "peak_amplitude":
        return bracket(draws[1:], times)
    reflected = 2 * draws[0] - np.roll(draws[1:], len(draws) // 2)
    return np.minimum(draws[1:], reflected), np.maximum(draws[1:], reflected)


def _difference(
    name: str, first: Array, second: Array, times: Array
) -> tuple[float, ...]:
    """Sum up first minus second, whose order is unknown where a bracket spans 0."""
    (first_low, first_high), (second_low, second_high) = (
        _bounds(name, draws, times) for draws in (first, second)
    )
    lowest, highest = first_low - second_high, first_high - second_low
    larger = 0.5 + (np.sign(lowest).mean() + np.sign(highest).mean()) / 4
    estimate = float(first[0]) - float(second[0])
    return (*around(estimate, *central_interval(lowest, highest)), float(larger))


def _check_units(drawn: list[_Drawn]) -> None:
    first, second = (one.course.dataset.layout for one in drawn)
    if first.unit != second.unit and first.unit and second.unit:
        warn(
            f"The results are in {first.unit} and in {second.unit}, so the differences "
            "of their amplitudes have no meaning. Compare latencies and effect sizes."
        )


def _in_one_window(records: list[OnsetRecord], component: Component) -> list[Component]:
    """Give each result's component. Clusters that were named share their window."""
    each = [c.around_cluster(r) for c, r in zip(component.for_each(records), records)]
    if component.cluster is None:
        return each
    if each[0].sign != each[1].sign:
        raise ValueError(
            f"The clusters {component.cluster!r} have opposite signs, so they are not "
            "one component. Choose two of one sign."
        )
    ends = [end for one in each for end in (one.tmin, one.tmax) if end is not None]
    return [replace(one, tmin=min(ends), tmax=max(ends)) for one in each]


def _only_the_delay(
    records: list[OnsetRecord],
    people: list[People],
    delays: Delays,
    notes: list[Note],
    fraction: float,
) -> Measures:
    """Leave the other rows open, for fields without a cluster to give a pattern."""
    rows: dict[str, tuple[float, ...]] = dict.fromkeys(
        _MEASURES, (np.nan, -np.inf, np.inf, 0.5)
    )
    rows["delay"] = delays.pairs.row(0)
    notes = [
        *notes,
        on_timing.only_the_delay(),
        *delays.notes(("first", "second"), [""]),
    ]
    warn_of(notes)
    courses = [TimeCourse(r, r.observed_data("compare_measures")) for r in records]
    n_pairs = len(set(people[0].numbers.values()) & set(people[1].numbers.values()))
    return Measures(rows, courses, delays.window, 0, fraction, notes, n_pairs, delays)


@one_blas_thread()
def compare(
    records: list[OnsetRecord],
    component: Component,
    paired: bool | None,
    rng: np.random.Generator,
    fraction: float = 0.5,
) -> Measures:
    """Measure one component in two results, and subtract the second from the first."""
    check_probability("fraction", fraction)
    components = _in_one_window(records, component)
    component, (people, notes) = components[0], identify(records, paired)
    delays = None
    if component.picks is None and component.cluster is None:
        delays = field_delays(records, people, component)
    if delays is not None and all(delays.have_waves):
        if not any(one.clusters(record) for one, record in zip(components, records)):
            return _only_the_delay(records, people, delays, notes, fraction)
    courses, doubts = curves_alike(records, components, people, "compare_measures")
    notes += doubts
    pairs = rows_in_both(*(p.of(c.dataset.names) for p, c in zip(people, courses)))
    drawn = _draw(courses, _equally_smooth(courses), component, pairs, rng)
    _check_units(drawn)
    delays = delays or course_delays(courses, people, component)
    # Both results must use the same sign, or two different components would be
    # compared.
    extremes = sum(
        one.unit * np.array([one.curves[0].max(), one.curves[0].min()]) for one in drawn
    )
    sign = (
        component.sign or _cluster_sign(courses) or (1 if np.sum(extremes) >= 0 else -1)
    )
    measured = []
    for which, one in zip(("First", "Second"), drawn):
        draws, _, doubts = _summary(one, sign, component, fraction)
        measured.append({name: one.factor(name, sign) * draws[name] for name in draws})
        notes += [on_questions.of_result(doubt, which) for doubt in doubts]
    rows = {
        name: _difference(name, measured[0][name], measured[1][name], drawn[0].times)
        for name in measured[0]
    }
    rows["delay"] = delays.pairs.row(0)
    notes += delays.notes(("first", "second"), [""])
    # Where there is no wave, the notes on the peak have warned already.
    warn_of(note for note in notes if not note.is_one_of(on_timing.no_wave))
    n_pairs = 0 if pairs is None else pairs.shape[1]
    return Measures(
        rows, courses, _span(drawn[0]), sign, fraction, notes, n_pairs, delays
    )
