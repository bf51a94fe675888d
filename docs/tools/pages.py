"""Reads a page of the documentation, and runs its commands and code.

As a script, it runs the lessons and puts the pictures that they draw in docs/images/course.
"""

import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from docutils import nodes
from docutils.core import publish_doctree
from docutils.parsers.rst import Directive, directives
from launcher import Launcher

DOCS = Path(__file__).resolve().parents[1]
LESSONS = sorted(DOCS.glob("course/[0-9]*.rst"))

COMMAND = re.compile(r"^\$ ((?:devs|ecology)\b.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FILE_NAME = re.compile(r"# (\w+\.py)\n")


class PageError(Exception):
    """A command or the code of a page failed."""


class Output(NamedTuple):
    """What a command or a block of code printed, and what the page shows below it."""

    source: str
    printed: str
    shown: str


class TocTree(Directive):
    """Stands in for Sphinx's directive, which has nothing to run."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        return []


directives.register_directive("toctree", TocTree)


@cache
def parse(page: Path) -> nodes.document:
    """The page's tree. Any warning about its markup raises."""
    settings = {"halt_level": 2, "syntax_highlight": "none"}
    return publish_doctree(page.read_text("utf-8"), str(page), settings_overrides=settings)


def blocks(page: Path, language: str) -> list[nodes.literal_block]:
    found = parse(page).findall(nodes.literal_block)
    return [block for block in found if language in block["classes"]]


def links(page: Path) -> set[Path]:
    """The local files that the page links to or shows."""
    tree = parse(page)
    targets = [node.get("refuri") for node in tree.findall(nodes.reference)]
    targets += [node["uri"] for node in tree.findall(nodes.image)]
    return {
        (page.parent / target.partition("#")[0]).resolve()
        for target in targets
        if target and ":" not in target and not target.startswith("#")
    }


def pictures(page: Path) -> list[Path]:
    return [(page.parent / node["uri"]).resolve() for node in parse(page).findall(nodes.image)]


def run_page(page: Path, folder: Path, launcher: Launcher) -> list[Output]:
    """Save the Python blocks that start with a comment ``# NAME.py``, run the commands in order,
    and then run the other Python blocks as one script. A lesson also has the earlier ones' files.
    """
    earlier = LESSONS[: LESSONS.index(page)] if page in LESSONS else []
    for source in [*earlier, page]:
        for block in blocks(source, "python"):
            if name := FILE_NAME.match(block.astext()):
                (folder / name[1]).write_text(block.astext() + "\n", "utf-8")
    script = [block for block in blocks(page, "python") if not FILE_NAME.match(block.astext())]
    return [*_run_commands(page, folder, launcher), *_run_script(script, folder, launcher)]


def _run_commands(page: Path, folder: Path, launcher: Launcher) -> Iterator[Output]:
    for block in blocks(page, "console"):
        for command, shown in COMMAND.findall(block.astext().replace("\\\n", " ") + "\n"):
            words = shlex.split(command, comments=True)
            is_redirected = words[-2:-1] == [">"]
            result = launcher.run(words[:-2] if is_redirected else words, folder)
            if result.returncode != (2 if shown.lower().startswith("error") else 0):
                raise PageError(f"{command}: exit status {result.returncode}\n{result.stderr}")
            if is_redirected:
                (folder / words[-1]).write_text(result.stdout, "utf-8")
            yield Output(command, result.stderr + ("" if is_redirected else result.stdout), shown)


def _run_script(
    script: list[nodes.literal_block], folder: Path, launcher: Launcher
) -> Iterator[Output]:
    if not script:
        return
    code = "\nprint(end='\\f')\n".join(block.astext() for block in script)
    (folder / "page.py").write_text(code, "utf-8")
    result = launcher.run(["page.py"], folder)
    if result.returncode:
        raise PageError(result.stderr)
    for block, printed in zip(script, result.stdout.split("\f"), strict=True):
        below = block.next_node(descend=False, siblings=True)
        is_output = isinstance(below, nodes.literal_block) and "text" in below["classes"]
        yield Output(block.astext(), printed, below.astext() if is_output else "")


def draw_lessons() -> None:
    with Launcher() as launcher:
        for lesson in LESSONS:
            with tempfile.TemporaryDirectory() as folder:
                run_page(lesson, Path(folder), launcher)
                for picture in pictures(lesson):
                    print(shutil.copyfile(Path(folder, picture.name), picture))


if __name__ == "__main__":
    draw_lessons()
