"""Sphinx settings. ``make docs`` builds the site in build/docs."""

import sys
import tomllib
from pathlib import Path

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "tools"))

_about = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))["project"]
project, release = _about["name"], _about["version"]

extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", "file_links", "offered"]
highlight_language = "text"
smartquotes = False  # it would turn --option into a dash
napoleon_google_docstring = False
napoleon_use_ivar = True  # or a compiled class's attributes would be described twice
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
python_use_unqualified_type_names = True
toc_object_entries = False

pygments_style = "sphinx"
html_theme = "alabaster"
html_theme_options = {
    "description": "Discrete-event simulation in Python",
    "page_width": "1140px",
    "sidebar_width": "240px",
    "code_font_size": "0.8em",
    "show_relbar_bottom": True,
}
html_show_copyright = False
html_copy_source = False
