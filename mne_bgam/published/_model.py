"""The models of Nalborczyk and Bürkner's paper and package, with brms' priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._notes import Note, on_values
from .._utils._arrays import robust_sd
from .._utils._checks import listing
from .._utils._limits import check_memory
from .._utils._types import Array
from ..design._dataset import Cells, Dataset
from ..model._interface import ModelOptions
from ..model._link import Link
from ..model._priors import (
    HalfStudentT,
    Hyper,
    InverseGamma,
    UniformCorrelation,
    check_priors,
)
from ._families import Response, inside_unit_interval
from ._smooth_terms import SmoothTerm, sizes_in_brms, smooth_term, varying_smooth

_FLAT = 1e3  # prior SD that stands for a flat prior, the data having an SD of 1
_LEAST_SD = 1e-7  # keeps the precision of a switched-off coefficient finite
_BRMS_LEAST_SCALE = 2.5  # brms' default scale is max(2.5, MAD of the data)


@dataclass(frozen=True, eq=False)
class Block:
    """Columns whose coefficients share a prior SD: a number, or a parameter's name."""

    name: str
    columns: Array  # (n_conditions, n_samples, width)
    sd: float | str
    length: str | None = None
    frequencies: Array | None = None
    n_axes: int = 1


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Blocks side by side. Methods take ``xp``, NumPy or ``pytensor.tensor``."""

    blocks: list[Block]
    columns: Array

    @property
    def names(self) -> list[str]:
        """A label for each column."""
        return [
            f"{b.name}[{i}]" for b in self.blocks for i in range(b.columns.shape[-1])
        ]

    def prior_sd(self, parameters: Mapping[str, Any], xp: Any) -> Any:
        """Give each coefficient's prior SD, along the last axis."""
        total, start, width = _LEAST_SD, 0, self.columns.shape[-1]
        for block in self.blocks:
            stop = start + block.columns.shape[-1]
            sd = parameters[block.sd] if isinstance(block.sd, str) else block.sd
            if block.length is not None and block.frequencies is not None:
                # Root of the squared-exponential kernel's spectral density.
                length = parameters[block.length]
                squared = np.pad(block.frequencies, (start, width - stop))
                sd = sd * (np.sqrt(2 * np.pi) * length) ** (block.n_axes / 2)
                sd = sd * xp.exp(-(length**2) * squared / 4)
            total = total + sd * np.pad(np.ones(stop - start), (start, width - stop))
            start = stop
        return total


@dataclass(frozen=True, eq=False)
class PublishedModel:
    """The predictor is ``shared.columns @ u + varying.columns @ v[participant]``."""

    response: Response
    shared: Coefficients
    varying: Coefficients | None
    hypers: list[Hyper]
    conditions: list[str]
    shape: tuple[int, ...]
    link: Link  # of one condition's curve
    intercept_scale: float
    notes: list[Note] = field(default_factory=list)
    default_scale: float = 1.0  # of brms' priors

    @property
    def ar1(self) -> bool:
        """Whether errors are autocorrelated."""
        return any(hyper.name == "ar" for hyper in self.hypers)

    def varying_precision(
        self, parameters: Mapping[str, Any], xp: Any
    ) -> tuple[Any, Any]:
        """Give the prior precision of a participant's coefficients, and its log det."""
        assert self.varying is not None
        sd = self.varying.prior_sd(parameters, xp)
        width = self.varying.columns.shape[-1]
        precision, log_det = np.eye(width), -2 * xp.log(sd).sum(axis=-1, keepdims=True)
        if "participant_cor" in parameters:
            # The inverse of [[1, r], [r, 1]], as a change to the identity.
            r = parameters["participant_cor"]
            pair = np.zeros((2, width, width))
            pair[0, :2, :2], pair[1, :2, :2] = np.eye(2), 1 - np.eye(2)
            correlation = r[..., None]
            precision = precision + (
                correlation**2 * pair[0] - correlation * pair[1]
            ) / (1 - correlation**2)
            log_det = log_det - xp.log(1 - r**2)
        return precision / (sd[..., None] * sd[..., None, :]), log_det[..., 0]

    def conditions_to_effect(self, curves: Any) -> Any:
        """Take the one condition, or the first minus the second, along axis 0."""
        return curves[0] if len(self.conditions) == 1 else curves[0] - curves[1]


