"""The settings of `make docs`. The pages are plain Markdown, and the modules in `_site` add what only a site has."""

import sys
from pathlib import Path

import fieldstrap

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "fieldstrap"
release = fieldstrap.__version__
author = "The fieldstrap developers"
copyright = f"2026, {author}"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "formulas",
    "links",
    "outputs",
    "tables",
]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]
default_role = "literal"
# The quotes of a value such as "auto" stay as they are typed.
smartquotes = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

#: The first five redo a published analysis each.
_GALLERY = ["indian_ocean", "nile", "frogs", "orange_juice", "cortex"]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "generated/gallery",
    "filename_pattern": ".",
    "within_subsection_order": lambda name: [*_GALLERY, Path(name).stem].index(Path(name).stem),
    "download_all_examples": False,
    "notebook_extensions": set(),
    "capture_repr": (),
    "write_computation_times": False,
    "min_reported_time": 1000,
    "show_signature": False,
}
# The order above is a function, which Sphinx cannot cache.
suppress_warnings = ["config.cache"]

html_theme = "pydata_sphinx_theme"
html_title = "fieldstrap"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_show_sourcelink = False
html_sidebars = {"*": [], "reference": ["sidebar-nav-bs"], "generated/*": ["sidebar-nav-bs"]}
html_theme_options = {
    "header_links_before_dropdown": 6,
    "navbar_align": "left",
    # A call's page has one entry, and its example needs the width.
    "secondary_sidebar_items": {"*": ["page-toc"], "generated/fieldstrap.results.*": ["page-toc"]},
}
copybutton_exclude = ".linenos, .gp, .go"
