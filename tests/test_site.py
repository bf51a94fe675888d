"""Sphinx builds the documentation without warnings, whole, and with links that work."""

import html
import importlib
import inspect
import re
import subprocess
import sys
from functools import cache
from urllib.parse import unquote

import pytest
from offered import constants, offered
from pages import DOCS

pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", DOCS, folder]
    return folder, subprocess.run(command, capture_output=True, text=True)


@cache
def anchors(page):
    return set(re.findall(r' id="([^"]+)"', page.read_text("utf-8")))


def test_no_warnings(build):
    _, result = build
    assert (result.returncode, result.stderr) == (0, "")


def test_links_lead_to_files_and_sections(build):
    folder, _ = build
    broken = []
    for page in folder.rglob("*.html"):
        for link in set(
            re.findall(r'<(?:a|img) [^>]*(?:href|src)="([^":]+)"', page.read_text("utf-8"))
        ):
            path, _, section = unquote(html.unescape(link)).partition("#")
            target = (page.parent / path).resolve() if path else page
            if not target.is_file() or (section and section not in anchors(target)):
                broken.append(f"{page.relative_to(folder)}: {link}")
    assert broken == []
    assert list(folder.glob("_downloads/*/mm1.py"))


def test_reference_has_every_name_that_the_manual_imports():
    files = [*DOCS.rglob("*.rst"), *DOCS.parent.glob("examples/*.py"), DOCS.parent / "README.rst"]
    text = "\n".join(file.read_text("utf-8") for file in files)
    imports = re.findall(r"from ((?:devs|ecology)[\w.]*) import (\([^)]*\)|[\w, ]+)", text)
    taught = {
        f"{module}.{name}": getattr(importlib.import_module(module), name)
        for module, names in imports
        for name in (each.split()[0] for each in names.strip("(), \n").split(","))
        if not is_module(module, name)
    }
    listed = [name.value for name in offered() + constants()]
    assert len(taught) > 80
    assert [name for name, value in taught.items() if not any(value is x for x in listed)] == []


def is_module(package, name):
    return inspect.ismodule(getattr(__import__(package, fromlist=[name]), name))


def test_reference_shows_members(build):
    folder, _ = build
    found = set().union(*map(anchors, folder.glob("reference/*.html")))
    assert {str(name) for name in offered() + constants()} <= found
    assert {"devs.blocks.Station.wait", "devs.experiment.Tally.mean"} <= found  # of private bases
    assert {"devs.Simulator.run", "devs.OutPort.send"} <= found
    assert "module-devs.kernel.simulator" not in found


def test_guide_links_names_to_the_reference(build):
    folder, _ = build
    page = (folder / "guide" / "simulator.html").read_text("utf-8")
    assert 'href="../reference/kernel.html#devs.Simulator.run"' in page
