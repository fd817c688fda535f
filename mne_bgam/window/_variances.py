"""The SDs and correlations that the window model reports, by name."""

from typing import Any

import numpy as np

from ._design import Varying, WindowDesign


def _pooled(name: str, variances: list[Any], sizes: Any, groups: list[str]) -> Any:
    """Give the pooled SD under ``name``, and each group's own if there are several."""
    shares = np.asarray(sizes) / np.sum(sizes)
    found = {name: sum(v * share for v, share in zip(variances, shares)) ** 0.5}
    if len(groups) > 1:
        # ArviZ writes names to files in which a slash would start a folder.
        labels = [group.replace("/", " ") for group in groups]
        found |= {f"{name}_{label}": v**0.5 for label, v in zip(labels, variances)}
    return found


def named_variances(
    design: WindowDesign,
    factors: list[Varying],
    sigmas: Any,
    roots: list[Any],
    unit: float,
) -> dict[str, Any]:
    """Name arrays of draws or PyMC's tensors alike, in the data's units.

    ``sigmas`` is indexed by stratum, and each factor's Cholesky ``roots`` by group, row
    and column.
    """
    variances = [(unit * sigmas[i]) ** 2 for i in range(len(design.strata))]
    named = _pooled("sigma", variances, design.n_trials, design.strata)
    for factor, root in zip(factors, roots):
        sizes, labels = np.bincount(factor.group_of), list(factor.columns)
        groups, prefix = range(len(sizes)), f"{factor.name}_sd_"
        for row, label in enumerate(labels):
            variances = [((unit * root[g, row]) ** 2).sum(axis=0) for g in groups]
            named |= _pooled(prefix + label, variances, sizes, factor.groups)
        if len(labels) > 1:
            covariance = sum(root[g, 0, 0] * root[g, 1, 0] * sizes[g] for g in groups)
            first, second = (named[prefix + label] / unit for label in labels[:2])
            named[f"{factor.name}_cor"] = covariance / sizes.sum() / (first * second)
    return named
