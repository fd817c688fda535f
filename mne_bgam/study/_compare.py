"""All methods on one data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from .._utils._checks import as_generator
from .._utils._numbers import digits_of, milliseconds
from .._utils._types import (
    Array,
    Data,
    Panels,
    Seed,
)
from ..estimator import BayesianOnset
from ..fit._keywords import FitArguments
from ._methods import PAPER_METHODS, Detection, named_methods, ready_methods

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class MethodComparison:
    """What each method finds, as :func:`compare_methods` returns it.

    Attributes
    ----------
    times : array, shape (n_times,)
        In seconds.
    t_values : array, shape (n_times,)
        Student's t at each sample.
    """

    times: Array
    t_values: Array
    _found: dict[str, Detection]

    @property
    def masks(self) -> dict[str, Array]:
        """The samples that each method marks."""
        masks = {name: np.zeros(len(self.times), dtype=bool) for name in self._found}
        for name, found in self._found.items():
            for first, last in found.spans:
                masks[name][first : last + 1] = True
        return masks

    def to_data_frame(self) -> pd.DataFrame:
        """Tabulate each method's first and last marked sample, in seconds.

        Returns
        -------
        table : pandas.DataFrame
            ``method, onset, offset, n_clusters``.
        """
        rows = [{"method": name} | f.row(self.times) for name, f in self._found.items()]
        return pd.DataFrame(rows)[["method", "onset", "offset", "n_clusters"]]

    def plot(
        self, *, truth: Sequence[float] = (), axes: Panels = None, show: bool = True
    ) -> "Figure":
        """Draw squared t above each method's clusters.

        Parameters
        ----------
        truth : sequence of float
            True edges to mark, in seconds.
        axes : list of matplotlib.axes.Axes | None
            Two axes.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..report.figures._study import draw_methods

        spans = {name: found.spans for name, found in self._found.items()}
        return draw_methods(self.times, self.t_values, spans, truth, axes, show)

    def __repr__(self) -> str:
        table, digits = self.to_data_frame(), digits_of(self.times)
        for edge in ("onset", "offset"):
            table[edge] = [
                "none" if np.isnan(time) else f"{milliseconds(time, digits)} ms"
                for time in table[edge]
            ]
        return f"<MethodComparison>\n{table.to_string(index=False)}"


def compare_methods(
    X: Data,
    methods: Sequence[str] | Mapping[str, str | BayesianOnset] = PAPER_METHODS,
    *,
    chance: float | None = None,
    rng: Seed = None,
    **fit_arguments: Unpack[FitArguments],
) -> MethodComparison:
    """Estimate one effect's onset and offset with several methods.

    The rivals are two-sided at a level of 0.05, with 1,024 permutations.

    Parameters
    ----------
    X : object
        One time course in a one-sample or paired design, as in
        :meth:`mne_bgam.BayesianOnset.fit`.
    methods : list of str | dict
        Any of ``"bgam"`` (our default), ``"raw_p"``, ``"bonferroni"``, ``"holm"``,
        ``"fdr_bh"``, ``"fdr_by"``, ``"cluster_mass"`` and ``"tfce"`` (MNE's own),
        ``"cluster_depth"``, ``"change_point"``, and ``"cluster_mass_fast"`` (MNE's
        test, vectorised for large studies). A dict may also hold estimators.
    chance : float | None
        The null value, for every method that sets none.
    rng : int | numpy.random.Generator | None
        Source of the permutations.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    comparison : MethodComparison
        With a table and a figure.
    """
    generator = as_generator(rng)
    ready = ready_methods(named_methods(methods), X, chance, **fit_arguments)
    if not ready:
        raise ValueError(f"methods is empty. Choose from {PAPER_METHODS}.")
    dataset = next(iter(ready.values())).dataset
    found = {name: method.detect(generator) for name, method in ready.items()}
    return MethodComparison(dataset.layout.times, dataset.effect.t, found)
