"""A result as MNE's and ArviZ's objects."""

from typing import Any

import mne
import numpy as np

from .._utils._checks import check_option
from .._utils._types import Array
from ..fit._record import OnsetRecord
from ..io.loaders._source import SOURCE_CLASSES

_VALUES = ("mean", "observed", "stat_obs", "prob_positive", "mask")


def _values(record: OnsetRecord, name: str, *allowed_dims: tuple[str, ...]) -> Array:
    """Give an attribute in MNE's axis order, if the result has the right axes."""
    check_option("values", name, _VALUES)
    if record.dims not in allowed_dims:
        raise ValueError(
            f"This conversion needs the axes {' or '.join(map(str, allowed_dims))}, "
            f"and the result has {record.dims}. Use to_evoked, to_tfr or "
            "to_source_estimate as the data require, or the result's arrays."
        )
    return np.array(getattr(record, name), dtype=float).T


def _step(record: OnsetRecord) -> float:
    return float(np.ptp(record.times) / (len(record.times) - 1))


def _info(record: OnsetRecord) -> mne.Info:
    layout, sfreq = record.layout, 1 / _step(record)
    if layout.info is not None and len(layout.averaged) < 2 and not layout.weights:
        if np.isclose(layout.info["sfreq"], sfreq):
            info = layout.info.copy()
            info["projs"].clear()  # or reading the export would project it
            return info
    if "channel" in record.dims:
        names = [str(name) for name in record.coords["channel"]]
    else:
        names = [layout.averaged[0] if len(layout.averaged) == 1 else "mean"]
    kind = "misc" if layout.info is None else layout.info.get_channel_types()[0]
    return mne.create_info(names, sfreq, kind)


def to_evoked(record: OnsetRecord, values: str) -> mne.Evoked:
    """Convert a time course, or channels by time."""
    data = np.atleast_2d(
        _values(record, values, ("time",), ("train_time",), ("time", "channel"))
    )
    evoked = mne.EvokedArray(
        data,
        _info(record),
        comment=record.label,
        nave=record.n_observations,
        verbose=False,
    )
    # EvokedArray would round tmin to a whole number of samples.
    return evoked.shift_time(record.times[0], relative=False)


def to_tfr(record: OnsetRecord, values: str) -> mne.time_frequency.AverageTFR:
    """Convert times by frequencies, with or without channels."""
    axes = ("time", "frequency")
    data = _values(record, values, axes, (*axes, "channel"))
    return mne.time_frequency.AverageTFRArray(
        _info(record),
        data.reshape(-1, *data.shape[-2:]),
        record.times.copy(),
        record.coords["frequency"].copy(),
        nave=record.n_observations,
        comment=record.label,
    )


def to_source_estimate(record: OnsetRecord, values: str) -> Any:
    """Convert times by vertices."""
    source = record.layout.source
    if source is None:
        raise ValueError(
            "This result was not fitted to source estimates, so it has no vertex "
            "numbers. Build the estimate from result.mean.T yourself."
        )
    if values == "onset_map":
        data, tmin = record.onset_map[:, None], 0.0
    else:
        data, tmin = _values(record, values, ("time", "vertex")), record.times[0]
    vertices = [np.array(part) for part in source["vertices"]]
    return SOURCE_CLASSES[source["kind"]](
        data, vertices, tmin, _step(record), subject=source["subject"]
    )


def to_inference_data(record: OnsetRecord) -> Any:
    """Give the draws of the effect, the conditions' curves and the parameters."""
    count = record.used.n_draws
    draws = record.posterior.draws(count, seed=0)
    posterior = {"effect": draws.pop("curve"), **draws}
    if record.used.is_default_model and "effect_sd" not in posterior:
        departures = posterior["effect"] - record.chance
        posterior["effect_sd"] = np.sqrt(np.mean(departures**2, axis=-1))
    coords: dict[str, Any] = record.coords
    dims = {"effect": list(record.dims)}
    if record.conditions:
        # One seed gives the same coefficients, so the curves and the effect agree.
        curves = [
            each.draws(count, seed=0)["curve"] for each in record.conditions.values()
        ]
        posterior["curves"] = np.stack(curves, axis=2)
        coords["condition"] = list(record.conditions)
        dims["curves"] = ["condition", *record.dims]
    return inference_data(
        posterior, getattr(record.posterior, "sample_stats", {}), coords, dims
    )


def inference_data(
    posterior: dict, sample_stats: dict, coords: dict, dims: dict
) -> Any:
    """Build the container of whichever ArviZ is installed."""
    import arviz as az

    groups = {"posterior": posterior} | (
        {"sample_stats": sample_stats} if sample_stats else {}
    )
    if az.__version__.startswith("0."):
        return az.from_dict(**groups, coords=coords, dims=dims)
    return az.from_dict(groups, coords=coords, dims=dims)
