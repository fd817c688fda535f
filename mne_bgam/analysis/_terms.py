"""A record for each term of a formula, or for each pair of a family."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._combinations import check_draws
from ._fitting import Fit
from ._pipeline import analyse_family
from ._prepare import Prepared
from ._record import OnsetRecord, build_record
from ._settings import Settings


def fit_each(
    prepared: Prepared, settings: Settings, rng: np.random.Generator
) -> Iterator[tuple[str, OnsetRecord, Fit]]:
    """Analyse the prepared data sets, taking each out so that a large one is freed."""
    datasets, test, question = prepared.datasets, prepared.test, prepared.question
    check_draws(next(iter(datasets.values())), settings, test.neighbours, exported=True)
    families = [list(datasets)] if question.pairwise else [[name] for name in datasets]
    for names in families:
        family = [datasets.pop(name) for name in names]
        asked: dict[str, Any] = {"omnibus": True} if question.omnibus else {}
        if len(family) > 1:
            asked["family_of"] = names
        for name, dataset, analysis in zip(
            names, family, analyse_family(family, settings, test, rng)
        ):
            labels = prepared.remarks, prepared.roster, asked
            yield (
                name,
                build_record(dataset, settings, test, analysis, *labels),
                analysis.fit,
            )
