"""The documentation's code and commands, and the examples, run as written."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from docutils import nodes
from docutils.core import publish_doctree

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.rst", *sorted(ROOT.glob("docs/*.rst"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def parse(page):
    """The page's tree. Any warning about its markup raises."""
    settings = {"halt_level": 2, "syntax_highlight": "none"}
    return publish_doctree(page.read_text("utf-8"), str(page), settings_overrides=settings)


def blocks(page, language):
    found = parse(page).findall(nodes.literal_block)
    return [block.astext() for block in found if language in block["classes"]]


def links(page):
    """The local files that the page links to or shows."""
    tree = parse(page)
    targets = [node.get("refuri") for node in tree.findall(nodes.reference)]
    targets += [node["uri"] for node in tree.findall(nodes.image)]
    return {
        (page.parent / target.partition("#")[0]).resolve()
        for target in targets
        if target and ":" not in target and not target.startswith("#")
    }


def run(command, folder, status=0):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    result = subprocess.run(
        command,
        shell=isinstance(command, str),
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert result.returncode == status, f"{command}\n{result.stderr}"
    return result.stdout


@each_page
def test_commands_and_code_run(page, tmp_path):
    """In one folder: the commands in order, then the Python blocks as one script."""
    for block in blocks(page, "console"):
        lines = block.replace("\\\n", " ") + "\n"
        for command, shown in re.findall(r"^\$ (ecology\b.*)\n(?=(.*))", lines, re.MULTILINE):
            run(command, tmp_path, status=2 if shown.lower().startswith("error") else 0)
    if code := blocks(page, "python"):
        script = tmp_path / "page.py"
        script.write_text("\n\n".join(code), "utf-8")
        run([sys.executable, script], tmp_path)


@each_page
def test_links_lead_to_files(page):
    assert [target for target in links(page) if not target.exists()] == []


def test_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= links(PAGES[0])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_example_runs(example, tmp_path):
    assert run([sys.executable, example], tmp_path)
