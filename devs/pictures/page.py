"""The page around every replay: one HTML file with a player, which needs no network."""

import html
import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template

from devs.pictures.outline import short


def replay_page(title: str, about: str, data: object, script: str, style: str = "") -> str:
    """Make a page with the replay's player around a view of your own.

    The page can load nothing else, and run no other script.

    Parameters
    ----------
    title, about : str
        The heading, and a line below it. Both are shown as text.
    data : object
        What the view shows. The script reads it as ``Player.data``.
    script : str
        JavaScript that draws into the element ``view``, and then calls
        ``Player.start({frames, rate, show, label})``: with the number of frames, the frames to
        play in a second, and functions that draw a frame and name it.
    style : str, optional
        CSS for the view.

    Returns
    -------
    str
        The HTML.

    Raises
    ------
    TypeError, ValueError
        If ``data`` cannot be written as strict JSON.

    Examples
    --------
    >>> from devs.pictures import replay_page
    >>> script = '''Player.start({frames: 3, rate: 1, label: (n) => `day ${n}`,
    ...     show: (n) => document.getElementById("view").textContent = Player.data[n]})'''
    >>> "<title>Mites</title>" in replay_page("Mites", "Three days", [10, 25, 60], script)
    True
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
    """Read a script or a style sheet from a package's ``web`` folder.

    Parameters
    ----------
    package : str
        The name of an importable package.
    name : str
        The file's name.

    Returns
    -------
    str

    Examples
    --------
    >>> from devs.pictures import web_file
    >>> "Player" in web_file("devs.pictures", "player.js")
    True
    """
    return files(package).joinpath("web", name).read_text(encoding="utf-8")
