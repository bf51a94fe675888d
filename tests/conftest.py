"""Headless Chromium for the tests of replays, driven over its DevTools pipe; and a cache."""

import itertools
import json
import os
import select
import shutil
import subprocess

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1200,800",
    "--remote-debugging-pipe",
]


class Browser:
    """One tab. Each call fails the test if the page has logged an error or fetched anything."""

    def __init__(self, process):
        self.process, self.unread, self.numbers = process, b"", itertools.count(1)
        self.session, self.events = {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        number = next(self.numbers)
        message = {"id": number, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.read()).get("id") != number:
            pass
        return reply["result"]

    def read(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], 120)[0], "the browser is silent"
            chunk = os.read(self.process.stdout.fileno(), 1 << 16)
            assert chunk, "the browser has gone"
            self.unread += chunk
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        self.events.append(method := message.get("method"))
        assert method not in ("Runtime.exceptionThrown", "Log.entryAdded"), message
        if method == "Network.requestWillBeSent":
            assert message["params"]["request"]["url"] == self.address
        return message

    def open(self, path):
        self.address = path.resolve().as_uri()
        self.call("Page.navigate", url=self.address)
        self.wait_for(
            f"location.href === {json.dumps(self.address)} && document.readyState === 'complete'"
        )

    def value(self, expression):
        reply = self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def wait_for(self, condition):
        ask = f"function ask() {{ {condition} ? done() : setTimeout(ask, 20) }}"
        self.value(f"new Promise(done => ({ask})())")

    def texts(self, selector):
        return self.value(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)"
        )

    def press(self, *keys):
        for key, kind in itertools.product(keys, ("keyDown", "keyUp")):
            self.call("Input.dispatchKeyEvent", type=kind, key=key)

    def click(self, selector, across=0.5, down=0.5):
        box = self.value(
            f"document.querySelector({json.dumps(selector)}).getBoundingClientRect().toJSON()"
        )
        at = {"x": box["x"] + across * box["width"], "y": box["y"] + down * box["height"]}
        self.call("Input.dispatchMouseEvent", type="mouseMoved", **at)
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **at)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None or os.name != "posix":
        pytest.skip(f"no browser to test replays in: put one of {', '.join(NAMES)} on PATH")
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('browser')}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it
    # The browser reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Compiled classes go to a new folder, and never to the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DEVS_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("DEVS_JIT", raising=False)
        yield
