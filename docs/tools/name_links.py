"""A Sphinx extension that links a name in single backquotes to its entry in the reference.

The end of the dotted name is enough if no other name ends alike, as in ``Simulator.run``. Outside
``docs/ecology`` the names of ``devs`` come first, and inside it those of ``ecology``. A leading
``~`` shows only the last part. On a page, a name that is unknown or ambiguous is a warning. In a
docstring it stays plain code, since NumPy's style quotes parameters in the same way.
"""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole
from sphinx.util.nodes import make_refnode

_WHOLE = ("class", "exception", "function", "data")


class NameRole(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        name = self.text.removeprefix("~")
        shown = name if name == self.text else name.rpartition(".")[2]
        code = nodes.literal(self.rawtext, shown)
        is_docstring = self.get_source_info()[0] != str(self.env.doc2path(self.env.docname))
        if is_docstring and name.isidentifier() and name.islower():
            return [code], []
        link = addnodes.pending_xref(
            "", code, refdomain="", reftype="name", reftarget=name.removesuffix("()")
        )
        link["refdoc"], link["must_resolve"] = self.env.docname, not is_docstring
        link["py:module"] = self.env.ref_context.get("py:module")
        self.set_source_info(link)
        return [link], []


def resolve(
    app: Sphinx, env: BuildEnvironment, link: addnodes.pending_xref, code: nodes.Element
) -> nodes.Element | None:
    target, page, module = link["reftarget"], link["refdoc"], link.get("py:module") or ""
    is_type = link["refdomain"] == "py" and target[:1].isupper()  # as under Parameters or Raises
    if link["reftype"] != "name" and not is_type:
        return None
    entries = {
        name: entry
        for name, entry in env.domains.python_domain.objects.items()
        if not entry.aliased and f".{name}".endswith(f".{target}")
    }
    package = "ecology" if (module or page).startswith("ecology") else "devs"
    # A module's own names come before the members of classes.
    whole = [name for name in entries if entries[name].objtype in _WHOLE]
    found = [target] if target in entries else whole or list(entries)
    for home in (package, module):
        found = [name for name in found if name.startswith(f"{home}.")] or found
    if len(found) == 1:
        entry = entries[found[0]]
        return make_refnode(app.builder, page, entry.docname, entry.node_id, code, found[0])
    if link.get("must_resolve"):
        problem = f"may be {' or '.join(found)}" if found else "is not in the reference"
        logging.getLogger(__name__).warning("%s %s", target, problem, location=link)
    return None if is_type else code


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("name", NameRole())
    app.connect("missing-reference", resolve)
    return {"parallel_read_safe": True}
