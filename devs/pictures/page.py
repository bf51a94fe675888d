"""The page around every replay: one HTML file with a player, which needs no network."""

import html
import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template

from devs.pictures.outline import short


def replay_page(title: str, about: str, data: object, script: str, style: str = "") -> str:
    """A page with the player's controls, for any view.

    ``script`` draws the view and calls ``Player.start`` (see ``web/player.js``). It reads
    ``data``, which must be strict JSON, as ``Player.data``. All but ``script`` and ``style``
    is treated as text, and the page can load nothing else and run no other script.
    """
    code = f"{web_file(__package__, 'player.js')}\n{script}"
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Template(web_file(__package__, "player.html")).substitute(
        title=html.escape(short(title, 120)),
        about=html.escape(short(about, 600)),
        data=text.replace("<", "\\u003c"),
        style=f"{web_file(__package__, 'player.css')}\n{style}",
        script=code,
        digest=b64encode(sha256(code.encode()).digest()).decode(),
    )


def web_file(package: str, name: str) -> str:
    """A file in a package's ``web`` folder."""
    return files(package).joinpath("web", name).read_text(encoding="utf-8")
