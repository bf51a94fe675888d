"""A Sphinx extension for links written as in a repository browser, by the path of a file.

A link to a page leads to its HTML. Any other file is copied into the site.
"""

from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging


def redirect(app: Sphinx, tree: nodes.document) -> None:
    here = app.env.docname
    for link in list(tree.findall(nodes.reference)):
        path, mark, section = link.get("refuri", "").partition("#")
        if not path or ":" in path:
            continue
        target = (Path(app.env.doc2path(here)).parent / path).resolve()
        if not target.is_file():
            logging.getLogger(__name__).warning("%s is no file", path, location=link)
        elif (page := app.env.path2doc(target)) in app.env.found_docs:
            link["refuri"] = app.builder.get_relative_uri(here, page) + mark + section
        else:
            link.replace_self(addnodes.download_reference("", "", *link.children, reftarget=path))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", redirect, priority=400)  # before Sphinx collects the downloads
    return {"parallel_read_safe": True}
