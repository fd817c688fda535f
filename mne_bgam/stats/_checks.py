"""Which of MNE's arguments go with which of our options."""

from collections.abc import Mapping
from typing import Any

import mne

from .._utils._checks import warn, warn_unused
from ..fit._checks import check_settings
from ..fit._options import Settings
from ..io._layout import MIN_TIMES
from ..io.places._neighbours import Neighbours

_LEAST_F_THRESHOLD = 3.84  # no F with one df in the numerator has p < 0.05 below this


def check_drop_in(settings: Settings, given: Mapping[str, Any]) -> None:
    """Check the options of a drop-in against the arguments that it has from MNE."""
    check_settings(settings)
    if settings.family == "binomial" or settings.model in ("summary", "neurogam"):
        raise ValueError(
            "family='binomial', model='summary' and 'neurogam' need counts or single "
            "trials, which MNE's arguments cannot carry. Use mne_bgam.estimate_onset."
        )
    if settings.earliest is not None:
        raise ValueError(
            "earliest is in seconds, and MNE's arguments carry no times. Mask the "
            "early samples with exclude=, or use mne_bgam.estimate_onset."
        )
    if settings.lowpass:
        raise ValueError(
            "lowpass is in Hz, and MNE's arguments carry no sampling rate. Use "
            "mne_bgam.estimate_onset."
        )
    if settings.baseline is not None:
        raise ValueError(
            "baseline is in seconds, and MNE's arguments carry no times. Give rope as "
            "a number."
        )
    for name in ("odds", "alpha", "rope"):
        if given["threshold"] is not None and name in given["options"]:
            warn_unused(
                name,
                f"when threshold={given['threshold']!r} is given, since that forms the "
                "clusters",
                "Pass only one of them.",
            )


def check_meaning_of_f(n_groups: int, chosen: Any, given: Mapping[str, Any]) -> None:
    """Warn where MNE would take an F and we take a t. ``chosen`` is any statistic."""
    tail, threshold = given["tail"], given["threshold"]
    is_f = chosen is mne.stats.f_oneway or (chosen is None and n_groups > 2)
    if is_f and tail < 0:
        raise ValueError(
            "An F is never negative, so tail=-1 would find nothing. Use tail=1."
        )
    if n_groups != 2 or chosen is not None or given["stat_fun"] is not None:
        return
    signs = ["tail=1"] * (tail == 1)
    if threshold is not None and threshold >= _LEAST_F_THRESHOLD:
        signs.append(f"threshold={threshold:g}")
    if signs:
        warn(
            f"{' with '.join(signs)} looks meant for MNE's F test. For two groups the "
            "statistic here is a signed t, X[0] minus X[1]. For an F, pass "
            "stat_fun=mne.stats.f_oneway, or tail=0 and the root of any threshold. If "
            "a t is meant, pass stat_fun=mne.stats.ttest_ind_no_p."
        )


def check_chosen_test(n_groups: int, given: Mapping[str, Any]) -> None:
    """Warn of the model's options in a call that fits none."""
    for name, value in given["options"].items():
        if name != "chance":
            warn_unused(
                name,
                "where stat_fun, TFCE, an F threshold or a first axis shorter than "
                f"{MIN_TIMES} chooses the test, since no model is fitted",
            )
        elif value and n_groups > 1:
            raise ValueError(
                f"chance={value:g} is for one mean, or for the default model. Leave it "
                "out."
            )
    if isinstance(given["threshold"], dict) and given["t_power"] != 1:
        warn_unused("t_power", "on TFCE", "Give h_power in threshold.")


def check_max_step(max_step: int, neighbours: Neighbours) -> None:
    """Warn of a ``max_step`` that MNE, too, would pass over."""
    if max_step not in (1, neighbours.max_step):
        warn_unused(
            f"max_step={max_step}",
            "unless adjacency is given and leaves out the first axis",
        )
