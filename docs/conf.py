"""Sphinx settings. ``make docs`` builds the site in build/docs."""

import sys
import tomllib
from pathlib import Path

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "tools"))

_about = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))["project"]
project, release = _about["name"], _about["version"]

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "file_links",
    "name_links",
    "offered",
]
default_role = "name"
highlight_language = "text"
smartquotes_action = "D"  # dashes only, for the lists of parameters
napoleon_google_docstring = False
napoleon_use_rtype = False
autosummary_generate = False
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_typehints = "none"  # the docstrings give the types, in words
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