def _side_by_side(blocks: list[Block]) -> Coefficients:
    return Coefficients(blocks, np.concatenate([b.columns for b in blocks], axis=-1))


def _brms_scale(values: Array) -> float:
    """Give brms' default prior scale, for SI data as if they were in µV or fT."""
    unit, spread = 1.0, values.std()
    if spread < 1e-3:  # volts or teslas: find the SI prefix that puts the SD above 0.1
        unit = 1000.0 ** np.floor(np.log10(spread / 0.1) / 3)
    return max(_BRMS_LEAST_SCALE * unit, robust_sd(values))


def _precisions(dataset: Dataset, cells: Cells, known: Array, name: str) -> Array:
    """Weigh by the SD across trials as the paper does, or by the standard error."""
    if name == "neurogam":
        needed = "standard error"
        remedy = ", or use model='mixed'. An 'sd' column is for model='summary'"
    else:
        needed = "SD across trials"
        remedy = " or a table with an 'sd' column, or use model='mixed'"
    spread = cells.spread
    usable = np.zeros_like(known) if spread is None else spread > 0
    lacking = (known & ~usable).reshape(len(known), -1).any(axis=1)
    if spread is None or lacking.any():
        who = np.array(dataset.names)[lacking]
        raise ValueError(
            f"model={name!r} needs a positive {needed}, and {dataset.unit} "
            f"{listing(who, 5)} has none at some sample. Pass each participant's "
            f"single trials{remedy}."
        )
    return 1 / np.where(known, spread, np.inf) ** 2


def _response(
    dataset: Dataset, cells: Cells, name: str, family: str
) -> tuple[Response, Link, float, list[Note]]:
    """Standardise the data; also give their link, default prior scale and notes."""
    known = ~np.isnan(cells.mean)
    values, weights = np.array(cells.mean, dtype=float), known.astype(float)
    link, scale, notes = Link("logit"), _BRMS_LEAST_SCALE, []
    if family == "gaussian":
        present = values[known]
        link = Link("identity", float(np.median(present)), float(present.std()))
        scale = _brms_scale(present) / link.scale
        values = link.to_latent(values)
        if name != "group":
            weights = _precisions(dataset, cells, known, name) * link.scale**2
    elif family == "binomial":
        assert cells.count is not None
        weights = weights * cells.count
    elif extreme := np.count_nonzero((values == 0) | (values == 1)):
        values = inside_unit_interval(values)
        notes = [on_values.extreme_scores(int(extreme))]
    shape = (*values.shape[:2], -1)
    values = np.where(known, values, 0.5).reshape(shape)
    adds_noise = name == "neurogam" and family == "gaussian"
    response = Response(family, values, weights.reshape(shape), adds_noise)
    return response, link, scale, notes


def _smooths(
    term: SmoothTerm, conditions: list[str], n_axes: int, scale: float, slope_sd: float
) -> tuple[list[Block], list[Hyper]]:
    """Give each condition a smooth of its own."""
    blocks = []
    hypers: list[Hyper] = []
    for number, indicator in enumerate(np.eye(len(conditions))[..., None, None]):
        tag = f"_{number + 1}" if len(conditions) > 1 else ""
        blocks.append(Block(f"linear{tag}", indicator * term.free, slope_sd))
        length = None if term.frequencies is None else f"length_scale{tag}"
        if length:
            hypers.append(Hyper(length, InverseGamma(*term.length_prior), start=0.1))
        for letter, columns in zip("abcde", term.blocks):
            name = f"smooth_sd{tag}{f'_{letter}' if len(term.blocks) > 1 else ''}"
            hypers.append(Hyper(name, HalfStudentT(scale), start=min(1, scale)))
            label = name.replace("_sd", "")
            blocks.append(
                Block(
                    label, indicator * columns, name, length, term.frequencies, n_axes
                )
            )
    return blocks, hypers


