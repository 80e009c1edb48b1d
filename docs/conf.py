"""The manual as a site: ``sphinx-build -W docs build/site``."""

import orbitf
from orbitf import events
from orbitf._released import plumbing_of

project = "orbitf"
release = version = orbitf.__version__
copyright = "the orbitf developers, under the MIT licence"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3

autosummary_ignore_module_all = False
autosummary_imported_members = True  # the public names are defined in private modules
# Names that an earlier release made public still answer, but are no part of the manual.
_public = {name: getattr(module, name) for module in (orbitf, events) for name in module.__all__}
autosummary_context = {
    "plumbing": {name: [*plumbing_of(x)] for name, x in _public.items() if isinstance(x, type)}
}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the Parameters sections have the types, in words
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"orbitf {release}"
html_show_sourcelink = False
