"""No number moves unnoticed. stored_fits.py says how to store new ones."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stored_fits import NAMES, STORE, compute


@pytest.mark.parametrize("name", NAMES)
def test_numbers_are_those_stored(name):
    stored, found = json.loads(STORE.read_text())[name], compute(name)
    assert list(found) == list(stored)
    # The published models stop at an optimiser's tolerance. The others have parts in
    # single precision, whose rounding depends on the processor.
    tolerance = 2e-3 if name.startswith("published") else 1e-4
    for quantity, expected in stored.items():
        assert len(expected), quantity
        size = np.abs(expected)[np.isfinite(expected)].max(initial=0)
        assert_allclose(
            found[quantity], expected, rtol=0, atol=tolerance * size, err_msg=quantity
        )
