"""Sphinx configuration."""

import os
import warnings

import mne
from sphinx_gallery.sorting import FunctionSortKey

import mne_bgam

project = "mne-bgam"
author = "The mne-bgam developers"
copyright = f"2026, {author}"
version = release = mne_bgam.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request"}
autodoc_member_order = "bysource"

html_theme = "pydata_sphinx_theme"
html_title = "mne-bgam"
html_theme_options = {"header_links_before_dropdown": 4}
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]

# Links to other projects need their inventories, and so the network. They are opt-in.
intersphinx_mapping = {}
if os.environ.get("MNE_BGAM_DOC_ONLINE"):
    intersphinx_mapping = {
        "mne": ("https://mne.tools/stable", None),
        "numpy": ("https://numpy.org/doc/stable", None),
        "pandas": ("https://pandas.pydata.org/docs", None),
    }


SPHINX_FILTERS = list(warnings.filters)


def strict_warnings(gallery_conf, fname, when):
    """Make a warning fail a tutorial, unless it comes from within a dependency."""
    warnings.filters[:] = SPHINX_FILTERS
    if when == "after":
        return
    mne.set_log_level("warning")
    warnings.simplefilter("error")
    for message in (
        "(?s).*ArviZ is undergoing a major refactor",
        "PyTensor could not link to a BLAS",
        "FigureCanvasAgg is non-interactive",
    ):
        warnings.filterwarnings("ignore", message)


def tutorials_to_run():
    """Run the N400 tutorial only if its data are in the cache."""
    try:
        mne_bgam.datasets.fetch_n400(download=False)
    except FileNotFoundError:
        return r"plot_(?!8_)"
    return r"plot_"


def tutorial_number(name):
    """Give the number in a tutorial's name, so that 10 comes after 9."""
    return int(os.path.basename(name).split("_")[1])


sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": tutorials_to_run(),
    "within_subsection_order": FunctionSortKey(tutorial_number),
    "reset_modules": ("matplotlib", strict_warnings),
    "reset_modules_order": "both",
    "download_all_examples": False,
    "write_computation_times": False,
    "inspect_global_variables": False,
}
suppress_warnings = ["config.cache"]  # the functions above cannot be cached
