"""A result as MNE's and ArviZ's objects."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ._checks import check_option
from ._types import Array
from .adapters._source import SOURCE_CLASSES

if TYPE_CHECKING:
    from .result import OnsetResult

_VALUES = ("mean", "observed", "stat_obs", "prob_positive", "mask")


def _values(result: "OnsetResult", name: str, *allowed_dims: tuple[str, ...]) -> Array:
    """Give an attribute in MNE's axis order, if the result has the right axes."""
    check_option("values", name, _VALUES)
    if result.dims not in allowed_dims:
        raise ValueError(
            f"This conversion needs the axes {' or '.join(map(str, allowed_dims))}, "
            f"and the result has {result.dims}. Use to_evoked, to_tfr or "
            "to_source_estimate as the data require, or the result's arrays."
        )
    return np.array(getattr(result, name), dtype=float).T


def _step(result: "OnsetResult") -> float:
    return float(np.ptp(result.times) / (len(result.times) - 1))


def _info(result: "OnsetResult") -> mne.Info:
    layout, sfreq = result._layout, 1 / _step(result)
    if layout.info is not None and len(layout.averaged) < 2:
        if np.isclose(layout.info["sfreq"], sfreq):
            return layout.info.copy()
    if "channel" in result.dims:
        names = [str(name) for name in result.coords["channel"]]
    else:
        names = [layout.averaged[0] if len(layout.averaged) == 1 else "mean"]
    kind = "misc" if layout.info is None else layout.info.get_channel_types()[0]
    return mne.create_info(names, sfreq, kind)


def to_evoked(result: "OnsetResult", values: str) -> mne.Evoked:
    """Convert a time course, or channels by time."""
    data = np.atleast_2d(_values(result, values, ("time",), ("time", "channel")))
    evoked = mne.EvokedArray(
        data,
        _info(result),
        comment=result.label,
        nave=result.n_observations,
        verbose=False,
    )
    # EvokedArray would round tmin to a whole number of samples.
    return evoked.shift_time(result.times[0], relative=False)


def to_tfr(result: "OnsetResult", values: str) -> Any:
    """Convert times by frequencies, with or without channels."""
    axes = ("time", "frequency")
    data = _values(result, values, axes, (*axes, "channel"))
    return mne.time_frequency.AverageTFRArray(
        _info(result),
        data.reshape(-1, *data.shape[-2:]),
        result.times.copy(),
        result.coords["frequency"].copy(),
        nave=result.n_observations,
        comment=result.label,
    )


def to_source_estimate(result: "OnsetResult", values: str) -> Any:
    """Convert times by vertices."""
    source = result._layout.source
    if source is None:
        raise ValueError(
            "This result was not fitted to source estimates, so it has no vertex "
            "numbers. Build the estimate from result.mean.T yourself."
        )
    if values == "onset_map":
        data, tmin = result.onset_map[:, None], 0.0
    else:
        data, tmin = _values(result, values, ("time", "vertex")), result.times[0]
    vertices = [np.array(part) for part in source["vertices"]]
    return SOURCE_CLASSES[source["kind"]](
        data, vertices, tmin, _step(result), subject=source["subject"]
    )


def to_inference_data(result: "OnsetResult") -> Any:
    """Give the draws of the effect, the conditions' curves and the parameters."""
    count = result.settings["n_draws"]
    draws = result._posterior.draws(count, seed=0)
    posterior = {"effect": draws.pop("curve"), **draws}
    coords: dict[str, Any] = result.coords
    dims = {"effect": list(result.dims)}
    if result._conditions:
        # One seed gives the same coefficients, so the curves and the effect agree.
        curves = [
            own.draws(count, seed=0)["curve"] for own in result._conditions.values()
        ]
        posterior["curves"] = np.stack(curves, axis=2)
        coords["condition"] = list(result._conditions)
        dims["curves"] = ["condition", *result.dims]
    return inference_data(
        posterior, getattr(result._posterior, "sample_stats", {}), coords, dims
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
