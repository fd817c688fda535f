"""What must not change a result, on data and designs that Hypothesis chooses."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from mne_bgam import estimate_onset, read_onset

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=15)
labels = st.text("abcXYZ019 _-.é$<", min_size=1, max_size=6).filter(str.strip)


@st.composite
def studies(draw, designs=("paired", "groups", "slope", "channels")):
    """A long table with a clear effect, and the arguments that ask for it."""
    design, n = draw(st.sampled_from(designs)), draw(st.integers(12, 18))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    times = np.arange(-8, draw(st.integers(30, 50))) / 100
    channels = ["C3", "Cz", "C4"][: 3 if design == "channels" else 1]
    levels = [[f"p{i}" for i in range(n)], ["a", "b"], channels, times]
    table = pd.MultiIndex.from_product(
        levels, names=["participant", "condition", "channel", "time"]
    ).to_frame(index=False)
    person = table["participant"].str[1:].astype(int)
    table = table.assign(group=np.where(person % 2, "x", "y"), age=person / n)
    size = {"groups": person % 2, "slope": 2 * table["age"]}.get(design, 1)
    bump = np.interp(table["time"], [0.05, 0.14, 0.25], [0, 8, 0])
    noise = ndimage.gaussian_filter1d(rng.normal(size=len(table)), 1)
    table["value"] = noise + size * bump * (table["condition"] == "a")
    arguments = {
        "groups": {"groups": "group", "group_contrast": ("x", "y")},
        "slope": {"formula": "~ age", "term": "age"},
    }.get(design, {})
    if design == "channels":
        arguments["adjacency"] = np.ones((3, 3))
    return table, {"contrast": ("a", "b"), "rng": 0, **arguments}


def assert_equivalent(found, expected, factor=1.0):
    """Hold all numbers equal, apart from a factor on the amplitudes."""
    order = ()
    if "channel" in expected.dims:
        channels = list(found.coords["channel"])
        order = (slice(None), [channels.index(c) for c in expected.coords["channel"]])
    margin = 1e-3 * expected.sd.min()
    assert_allclose(found.mean[order] / factor, expected.mean, rtol=1e-5, atol=margin)
    assert_allclose(found.sd[order] / abs(factor), expected.sd, rtol=1e-3)
    assert expected.mask.any() and (found.mask[order] == expected.mask).all()
    one, other = (r.to_data_frame().select_dtypes("number") for r in (found, expected))
    one = one.assign(sign=one["sign"] * np.sign(factor), peak=one["peak"] / factor)
    one[["hidden_before", "hidden_after"]] /= abs(factor)
    assert_allclose(found.sample_p_values[order], expected.sample_p_values, atol=0.003)
    # Single precision can move a randomisation or two across the observed statistic.
    assert_allclose(one.pop("p_value"), other.pop("p_value"), atol=0.003)
    assert_allclose(one, other, rtol=1e-4)


@seeded
@given(studies(), st.floats(-15, 9))
def test_the_unit(study, exponent):
    table, arguments = study
    scaled = table.assign(value=table["value"] * 10**exponent)
    assert_equivalent(
        estimate_onset(scaled, **arguments),
        estimate_onset(table, **arguments),
        10**exponent,
    )


@seeded
@given(studies(), st.booleans())
def test_the_sign(study, by_contrast):
    table, arguments = study
    if by_contrast:
        found = estimate_onset(table, **arguments | {"contrast": ("b", "a")})
    else:
        found = estimate_onset(table.assign(value=-table["value"]), **arguments)
    assert_equivalent(found, estimate_onset(table, **arguments), -1)


@seeded
@given(studies(), st.randoms(use_true_random=False))
def test_the_order_of_participants(study, random):
    table, arguments = study
    names = list(table["participant"].unique())
    renamed = dict(zip(names, random.sample(names, len(names))))
    shuffled = table.assign(participant=table["participant"].map(renamed))
    shuffled = shuffled.sort_values("participant", kind="stable")
    assert_equivalent(
        estimate_onset(shuffled, **arguments), estimate_onset(table, **arguments)
    )


@seeded
@given(studies(), st.integers(0, 1000))
def test_the_order_of_rows(study, seed):
    table, arguments = study
    shuffled = table.sample(frac=1, random_state=seed)
    assert_equivalent(
        estimate_onset(shuffled, **arguments), estimate_onset(table, **arguments)
    )


@seeded
@given(
    studies(),
    st.lists(labels, min_size=2, max_size=2, unique_by=lambda s: s.strip().casefold()),
)
def test_the_names_of_conditions(study, names):
    table, arguments = study
    renamed = table.assign(condition=table["condition"].map(dict(zip("ab", names))))
    found = estimate_onset(renamed, **arguments | {"contrast": names})
    assert " - ".join(names) in found.label
    assert_equivalent(found, estimate_onset(table, **arguments))


@seeded
@given(studies())
def test_saving_and_reading(study):
    result = estimate_onset(study[0], **study[1])
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder, "a.h5"))
        again = read_onset(Path(folder, "a.h5"))
    np.testing.assert_equal(tuple(again), tuple(result))
    np.testing.assert_equal(again.credible_interval(), result.credible_interval())
    pd.testing.assert_frame_equal(again.to_data_frame(), result.to_data_frame())
    assert (again.settings, again.notes) == (result.settings, result.notes)
    assert again.methods_paragraph() == result.methods_paragraph()