def _varying_columns(
    name: str, fixed: dict[str, Array], times: Array, k: int, with_smooth: bool
) -> tuple[dict[str, Array], dict[str, float]]:
    """Give the blocks of columns in which participants differ.

    The second dict has the factors that give the smooth's blocks brms' default prior.
    """
    ones = fixed["intercept"]
    if name == "summary":
        parts = varying_smooth(times, k) if with_smooth else []
    else:
        # neurogam's formula asks for a smooth in each condition, but brms builds the
        # term without its `by`. Conditions thus share it, and it replaces the varying
        # intercept and slope.
        parts = varying_smooth(times, k // 2)
        fixed = fixed if len(ones) == 1 else {}
    if not parts:
        return fixed, {}
    # brms sums a copy of neurogam's smooth for each condition.
    copies = len(ones) if name == "neurogam" else 1
    sizes = {key: np.sqrt(copies) * s for key, s in sizes_in_brms(parts[0]).items()}
    return fixed | {"smooth": ones * parts[0], "level": ones * parts[1]}, sizes


def published_model(dataset: Dataset, settings: ModelOptions, k: Any) -> PublishedModel:
    """Specify the model. The first condition is coded 0.5 and the second -0.5."""
    assert dataset.cells is not None
    name, family, basis = settings.model, settings.family, settings.basis
    cells, ar1 = dataset.cells.ordered(), settings.ar1
    response, link, default, notes = _response(dataset, cells, name, family)
    has_sigma = family == "gaussian" and (name == "group" or ar1)
    allowed = ["intercept_sd", "slope_sd", "smooth_sd"]
    allowed += ["participant_sd"] * (name != "group") + ["sigma"] * has_sigma
    given = check_priors(settings.priors, allowed, f"model={name!r}")
    scales = dict.fromkeys(allowed, default) | {"slope_sd": _FLAT}
    scales |= {key: value / link.scale for key, value in given.items()}

    conditions = list(cells.weights)
    axes = [axis.values for axis in dataset.layout.axes]
    n_conditions, n_samples = response.values.shape[1:]
    width = n_conditions * np.prod(k) ** (
        len(axes) if basis != "tp" and np.isscalar(k) else 1
    )
    check_memory(64.0 * width * (n_conditions * n_samples + 8 * width), f"k={k}")
    ones = np.ones((n_conditions, n_samples, 1))
    fixed = {"intercept": ones}
    if n_conditions == 2:
        fixed["condition"] = ones * np.array([0.5, -0.5])[:, None, None]
    # The intercept's Student t prior is taken as the normal of equal curvature at its
    # mode. NUTS uses the t itself.
    sds = {
        "intercept": scales["intercept_sd"] * np.sqrt(3 / 4),
        "condition": scales["slope_sd"],
    }
    blocks = [Block(label, columns, sds[label]) for label, columns in fixed.items()]
    smooths, hypers = _smooths(
        smooth_term(basis, axes, k),
        conditions,
        len(axes),
        scales["smooth_sd"],
        scales["slope_sd"],
    )

    varying = None
    if name != "group":
        by_participant, default_sizes = _varying_columns(
            name, fixed, axes[0], int(np.max(k)), settings.varying_smooth
        )
        varying = _side_by_side(
            [
                Block(key, columns, f"participant_sd_{key}")
                for key, columns in by_participant.items()
            ]
        )
        sizes = {} if "participant_sd" in given else default_sizes
        for block in varying.blocks:
            scale = scales["participant_sd"] * sizes.get(block.name, 1)
            hypers.append(
                Hyper(str(block.sd), HalfStudentT(scale), start=min(0.2, scale))
            )
        hypers += [Hyper("participant_cor", UniformCorrelation(), start=0.0)] * (
            "condition" in by_participant
        )
    if has_sigma:
        hypers.append(Hyper("sigma", HalfStudentT(scales["sigma"]), start=0.3))
    hypers += [Hyper("ar", UniformCorrelation(), start=0.5)] * ar1
    return PublishedModel(
        response,
        _side_by_side(blocks + smooths),
        varying,
        hypers,
        conditions,
        dataset.layout.shape,
        link,
        scales["intercept_sd"],
        notes,
        default,
    )
