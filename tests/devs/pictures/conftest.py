import pytest

from devs import Coupled


@pytest.fixture
def play(browser, tmp_path):
    def open_replay(replay):
        replay.save(tmp_path / "replay.html")
        browser.open(tmp_path / "replay.html")
        return browser

    return open_replay


@pytest.fixture
def line(script, relay):
    """A source sends "a" at 1 and "b" at 3, through a relay one level down, and out."""
    root = Coupled("line")
    source = root.add(script("source", (1, ["a"]), (2, ["b"])))
    inner = root.add(Coupled("inner"))
    hop = inner.add(relay("hop"))
    inner.connect(inner.in_port("in"), hop.inp)
    inner.connect(hop.out, inner.out_port("out"))
    root.connect(source.out, inner.port("in"))
    root.connect(inner.port("out"), root.out_port("done"))
    return root


@pytest.fixture
def ring(relay):
    def build(size, name="m{}".format):
        root = Coupled("ring")
        links = [root.add(relay(name(number))) for number in range(size)]
        for number, link in enumerate(links):
            root.connect(links[number - 1].out, link.inp)
        return root

    return build


@pytest.fixture
def odd_names():
    return ["<script>", "</script>", "<!--", 'a"b\\', "\\N\\G", "&lt;", "$x^$", "]", "{|}", "é猫"]


@pytest.fixture
def odd(odd_names, script):
    """Each odd name is a model's, a port's and a value's."""
    root = Coupled("</title><script>")
    for number, name in enumerate(odd_names):
        part = root.add(script(name, (1 + 10 * number, [name])))
        root.connect(part.out, root.out_port(name))
    return root
